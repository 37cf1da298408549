"""Tries cases on the benches, says which rule each one broke, and keeps count."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from rhombus.coordinator.result import Diagnosis

from . import tasks
from .bench import Bench, Died
from .cases import Case
from .purity import Finding, Purity

LOCKSTEP_STEPS = 150_000
LARGE = 64
LARGE_LOCKSTEP_STEPS, LARGE_STEPS = 15_000, 500_000

# Effort is counted in steps and not in seconds, so that a busy machine gives the same report.
EFFORT_OF_A_RUN, EFFORT_OF_A_HANG = 1_000, 500_000
SECONDS_AFTER_A_HANG = 2.0

RULE_OF_VIOLATION = {
    "domain": "memory",
    "message": "messages",
    "move": "moves",
    "connectivity": "connectivity",
}


class Trial(NamedTuple):
    """How a case went."""

    case: Case
    fault: Finding | None
    """What stopped the run, if it went wrong."""
    impurities: Sequence[Finding] = ()
    finished: bool = True
    conflicts: bool = False
    died: Died | None = None
    steps: int = 0
    states: int = 0

    @property
    def broke(self) -> str | None:
        return self.fault.rule if self.fault else None

    @property
    def succeeded(self) -> bool:
        return self.finished and self.fault is None


class Laboratory:
    def __init__(
        self, benches: Sequence[Bench], timeout: float, on_run: Callable[[int, int], None]
    ) -> None:
        self._home, self._purity, self._on_run = benches[0], Purity(benches, timeout), on_run
        self.runs = self.largest = self._steps = self._hangs = 0
        self.states: set[int] = set()

    @property
    def steps(self) -> int:
        return self._steps + self._purity.steps

    @property
    def effort(self) -> int:
        return self.steps + self.runs * EFFORT_OF_A_RUN + self._hangs * EFFORT_OF_A_HANG

    def examine(self, case: Case, thorough: bool = False) -> Trial:
        """Run a case in lockstep and replay it. If that was too long to finish, `run` does."""
        most = LARGE_LOCKSTEP_STEPS if len(case.shape) > LARGE else LOCKSTEP_STEPS
        trial = self._attempt(case, True, most, thorough)
        return trial if trial.finished or trial.impurities else self.run(case)

    def run(self, case: Case) -> Trial:
        """Run a case as fast as can be, which is sound once `step` is known to be pure."""
        return self._attempt(case, False, LARGE_STEPS if len(case.shape) > LARGE else math.inf)

    def _attempt(self, case: Case, lockstep: bool, most: float, thorough: bool = False) -> Trial:
        self.runs += 1
        self._on_run(self.runs, len(case.shape))
        recording = self._home.call(self._purity.timeout, tasks.record, case, lockstep, most)
        self._steps += recording.steps
        if isinstance(recording, Died) or recording.trip or not recording.cut_short:
            self.largest = max(self.largest, len(case.shape))
        if isinstance(recording, Died):
            if recording.hung:
                self._hangs += 1
                self._purity.timeout = min(self._purity.timeout, SECONDS_AFTER_A_HANG)
            detail = f"{recording.detail}, in module {recording.module}"
            return Trial(case, Finding("termination", detail, recording.round), died=recording)
        self.states |= recording.states
        return Trial(
            case,
            _finding(recording.fault) if recording.fault else None,
            self._purity.check(recording, thorough),
            finished=not recording.cut_short,
            conflicts=recording.conflicts,
            steps=recording.steps,
            states=len(recording.states),
        )


def _finding(fault: Diagnosis) -> Finding:
    rule = RULE_OF_VIOLATION.get(fault.rule, "termination")
    who = "" if fault.module is None else f", in module {fault.module} at {fault.cell}"
    return Finding(rule, fault.detail + who, fault.round, fault.evidence)
