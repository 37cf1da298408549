"""Whether `step` is a function of the view, and if not, what else it depends on.

Recorded inputs are replayed in other orders and other processes. If an answer changes, the same
calls are made again, in the same order, on every bench. Where all agree, the answer depends on
earlier calls, which is hidden state. Where they do not, it depends on the outside world.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import cycle, islice
from random import Random
from textwrap import indent
from typing import NamedTuple

from . import tasks
from .bench import Bench, Died
from .tasks import Answer, Call, Recording
from .tripwires import RANDOMNESS

SHORTEST_REPLAY = 100
LONG_REPLAY = 50_000
"""Enough calls for a hidden counter to reach whatever it is waiting for."""
MOST_ISOLATED = 12


class Finding(NamedTuple):
    rule: str
    detail: str
    round: int
    evidence: str = ""


class Mismatch(NamedTuple):
    calls: list[Call]
    """Those replayed, up to the one that was answered differently."""
    answer: Answer


class Purity:
    def __init__(self, benches: Sequence[Bench], timeout: float) -> None:
        self._home, *self._others = benches
        self._abroad = cycle(self._others)
        self.timeout, self.steps = timeout, 0

    def check(self, recording: Recording, thorough: bool) -> list[Finding]:
        """What is impure about a run that the first bench recorded."""
        found = {}
        if trip := recording.trip:
            detail = f"step uses {trip.source}, through {trip.call}"
            found["determinism"] = Finding("determinism", detail, recording.last_round, trip.place)
        # A seeded generator gives the same numbers in each run: it is hidden state as well.
        if recording.calls and (trip is None or trip.source == RANDOMNESS):
            for finding in islice(self._findings(recording.calls, thorough), 1):
                found.setdefault(finding.rule, finding)
        if not found and (name := recording.changed_static) is not None:
            detail = f"step writes to static data, outside its state: {name or 'unnamed'}"
            return [Finding("hidden-state", detail, recording.last_round)]
        return list(found.values())

    def _findings(self, calls: list[Call], thorough: bool) -> Iterator[Finding]:
        first: dict[int, Call] = {}
        for call in calls:
            if first.setdefault(call.percept, call).answer != call.answer:
                how = f"Earlier in the same run, in round {first[call.percept].round}, it was"
                yield self._blame(calls, Mismatch([call], first[call.percept].answer), how, False)
        distinct = list(first.values())
        shuffled = Random(0).sample(distinct, len(distinct))
        length = max(len(distinct), LONG_REPLAY if thorough else SHORTEST_REPLAY)

        trials = [(self._home, shuffled, length, "Out of order, in a fresh process, it is")]
        for bench in self._others if thorough else [next(self._abroad)]:
            trials.append(
                (bench, distinct[::-1], len(distinct), "Backwards, in a fresh process, it is")
            )
        # If each module answers alone as it did in company, then the whole run is the same.
        lives: dict[int, list[Call]] = defaultdict(list)
        for call in calls:
            lives[call.module].append(call)
        isolated = MOST_ISOLATED if thorough or len(lives) > MOST_ISOLATED else 1
        for life in Random(len(calls)).sample(list(lives.values()), len(lives))[:isolated]:
            trials.append((self._home, life, len(life), "With a process to itself, it is"))

        for bench, sequence, steps, how in trials:
            if mismatch := self._replay(bench, sequence, steps):
                yield self._blame(calls, mismatch, how, True)

    def _blame(self, run: list[Call], mismatch: Mismatch, how: str, replayed: bool) -> Finding:
        *before, call = mismatch.calls
        sequences = [run, [*before, call._replace(answer=mismatch.answer)]][: 1 + replayed]
        for bench in self._home, *self._others:
            for sequence in sequences:
                if unsteady := self._replay(bench, sequence, len(sequence)):
                    detail = "the same calls of step give other actions in another process"
                    return self._finding(
                        "determinism", detail, unsteady, "In another process it is"
                    )
        detail = "step gives two actions for one view, depending on the calls before"
        return self._finding("hidden-state", detail, mismatch, how)

    def _replay(self, bench: Bench, calls: list[Call], steps: int) -> Mismatch | None:
        inputs = [(call.percept, call.answer) for call in calls]
        outcome = bench.call(self.timeout, tasks.replay, inputs, steps)
        if outcome is None:
            self.steps += steps
            return None
        index, answer = (
            (outcome.steps - 1, outcome.detail) if isinstance(outcome, Died) else outcome
        )
        self.steps += index + 1
        return Mismatch(list(islice(cycle(calls), max(index + 1, 1))), answer)

    def _finding(self, rule: str, detail: str, mismatch: Mismatch, how: str) -> Finding:
        call = mismatch.calls[-1]
        answers = call.answer, mismatch.answer
        described = self._home.call(self.timeout, tasks.describe, call.percept, answers)
        view, one, other = described[:3] if isinstance(described, list) else ("?", "?", "?")
        evidence = (
            f"Module {call.module} saw, in its own frame:\n{indent(view, '  ')}\n"
            f"The action was:\n  {one}\n{how}:\n  {other}"
        )
        return Finding(rule, detail, call.round, evidence)
