"""The course of an audit: try many cases, then find the rule that is to blame.

One mistake breaks many rules. A hidden counter may stall a run, and a common north may lead to an
illegal move. So an impure `step` is reported alone, and a failure that only some frames bring
about is laid on the compass.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

from rhombus.coordinator.shape import Shape

from ..shapes import load_shape
from ..shrink import shrink
from . import cases
from .cases import Case
from .laboratory import LARGE, LARGE_STEPS, Laboratory, Trial
from .purity import Finding

SEEDS = 4
LONG_REPLAYS = 2
ALWAYS_ALIGNED_UP_TO = 12
MORE_CONFLICTS_UP_TO = 8
FURTHER_SEED = 1_000
LONG_ENOUGH = 1_024
"""No longer line is tried, unless each one so far has doubled the number of states."""
EFFORT_ON_FAILURES = 800_000
"""When failed runs have taken this much, further ones are not worth the wait."""
EFFORT_TO_EXPLAIN = 1_000_000


class Charge(NamedTuple):
    """A broken rule, and the trial that shows it."""

    finding: Finding
    trial: Trial
    needs: str
    """What shows it again: a "run" of that case, an audit of that "case", or a whole "audit"."""


class Pair(NamedTuple):
    """One case in private frames, and in a common one unless that was not worth running."""

    private: Trial
    aligned: Trial


class Auditor:
    def __init__(self, laboratory: Laboratory, seed: int) -> None:
        self._lab, self._seed = laboratory, seed
        self._pairs: list[Pair] = []
        self._wasted = self._failures = 0
        self._growing: Charge | None = None
        self.complete = False
        """Whether every case was tried."""

    @property
    def broken(self) -> set[str]:
        """The rules that stopped some run, whichever is to blame."""
        return {trial.broke for pair in self._pairs for trial in pair if trial.broke}

    def audit(self, shapes: Sequence[Shape]) -> list[Charge]:
        for trial in self._own(shapes) if shapes else self._standard():
            if trial.impurities:
                return self._charge_impurity(trial)
            if self._wasted > EFFORT_ON_FAILURES:
                break
        else:
            self.complete = True
        charges = [charge for rule in sorted(self.broken) for charge in self._charge(rule)]
        charges += [self._growing] if self._growing else []
        return list({charge.finding.rule: charge for charge in reversed(charges)}.values())

    def _own(self, shapes: Iterable[Shape]) -> Iterator[Trial]:
        for offset, shape in product(range(SEEDS), shapes):
            yield from self._try(Case(shape, self._seed + offset), thorough=offset == 0)

    def _standard(self) -> Iterator[Trial]:
        size = 0
        for case in cases.spread(self._seed):
            yield from self._try(case, thorough=size < len(case.shape) <= 2)
            size = len(case.shape)
        for name in cases.LARGEST:
            yield from self._try(Case(load_shape(name, seed=self._seed), self._seed))
        yield from self._longer_and_longer()

    def _longer_and_longer(self) -> Iterator[Trial]:
        """Lines, on which distances and counts are largest, for as long as they are affordable."""
        states, steps, growing = 0, 0, True
        for length in cases.LINE_LENGTHS:
            yield from self._try(Case(load_shape(f"line:{length}"), self._seed))
            trial = self._pairs[-1].private
            growing &= trial.states >= 2 * states
            if not trial.succeeded or (length > LONG_ENOUGH and not growing):
                return
            if steps and trial.steps**2 / steps > LARGE_STEPS and length < cases.LINE_LENGTHS[-1]:
                return
            states, steps = trial.states, trial.steps
        if growing:
            detail = f"the states grow in number with n, up to {states:,} at n = {length:,}"
            advice = "The fields are wide enough so far, but what they count is not bounded."
            self._growing = Charge(Finding("memory", detail, 0, advice), trial, "audit")

    def _try(self, case: Case, thorough: bool = False) -> Iterator[Trial]:
        yield (private := self._examine(case, thorough))
        aligned = private
        if private.fault or len(case.shape) <= ALWAYS_ALIGNED_UP_TO:
            aligned = self._examine(case.twin, thorough)
        self._pairs.append(Pair(private, aligned))
        yield aligned
        first = case.seed < self._seed + FURTHER_SEED
        if private.conflicts and first and len(case.shape) <= MORE_CONFLICTS_UP_TO:
            yield from self._try(case._replace(seed=case.seed + FURTHER_SEED))

    def _examine(self, case: Case, thorough: bool) -> Trial:
        before = self._lab.effort
        trial = self._lab.examine(case, thorough)
        if trial.fault and not (trial.impurities or trial.died):
            self._failures += 1
            if self._failures <= LONG_REPLAYS and not thorough:
                # It may have stalled for want of patience with a hidden counter.
                trial = self._lab.examine(case, thorough=True)
        self._wasted += self._lab.effort - before if trial.fault else 0
        return trial

    def _charge_impurity(self, trial: Trial) -> list[Charge]:
        def shows(case: Case) -> Trial | None:
            other = self._lab.examine(case, thorough=True)
            return other if [found.rule for found in other.impurities] == rules else None

        rules = [found.rule for found in trial.impurities]
        trial = self._shrunk(trial, shows, seeds=1)
        return [Charge(finding, trial, "case") for finding in trial.impurities]

    def _charge(self, rule: str) -> Iterator[Charge]:
        """Blame the rule that stopped some runs, or the compass, or both."""
        private = [pair for pair in self._pairs if pair.private.broke == rule]
        aligned = [pair for pair in self._pairs if pair.aligned.broke == rule]
        need_north = [pair.private for pair in private if pair.aligned.succeeded]
        need_variety = [pair.aligned for pair in aligned if pair.private.succeeded]

        if private and aligned:
            both = [pair for pair in private if pair.aligned.broke == rule]
            yield self._charge_plainly((both or private)[0].private)
            # A mistake of any kind shows in some frames and not in others, but not so one-sidedly.
            if len(need_north) >= max(8, len(self._pairs) / 4, 10 * len(need_variety)):
                yield self._charge_compass(need_north[0])
        elif not (suspects := need_north or need_variety):
            yield self._charge_plainly(private[0].private if private else aligned[0].aligned)
        elif twin := self._failing_twin(suspects[0]):
            yield self._charge_plainly(twin if suspects[0].case.aligned else suspects[0])
        else:
            yield self._charge_compass(suspects[0])

    def _failing_twin(self, trial: Trial) -> Trial | None:
        """The same failure in the other kind of frames, which were only lucky the first time."""
        go_on = self._allowance()
        for offset, shape in product(range(2 * SEEDS), cases.rotations(trial.case.shape)):
            twin = self._lab.run(Case(shape, trial.case.seed + offset, not trial.case.aligned))
            if twin.broke == trial.broke:
                return twin
            if not go_on():
                break
        return None

    def _charge_plainly(self, trial: Trial) -> Charge:
        def shows(case: Case) -> Trial | None:
            other = self._lab.run(case)
            return other if other.broke == trial.broke else None

        small = self._shrunk(trial, shows)
        assert small.fault
        finding = small.fault
        others = (small.case._replace(reorder=offset) for offset in range(1, 2 * SEEDS))
        if small.conflicts and any(self._lab.run(case).succeeded for case in others):
            finding = finding._replace(detail=f"when conflicts fall this way, {finding.detail}")
        return Charge(finding, small, "case" if small.case.aligned else "run")

    def _charge_compass(self, trial: Trial) -> Charge:
        def shows(case: Case) -> Trial | None:
            other = self._lab.run(case)
            return other if other.broke and self._lab.run(case.twin).succeeded else None

        small = self._shrunk(trial, shows)
        assert small.fault
        good, bad = "a common frame", "private frames"
        good, bad = (bad, good) if small.case.aligned else (good, bad)
        detail = f"it succeeds in {good}, but in {bad} {small.fault.detail}"
        finding = small.fault._replace(rule="compass", detail=detail)
        return Charge(finding, small, "case" if small.case.aligned else "run")

    def _shrunk(
        self, trial: Trial, shows: Callable[[Case], Trial | None], seeds: int = SEEDS
    ) -> Trial:
        def fails(shape: Shape) -> bool:
            nonlocal trial
            # A module fewer gives the others new frames, so one seed may well miss the failure.
            for offset in range(seeds if len(shape) <= LARGE else 1):
                if other := shows(trial.case._replace(shape=shape, seed=trial.case.seed + offset)):
                    trial = other
                    return True
            return False

        shrink(trial.case.shape, fails, self._allowance())
        return trial

    def _allowance(self) -> Callable[[], bool]:
        limit = self._lab.effort + EFFORT_TO_EXPLAIN
        return lambda: self._lab.effort < limit
