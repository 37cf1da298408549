"""One run under the meters."""

from __future__ import annotations

import resource
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from rhombus import load_shape
from rhombus.api import engine_named, resolve
from rhombus.coordinator import run as coordinator
from rhombus.coordinator.engines.inline import React
from rhombus.coordinator.world import Round, World

from .meters import cpu_seconds, family, pss_mib


@dataclass(frozen=True)
class Case:
    engine: str
    algorithm: str
    shape: str
    traced: bool = False
    max_rounds: int | None = None
    watch_memory: bool = False
    """Whether to read the memory in rounds 1, 2, 4 and so on, which itself takes CPU time."""

    def __str__(self) -> str:
        return f"`{self.algorithm}` on `{Path(self.shape).name}`"


@dataclass
class Measurement:
    """Times are in seconds and memory in MiB, over all the run's processes."""

    modules: int = 0
    rounds: int = 0
    wakes: int = 0
    actions: int = 0
    messages_and_moves: int = 0
    start_up_cpu: float = 0
    cpu: float = 0
    """From when every node is ready to the end of the last round."""
    wall: float = 0
    nodes_pss: float = 0
    """At the end of the last round, of the fork server and its nodes."""
    peak_rss: float = 0
    """Of the coordinator."""
    pss_by_round: dict[int, float] = field(default_factory=dict)


def measure(case: Case) -> Measurement:
    """Call this in a fresh process, so that no run's caches or memory count in another."""
    shape, found = load_shape(case.shape), Measurement()
    algorithm, program = resolve(case.algorithm, None)
    engine = engine_named(case.engine, program)

    @contextmanager
    def metered(world: World, lockstep: bool) -> Iterator[React]:
        launched = time.process_time()
        with engine(world, lockstep) as react:
            everyone = family()
            ready = cpu_seconds(everyone)
            yield react
            found.cpu, found.start_up_cpu = cpu_seconds(everyone) - ready, ready - launched
            found.nodes_pss = pss_mib(everyone[1:])
            if case.watch_memory:
                found.pss_by_round[world.rounds] = pss_mib(everyone)

    def watch_memory(world: World, played: Round) -> None:
        if played.number.bit_count() == 1:
            found.pss_by_round[played.number] = pss_mib(family())

    with tempfile.TemporaryDirectory() as folder:
        began = time.monotonic()
        result = coordinator.run(
            shape,
            algorithm,
            metered,
            max_rounds=case.max_rounds,
            trace=Path(folder, "trace.jsonl.gz") if case.traced else None,
            observe=watch_memory if case.watch_memory else None,
        )
        found.wall = time.monotonic() - began
    if not result.ok and result.rounds != case.max_rounds:
        raise RuntimeError(f"{case} ended as {result.outcome}: {result.fault}")
    found.modules, found.rounds, found.wakes = result.modules, result.rounds, result.wakes
    found.actions, found.messages_and_moves = result.actions, result.messages + result.moves
    found.peak_rss = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return found
