"""Keeps the algorithm at arm's length.

A bench is an interpreter of its own that has loaded the algorithm and never calls it. Each task
runs in a fork of it, so every task finds the algorithm as new, and one that crashes or hangs
costs only that fork. Two benches differ in all that an honest algorithm cannot notice: the time
of loading, the process id, the hash seed, the addresses of objects, the state of `random`.
"""

from __future__ import annotations

import gc
import importlib
import mmap
import os
import random
import resource
import signal
import subprocess
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from multiprocessing.connection import Connection, Pipe, wait
from typing import TYPE_CHECKING, Any, Concatenate, NamedTuple, ParamSpec, TypeVar, cast

from rhombus.node import firmware
from rhombus.node.program import Program
from rhombus.protocol import Algorithm
from rhombus.protocol.errors import InputError

from .tripwires import Trip, Tripwires

if TYPE_CHECKING:
    from rhombus.node.firmware.adapter import Firmware

P = ParamSpec("P")
T = TypeVar("T")

LOAD_SECONDS = 60
POLL_SECONDS = 0.1
MEMORY_BYTES = 4 << 30
IN_STEP, STEPS, ROUND, MODULE = range(4)


class Subject(NamedTuple):
    """What a task gets to work with."""

    algorithm: Algorithm[Any]
    tripwires: Tripwires
    pulse: memoryview
    """Shared with the bench. Before each step, a task counts it and says where it is."""
    changed_static: Callable[[], str | None]
    """For firmware, the name of a static variable that is no longer as it was loaded."""


class Loaded(NamedTuple):
    name: str
    state_bits: int
    trip: Trip | None
    """What the file reached for at its top level, or what a library is linked against."""


class Died(NamedTuple):
    """A task that gave no result, and its last pulse."""

    detail: str
    hung: bool
    steps: int
    round: int
    module: int


class Bench:
    """The audit's end of a bench."""

    def __init__(self, program: Program, number: int) -> None:
        self._program, self._number = program, number
        self._pipe, self._theirs = Pipe()
        self._process: subprocess.Popen[bytes] | None = None

    @cached_property
    def loaded(self) -> Loaded:
        """Starts the bench, the first time."""
        with self._theirs as theirs:
            start = f"from {__name__} import serve; serve({theirs.fileno()}, {self._number})"
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", start],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONHASHSEED": str(self._number + 1)},
                start_new_session=True,
            )
        try:
            return self._ask(self._program)  # type: ignore[no-any-return]
        except ChildProcessError:
            status = self._process.wait()
            hung = status == -signal.SIGALRM
            how = f"took over {LOAD_SECONDS} s" if hung else f"crashed ({_ending(status)})"
            raise InputError(f"{self._program.source}: loading it {how}") from None

    def call(
        self,
        timeout: float,
        task: Callable[Concatenate[Subject, P], T],
        *arguments: P.args,
        **keywords: P.kwargs,
    ) -> T | Died:
        """Run a task in a fresh fork, allowing each of its steps `timeout` seconds."""
        _ = self.loaded
        return self._ask((timeout, task, arguments, keywords))  # type: ignore[no-any-return]

    def close(self) -> None:
        self._pipe.close()
        self._theirs.close()
        if self._process and self._process.returncode is None:
            # Not yet reaped, so this is still the group of the bench and its forks alone.
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()

    def _ask(self, request: object) -> Any:
        try:
            self._pipe.send(request)
            reply = self._pipe.recv()
        except (EOFError, ConnectionError):
            raise ChildProcessError("one of the audit's own processes died") from None
        if isinstance(reply, Exception):
            raise reply
        return reply


def serve(descriptor: int, number: int) -> None:
    """The bench's own end. It lasts as long as the pipe does."""
    audit = Connection(descriptor)
    with suppress(EOFError, ConnectionError):
        program = audit.recv()
        os.dup2(sys.stdout.fileno(), sys.stderr.fileno())
        _ballast = [(object(), bytes(size % 500)) for size in range(number * 1009)]
        try:
            subject, loaded = _load(program, watched=number == 0)
            gc.freeze()
            audit.send(loaded)
            while True:
                audit.send(_forked(subject, audit, *audit.recv()))
        except (InputError, OSError) as error:
            audit.send(error)


def _load(program: Program, watched: bool) -> tuple[Subject, Loaded]:
    tripwires = Tripwires(program.files)
    signal.alarm(LOAD_SECONDS)
    # The top level of a user's test file has other business than the algorithm.
    if watched and not program.import_path:
        tripwires.own_calls_only = True
        with tripwires:
            algorithm = program.load()
    else:
        algorithm = program.load()
    signal.alarm(0)
    trip, changed_static = tripwires.trip, _nothing
    tripwires.trip, tripwires.own_calls_only = None, False
    if watched and firmware.LIBRARY in program.files:
        # Tripwires cannot follow C, but a library lists what it calls and what it stores.
        from rhombus.node.firmware.inspection import StaticData, outside_calls

        library = cast("Firmware", algorithm.step).library
        trip = next((Trip(reach, call, "") for call, reach in outside_calls(library)), None)
        changed_static = StaticData(library).changed
    pulse = memoryview(mmap.mmap(-1, 4 * 8)).cast("q")
    loaded = Loaded(algorithm.name, algorithm.state_bits, trip)
    return Subject(algorithm, tripwires, pulse, changed_static), loaded


def _nothing() -> str | None:
    return None


def _forked(
    subject: Subject,
    audit: Connection,
    timeout: float,
    task: Callable[..., object],
    arguments: tuple[object, ...],
    keywords: dict[str, object],
) -> object:
    pulse, chance, modules = subject.pulse, random.getstate(), len(sys.modules)
    pulse[IN_STEP] = pulse[STEPS] = pulse[ROUND] = pulse[MODULE] = 0
    results, theirs = Pipe(duplex=False)
    if (child := os.fork()) == 0:
        try:
            audit.close()
            random.setstate(chance)  # Python reseeds it in a fork.
            with suppress(ValueError):
                resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            result = task(subject, *arguments, **keywords)
            pulse[IN_STEP] = False
            theirs.send((result, list(sys.modules)[modules:]))
        except InputError as error:
            theirs.send((error, []))
        except Exception:
            theirs.send((RuntimeError(f"the audit itself failed:\n{traceback.format_exc()}"), []))
        finally:
            os._exit(0)
    theirs.close()
    try:
        in_time = _await(results, audit, pulse, timeout)
        with suppress(EOFError):
            if in_time and results.poll():
                result, imported = results.recv()
                _import_ahead(imported)
                return result
    finally:
        results.close()
        os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
    how = f"crashed ({_ending(status)})" if in_time else f"did not return within {timeout:g} s"
    return Died(f"step {how}", not in_time, *pulse[STEPS:])


def _await(results: Connection, audit: Connection, pulse: memoryview, timeout: float) -> bool:
    """Whether the fork or the audit ended before a step was overdue."""
    steps, since = 0, time.monotonic()
    while not wait([results, audit], POLL_SECONDS):
        if pulse[STEPS] != steps or not pulse[IN_STEP]:
            steps, since = pulse[STEPS], time.monotonic()
        elif time.monotonic() - since > timeout:
            return False
    return True


def _import_ahead(names: list[str]) -> None:
    """Spare each later fork the time that this one spent on imports inside `step`."""
    for name in names:
        with suppress(Exception):
            importlib.import_module(name)


def _ending(status: int) -> str:
    return f"exit status {status}" if status >= 0 else f"{signal.strsignal(-status)}"
