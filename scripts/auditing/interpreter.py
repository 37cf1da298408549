"""Keeps the algorithm at arm's length, in an interpreter that has loaded it and never calls it.

Each task runs in a fork of that interpreter, so every task finds the algorithm as new, and one
that crashes or hangs costs only its fork. Two interpreters differ in all that an honest algorithm
cannot notice: the time of loading, the process id, the hash seed, the addresses of objects, the
state of `random`.
"""

from __future__ import annotations

import gc
import importlib
import os
import random
import resource
import signal
import sys
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from multiprocessing.connection import Connection, Pipe
from typing import Any, Concatenate, NamedTuple, ParamSpec, TypeVar

from rhombus.coordinator.setup import Setup
from rhombus.protocol.errors import InputError

from ..child import Child, ChildDied, ending
from .subject import IN_STEP, MODULE, ROUND, STEPS, Declared, Subject, load

P = ParamSpec("P")
T = TypeVar("T")

LOAD_SECONDS = 60
POLL_SECONDS = 0.1
MEMORY_BYTES = 4 << 30


class Died(NamedTuple):
    """A task that gave no result, and its last pulse."""

    detail: str
    hung: bool
    steps: int
    round: int
    module: int


class Interpreter:
    """The audit's end. The process starts on first use, and number 0 watches the algorithm."""

    def __init__(self, setup: Setup, number: int) -> None:
        self._setup, self._number = setup, number
        self._child: Child | None = None

    @cached_property
    def declared(self) -> Declared:
        hashing = {"PYTHONHASHSEED": str(self._number + 1)}
        self._child = Child(_serve, environment=hashing, quiet=True)
        try:
            return self._ask((self._setup, self._number))  # type: ignore[no-any-return]
        except ChildDied as died:
            hung = died.status == -signal.SIGALRM
            how = f"took over {LOAD_SECONDS} s" if hung else f"crashed ({ending(died.status)})"
            source = getattr(self._setup.algorithm, "source", "the algorithm")
            raise InputError(f"{source}: loading it {how}") from None

    def call(
        self,
        timeout: float,
        task: Callable[Concatenate[Subject, P], T],
        *arguments: P.args,
        **keywords: P.kwargs,
    ) -> T | Died:
        """Run a task in a fresh fork, allowing each of its steps `timeout` seconds."""
        _ = self.declared
        return self._ask((timeout, task, arguments, keywords))  # type: ignore[no-any-return]

    def close(self) -> None:
        if self._child:
            self._child.close()

    def _ask(self, request: object) -> Any:
        assert self._child
        self._child.send(request)
        if isinstance(reply := self._child.receive(), Exception):
            raise reply
        return reply


def _serve(audit: Connection) -> None:
    setup, number = audit.recv()
    os.dup2(sys.stdout.fileno(), sys.stderr.fileno())
    _ballast = [(object(), bytes(size % 500)) for size in range(number * 1009)]
    try:
        signal.alarm(LOAD_SECONDS)
        subject, declared = load(setup, watched=number == 0)
        signal.alarm(0)
        gc.freeze()
        audit.send(declared)
        while True:
            audit.send(_forked(subject, audit, *audit.recv()))
    except (InputError, OSError) as error:
        audit.send(error)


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
    if (fork := os.fork()) == 0:
        try:
            audit.close()
            random.setstate(chance)  # Python reseeds it in a fork.
            with suppress(ValueError):
                resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_BYTES, MEMORY_BYTES))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            result = task(subject, *arguments, **keywords)
            pulse[IN_STEP] = False
            subject.close()
            theirs.send((result, list(sys.modules)[modules:]))
        except InputError as error:
            theirs.send((error, []))
        except Exception:
            theirs.send((RuntimeError(f"the audit itself failed:\n{traceback.format_exc()}"), []))
        finally:
            os._exit(0)
    theirs.close()
    try:
        in_time = _await(results, pulse, timeout)
        with suppress(EOFError):
            if in_time:
                result, imported = results.recv()
                _import_ahead(imported)
                return result
    finally:
        results.close()
        os.kill(fork, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1])
    who = "step" if pulse[IN_STEP] else "the run, outside step,"
    how = f"crashed ({ending(status)})" if in_time else f"did not return within {timeout:g} s"
    return Died(f"{who} {how}", not in_time, *pulse[STEPS:])


def _await(results: Connection, pulse: memoryview, timeout: float) -> bool:
    """Whether the fork ended before a step was overdue."""
    steps, since = 0, time.monotonic()
    while not results.poll(POLL_SECONDS):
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
