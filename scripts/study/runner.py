"""The process in which a Dask worker has its runs done, one after another.

A run may crash or spin in a user's code, so it does not get the worker's own process. For each
job the runner sends the cells of its row as it learns them, the outcome last. An empty message
is a sign of life, and an exception says that this machine cannot do the job at all.
"""

from __future__ import annotations

import math
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from multiprocessing.connection import Connection
from typing import Any

from rhombus.coordinator import run as coordinator
from rhombus.coordinator.engines.inline import Engine, inline
from rhombus.node.program import reactor
from rhombus.protocol import Action, Algorithm, View
from rhombus.protocol.automaton import Automaton
from rhombus.protocol.errors import InputError, RunFailure

from ..shapes import load_shape
from .plan import Job, program_fingerprint

BEAT_SECONDS = 0.2
IDLE_SECONDS = 30
"""A sweep that was killed cannot dismiss its runners on another machine."""
GRACE_SECONDS = 1
SECONDS_PER_MODULE = 0.001
FOREVER = 1_000_000

Cells = dict[str, Any]


def longest_silence(job: Job, modules: int) -> float:
    """The time for one `step`, and for the world's own work on a round, which can grow with n."""
    return min(FOREVER, job.step_timeout + GRACE_SECONDS + modules * SECONDS_PER_MODULE)


class Performer:
    """Does jobs. An algorithm that allows a cache keeps it warm; any other starts afresh."""

    def __init__(self, send: Callable[[Cells], None]) -> None:
        self._send = send
        self._warm: dict[str, tuple[Algorithm[Any], Engine]] = {}
        self._next_beat, self._alarm = 0.0, 0

    def perform(self, job: Job) -> None:
        try:
            from .metrics import measure

            algorithm, engine = self._warm.get(job.key.algorithm) or self._load(job)
        except (ImportError, InputError) as error:
            detail = f"a worker cannot run {job.key.algorithm}: {error}"
            raise RunFailure("worker", detail) from None
        shape = job.shape or load_shape(job.key.shape, seed=job.key.seed)
        self._send({"modules": len(shape), **measure(shape, algorithm.target)._asdict()})
        self._next_beat = 0.0
        self._alarm = math.ceil(longest_silence(job, len(shape))) + IDLE_SECONDS
        result = coordinator.run(
            shape,
            algorithm,
            engine,
            seed=job.key.seed,
            max_rounds=job.max_rounds,
            observe=lambda world, played: self._beat(),
        )
        if result.outcome == "interrupted":
            sys.exit(128 + signal.SIGTERM)  # That says nothing of the run, so it is tried again.
        counts = {name: getattr(result, name) for name in ("rounds", "moves", "messages")}
        detail = str(result.fault).partition("\n")[0] if result.fault else ""
        self._send(counts | {"detail": detail, "outcome": result.outcome})

    def _load(self, job: Job) -> tuple[Algorithm[Any], Engine]:
        if program_fingerprint(job.entrant.program) != job.entrant.fingerprint:
            raise InputError("it has another version of sliding-squares")
        loaded = job.entrant.program.load()

        def step(view: View[Any]) -> Action[Any]:
            self._beat()
            return loaded.step(view)

        algorithm = replace(loaded, step=step)
        if not algorithm.cache:
            return algorithm, partial(inline, step_timeout=job.step_timeout)
        warm = reactor(Automaton(algorithm), lockstep=False)
        engine = partial(inline, step_timeout=job.step_timeout, warm=warm)
        return self._warm.setdefault(job.key.algorithm, (algorithm, engine))

    def _beat(self) -> None:
        if (now := time.monotonic()) >= self._next_beat:
            self._next_beat = now + BEAT_SECONDS
            # If the worker is gone and `step` spins with the interpreter's lock, only this helps.
            signal.alarm(self._alarm)
            self._send({})


def serve(worker: Connection) -> None:
    jobs: queue.SimpleQueue[Job] = queue.SimpleQueue()
    performer = Performer(worker.send)

    def listen() -> None:
        try:
            with suppress(EOFError, OSError):
                while True:
                    jobs.put(worker.recv())
        finally:
            os.killpg(os.getpid(), signal.SIGKILL)  # The worker is gone: end, even in mid-step.

    threading.Thread(target=listen, daemon=True).start()
    with suppress(queue.Empty, ConnectionError):
        while True:
            job = jobs.get(timeout=IDLE_SECONDS)
            try:
                performer.perform(job)
            except RunFailure as failure:
                worker.send(failure)
            except Exception as error:  # From a user's target, say, which no engine guards.
                worker.send({"detail": f"{type(error).__name__}: {error}", "outcome": "failed"})
            signal.alarm(0)


if __name__ == "__main__":
    serve(Connection(int(sys.argv[1])))
