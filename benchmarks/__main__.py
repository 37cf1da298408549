"""Measures the emulator against the ZeroMQ floor, and prints a Markdown table."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import platform
import statistics
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any, NamedTuple, TypeVar

import zmq

from rhombus import InputError, load_shape

from .floor import floor
from .measure import Case, Measurement, measure

T = TypeVar("T")

FLOOR_SAMPLES = 5
SHORT_SECONDS = 5
THOUSAND_NODES = Case("processes", "v2", "percent:50x40:50", max_rounds=200)


class Row(NamedTuple):
    engine: str
    figure: str
    measured: str
    target: str = ""
    met: bool | None = None

    def __str__(self) -> str:
        verdict = {True: "yes", False: "**no**", None: ""}[self.met]
        return f"| {self.engine} | {self.figure} | {self.measured} | {self.target} | {verdict} |"


def isolated(function: Callable[..., T], *arguments: Any) -> T:
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


class Bench:
    def __init__(self) -> None:
        self.floors = sorted(isolated(floor) for _ in range(FLOOR_SAMPLES))
        self.floor = statistics.median(self.floors)
        self._measured: dict[Case, Measurement] = {}

    def run(self, case: Case) -> Measurement:
        """One run of a case, or if it is short and only timed, the median of three."""
        if case not in self._measured:
            runs = [isolated(measure, case)]
            if runs[0].cpu < SHORT_SECONDS and case.max_rounds is None and not case.watch_memory:
                runs += [isolated(measure, case) for _ in range(2)]
            self._measured[case] = sorted(runs, key=lambda run: run.cpu)[len(runs) // 2]
        return self._measured[case]

    def floor_row(self) -> Row:
        spread = f"{1e6 * self.floors[0]:.0f} to {1e6 * self.floors[-1]:.0f}"
        return Row("", "the floor", f"{1e6 * self.floor:.0f} µs ({spread})")

    def cost(self, case: Case, unit: str, target: float | None) -> Row:
        found = self.run(case)
        seconds = found.cpu / max({"wake": found.wakes, "action": found.actions}[unit], 1)
        ratio = seconds / self.floor
        row = Row(case.engine, f"CPU per {unit}, {case}", f"{1e6 * seconds:,.1f} µs")
        row = row._replace(measured=f"{row.measured}, {ratio:.2f} floors")
        return row if target is None else row._replace(target=f"{target:g}", met=ratio <= target)

    def start_up(self) -> Iterator[Row]:
        found = self.run(THOUSAND_NODES)
        cpu, pss = 1000 * found.start_up_cpu / found.modules, found.nodes_pss / found.modules
        size = f"n = {found.modules:,}"
        yield Row("processes", f"start-up CPU per node, {size}", f"{cpu:.1f} ms", "20", cpu <= 20)
        figure = f"PSS per node after {found.rounds} rounds, {size}"
        yield Row("processes", figure, f"{pss:.2f} MiB", "5", pss <= 5)

    def throughput(self, case: Case) -> Row:
        found = self.run(case)
        rate = found.messages_and_moves / found.cpu
        measured = f"{rate:,.0f}, {1 / rate / self.floor:.2f} floors each"
        return Row(case.engine, f"messages and moves per CPU second, {case}", measured)

    def growth(self, small: Case, large: Case) -> Row:
        a, b = self.run(small), self.run(large)
        ratio = (b.cpu / b.actions) / (a.cpu / a.actions)
        figure = f"CPU per action, `v2` at 50%, n = {b.modules:,} over n = {a.modules:,}"
        return Row(small.engine, figure, f"{ratio:.2f} times", "1.5", ratio <= 1.5)

    def whole_run(self, case: Case) -> Row:
        found = self.run(case)
        measured = (
            f"{found.rounds:,} rounds, {found.actions:,} actions, "
            f"{found.wall:.0f} s wall, {found.start_up_cpu + found.cpu:.0f} s CPU"
        )
        return Row(case.engine, f"{case} to the end, with a gzipped trace", measured)

    def peak_memory(self, case: Case) -> Row:
        peak = self.run(case).peak_rss
        return Row(case.engine, "peak memory of that run", f"{peak:.0f} MiB", "1,024", peak < 1024)

    def memory_over_time(self, engine: str, algorithm: str, shape: str) -> Row:
        case = Case(engine, algorithm, shape, traced=True, watch_memory=True)
        found = self.run(case)
        early = max(number for number in found.pss_by_round if 4 * number <= found.rounds)
        then, last = found.pss_by_round[early], found.pss_by_round[found.rounds]
        figure = f"PSS at rounds {early:,} and {found.rounds:,}, {case}"
        return Row(engine, figure, f"{then:.1f} and {last:.1f} MiB", "+10%", last <= 1.1 * then)


def processes_rows(bench: Bench, long: bool, shapes: list[str]) -> Iterator[Row]:
    cases = [Case("processes", "seq", "line:60"), Case("processes", "v2", "percent:14x14:50")]
    cases += [Case("processes", "v2", shape) for shape in shapes]
    yield from (bench.cost(case, "wake", 2) for case in cases)
    yield from (bench.cost(case, "action", 8) for case in cases)
    yield from bench.start_up()
    yield bench.memory_over_time("processes", "seq", "line:60")
    if long:
        large = Case("processes", "v2", "percent:32x32:85", traced=True)
        yield bench.whole_run(large)
        yield bench.cost(large, "wake", 2)


def inline_rows(bench: Bench, long: bool, shapes: list[str]) -> Iterator[Row]:
    cases = [Case("inline", "seq", "line:240"), Case("inline", "v2", "percent:32x32:85")]
    cases += [Case("inline", "v2", shape) for shape in shapes]
    yield from (bench.cost(case, "action", 0.25) for case in cases)
    yield from map(bench.throughput, cases)
    yield bench.memory_over_time("inline", "seq", "line:240")
    if long:
        small, large = "percent:25x40:50", "percent:100x100:50"
        yield bench.growth(Case("inline", "v2", small), Case("inline", "v2", large))
        yield bench.whole_run(traced := Case("inline", "v2", large, traced=True))
        yield bench.peak_memory(traced)


def main() -> None:
    sections = {"processes": processes_rows, "inline": inline_rows}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("shapes", nargs="*", help="further shape files or generators, for v2")
    parser.add_argument("--long", action="store_true", help="add the rows that take longest")
    parser.add_argument("--engine", choices=sections, help="only this engine's rows")
    options = parser.parse_args()
    if sys.platform != "linux":
        parser.error("the meters need Linux")
    try:
        for shape in options.shapes:
            load_shape(shape)
        bench = Bench()
        print(
            f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, "
            f"pyzmq {zmq.pyzmq_version()}, libzmq {zmq.zmq_version()}.\n\n"
            "| engine | figure | measured | at most | met |\n| --- | --- | --- | --- | --- |"
        )
        print(bench.floor_row(), flush=True)
        for name in [options.engine] if options.engine else sections:
            for row in sections[name](bench, options.long, options.shapes):
                print(row, flush=True)
    except InputError as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
