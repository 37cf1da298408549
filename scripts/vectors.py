"""Test vectors: each distinct input that some runs gave `step`, with its action.

docs/firmware.md has the format.
"""

from __future__ import annotations

import gzip
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO

from rhombus.coordinator.engines.inline import React, inline
from rhombus.coordinator.run import run
from rhombus.coordinator.shape import Shape
from rhombus.coordinator.world import World
from rhombus.protocol import DIRECTIONS, SIDES, Algorithm
from rhombus.protocol.automaton import Automaton, Reaction
from rhombus.protocol.errors import StepError
from rhombus.protocol.records import layout_of, message_name, pack

from .auditing import cases
from .files import replacing
from .shapes import format_grid, load_shape, parse_grid

FORMAT, VERSION = "rhombus-vectors", 1

# Dense shapes have the holes and critical pairs that reach an algorithm's rarer rules.
DENSE, DENSE_DRAWS = ("percent:6x6:70", "percent:6x6:85"), 12
SEEDS_FOR_A_SHAPE = 4

# The paper's algorithms start a detour around a hole of size one here, and have to call it off.
RARE = """
###.##.
##...##
.#####L
#######
...####
....###
....###
"""

Start = tuple[Shape, int]
"""A shape and a seed."""


class BadRun(Exception):
    """A run went wrong, so its actions are nothing to hold a port to."""

    def __init__(self, outcome: str, message: str) -> None:
        super().__init__(message)
        self.outcome = outcome


def spread(seed: int, shapes: Sequence[str] = ()) -> list[Start]:
    """The audit's small starts and some dense ones, or else each given shape in several frames."""
    if shapes:
        return _drawn(shapes, range(seed, seed + SEEDS_FOR_A_SHAPE))
    small = [(case.shape, case.seed) for case in cases.spread(seed)]
    return [*small, *_drawn(DENSE, range(seed, seed + DENSE_DRAWS)), (parse_grid(RARE), seed)]


def _drawn(names: Sequence[str], seeds: range) -> list[Start]:
    return [(load_shape(name, seed=seed), seed) for name in names for seed in seeds]


def collect(algorithm: Algorithm[Any], starts: Iterable[Start]) -> dict[int, Reaction]:
    """The reaction to each percept that came up. Raises BadRun."""
    pairs: dict[int, Reaction] = {}

    @contextmanager
    def recording(world: World, lockstep: bool) -> Iterator[React]:
        def react_and_record(modules: Sequence[int]) -> list[Reaction]:
            reactions = react(modules)
            for module, reaction in zip(modules, reactions, strict=True):
                if pairs.setdefault(world.percepts[module], reaction) != reaction:
                    detail = "step gave two actions for one view: see `rhombus audit`"
                    raise StepError("impure", detail, module)
            return reactions

        with inline(world, lockstep) as react:
            yield react_and_record

    # A cache would skip the views that this `step` ignores, and a port might not.
    uncached = replace(algorithm, cache=False)
    for shape, seed in starts:
        result = run(shape, uncached, recording, seed=seed)
        if result.outcome == "interrupted":
            raise KeyboardInterrupt
        if not result.ok:
            where = f"On this shape, with seed {seed}:\n{format_grid(shape).rstrip()}"
            raise BadRun(result.outcome, f"{result.outcome}: {result.fault}\n{where}")
    return pairs


def write_vectors(algorithm: Algorithm[Any], starts: Iterable[Start], path: Path) -> int:
    """Write the file, gzipped if its name ends in .gz, and give the number of vectors."""
    with replacing(path) as file:
        pairs = collect(algorithm, starts)
        if path.suffix.lower() == ".gz":
            with gzip.GzipFile("", "wb", 6, file, mtime=0) as zipped:
                _write(Automaton(algorithm), pairs, zipped)
        else:
            _write(Automaton(algorithm), pairs, file)
    return len(pairs)


def _write(
    automaton: Automaton, pairs: dict[int, Reaction], file: BinaryIO | gzip.GzipFile
) -> None:
    algorithm = automaton.algorithm
    header = {
        "format": FORMAT,
        "version": VERSION,
        "vectors": len(pairs),
        "state_bits": algorithm.state_bits,
        "initial": {"leader": pack(algorithm.leader), "other": pack(algorithm.other)},
        "algorithm": algorithm.name,
        "target": algorithm.target and algorithm.target.name,
        "fields": automaton.layout.describe(),
        "message_types": [
            {"name": message_name(kind), "fields": layout_of(kind).describe()}
            for kind in algorithm.messages
        ],
    }
    encode = json.JSONEncoder(separators=(",", ":")).encode
    file.write(f"{encode(header)}\n".encode())
    for percept, reaction in pairs.items():
        file.write(f"{encode(_vector(automaton, percept, reaction))}\n".encode())


def _vector(automaton: Automaton, percept: int, reaction: Reaction) -> dict[str, Any]:
    view, sends = automaton.view(percept), dict(reaction.sends)
    return {
        "state": pack(view.state),
        "near": [pack(view.peek(d)) if view.occupied(d) else None for d in DIRECTIONS],
        "turn": [view.turn(d) for d in DIRECTIONS],
        "inbox": automaton.inbox_codes(percept),
        "next": reaction.state,
        "send": [sends.get(side, 0) for side in SIDES],
        "move": reaction.move,
        "if_blocked": None if reaction.move is None else reaction.if_blocked,
        "halt": reaction.halt,
    }
