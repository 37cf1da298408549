"""Writes a trace as the run goes. docs/trace.md has the format."""

from __future__ import annotations

import json
import os
import tempfile
import zlib
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from rhombus.protocol.errors import InputError, RunFailure
from rhombus.protocol.records import layout_of, message_name, pack

from ..result import Result
from ..world import Round, World
from ..world.moves import Move

FORMAT, VERSION = "rhombus-trace", 1
BATCH_BYTES = 1 << 15
GZIP_WINDOW = 31  # zlib's own gzip header, which has no time and no name in it

_encode = json.JSONEncoder(separators=(",", ":"), check_circular=False).encode


def check_writable(path: Path) -> None:
    """Refuse a path that cannot take a trace, without touching what is there."""
    try:
        obstacle = _obstacle(path)
    except OSError as error:
        obstacle = error.strerror
    if obstacle:
        raise InputError(f"cannot write the trace to {path}: {obstacle}")


def _obstacle(path: Path) -> str | None:
    if path.is_dir():
        return "it is a folder"
    if not path.parent.is_dir():
        return f"there is no folder {path.parent}"
    return (
        None if os.access(path if path.exists() else path.parent, os.W_OK) else "permission denied"
    )


def _check_room(folder: Path, size: int) -> None:
    """Find out that the disk is full before an earlier trace is given up, not after."""
    with suppress(PermissionError, FileNotFoundError), tempfile.TemporaryFile(dir=folder) as probe:
        probe.write(bytes(size))


def header(world: World, seed: int) -> dict[str, Any]:
    algorithm, goal = world.automaton.algorithm, world.goal
    return {
        "format": FORMAT,
        "version": VERSION,
        "algorithm": algorithm.name,
        "target": algorithm.target and algorithm.target.name,
        "seed": seed,
        "leader": world.leader,
        "state_bits": algorithm.state_bits,
        "initial": {"leader": pack(algorithm.leader), "other": pack(algorithm.other)},
        "modules": [[*world.cell(module), turn] for module, turn in enumerate(world.turns)],
        "fields": world.automaton.layout.describe(),
        "message_types": {
            message_name(kind): layout_of(kind).describe() for kind in algorithm.messages
        },
        "goal": None if goal is None else sorted(goal),
    }


class TraceWriter:
    """Hands lines to the file in batches. Each batch can be read, even if no other follows."""

    def __init__(self, path: Path, world: World, seed: int) -> None:
        self._world = world
        gzipped = path.suffix.lower() == ".gz"
        self._gzip = zlib.compressobj(4, wbits=GZIP_WINDOW) if gzipped else None
        self._lines = [_encode(header(world, seed))]
        self._waiting = self._flushed = self._whole_bytes = 0
        try:
            if path.is_file():
                _check_room(path.parent, len(self._lines[0]) + 1)
            self._file = open(path, "wb", buffering=0)  # noqa: SIM115
        except OSError as error:
            raise self._failure(error) from error
        self._flush()

    def write_round(self, played: Round) -> None:
        record: dict[str, Any] = {"round": played.number}
        if played.moves:
            record["moves"] = self._destinations(played.moves)
        if played.blocked:
            record["blocked"] = self._destinations(played.blocked)
        if played.messages:
            describe = self._world.automaton.describe_message
            record["messages"] = [(a, b, *describe(code)) for a, b, code in sorted(played.messages)]
        if played.states:
            record["states"] = sorted(played.states)
        if played.halted:
            record["halted"] = played.halted
        self._lines.append(line := _encode(record))
        self._waiting += len(line)
        # Batches start small, so that a killed coordinator loses little even of a short run. They
        # do not follow a clock, which would change the bytes of a gzipped trace.
        if self._waiting >= BATCH_BYTES or self._waiting >= self._flushed // 8:
            self._flush()

    def close(self, result: Result) -> None:
        """Write the footer, unless the file has already failed."""
        if self._file.closed:
            return
        summary = result.as_json()
        keys = ("outcome", "rounds", "moves", "messages", "fault")
        self._lines.append(_encode({key: summary[key] for key in keys if key in summary}))
        self._flush(last=True)
        self._file.close()

    def _destinations(self, moves: Iterable[Move]) -> list[tuple[int, int, int]]:
        cell = self._world.grid.cell
        return sorted((move.module, *cell(move.end)) for move in moves)

    def _flush(self, last: bool = False) -> None:
        data = ("\n".join(self._lines) + "\n").encode()
        self._flushed += self._waiting
        self._lines, self._waiting = [], 0
        if self._gzip:
            data = self._gzip.compress(data)
            data += self._gzip.flush(zlib.Z_FINISH if last else zlib.Z_SYNC_FLUSH)
        written = 0
        try:
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError as error:
            whole_lines = 0 if self._gzip else data.rfind(b"\n", 0, written) + 1
            with self._file, suppress(OSError):
                self._file.truncate(self._whole_bytes + whole_lines)
            raise self._failure(error) from error
        self._whole_bytes += written

    def _failure(self, error: OSError) -> RunFailure:
        return RunFailure("trace", f"cannot write the trace: {error.strerror}")
