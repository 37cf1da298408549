"""Is an algorithm faithful to the local-only rules? docs/audit.md says how that is judged."""

from __future__ import annotations

import os
import shlex
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from pathlib import Path

from rhombus.coordinator.engines.inline import STEP_TIMEOUT
from rhombus.coordinator.shape import Shape, at_origin
from rhombus.node.program import VARIABLE, Program
from rhombus.protocol.errors import InputError

from ..api import AlgorithmLike, check_timeout, locate, portable
from ..shapes import format_grid, load_shape
from .report import RULES, Failure, Report, Verdict

__all__ = ["Failure", "Report", "audit"]

BITS = 64
BENCHES = 8


def audit(
    algorithm: AlgorithmLike,
    *,
    shapes: Iterable[Shape | str | os.PathLike[str]] = (),
    seed: int = 0,
    bits: int = BITS,
    target: str | None = None,
    step_timeout: float = STEP_TIMEOUT,
    progress: Callable[[int, int], None] = lambda runs, modules: None,
) -> Report:
    """Judge an algorithm by each rule. Raises InputError for bad input; all else is a Report.

    `shapes` replaces the audit's own, and `bits` is the budget for a state. `progress` is told,
    before each run, its number and its size.
    """
    # Only now, since `import rhombus` is part of every run's start.
    from .auditor import Auditor
    from .bench import Bench
    from .laboratory import Laboratory

    check_timeout(step_timeout)
    if bits < 0:
        raise InputError(f"the budget must be 0 bits or more, not {bits}")
    program = portable(locate(algorithm, target))
    given = [shapes] if isinstance(shapes, Shape | str | os.PathLike) else shapes
    loaded_shapes = [s if isinstance(s, Shape) else load_shape(s, seed=seed) for s in given]
    commands = _Commands(program, bits, step_timeout)

    with ExitStack() as stack:
        benches = [stack.enter_context(closing(Bench(program, n))) for n in range(BENCHES)]
        loaded = benches[0].loaded
        laboratory = Laboratory(benches, step_timeout, progress)
        auditor = Auditor(laboratory, seed)
        starts = [at_origin(shape.cells, shape.leader) for shape in loaded_shapes]
        charges = [] if loaded.trip else auditor.audit(starts)

    failures = {}
    for (rule, detail, round_, evidence), trial, needs in charges:
        shape, case_seed = trial.case.shape, trial.case.seed
        if needs == "run":
            command = commands.run(shape, case_seed, may_die=trial.died is not None)
        else:
            command = commands.audit(*((shape, case_seed) if needs == "case" else (None, seed)))
        failures[rule] = Failure(
            rule=rule,
            detail=detail,
            shape=shape,
            seed=case_seed,
            round=round_,
            command=command,
            evidence=evidence,
        )

    def fail_at_once(rule: str, detail: str, evidence: str = "") -> None:
        one = load_shape("line:1")
        command = commands.audit(one, seed)
        failures[rule] = Failure(
            rule=rule,
            detail=detail,
            shape=one,
            seed=seed,
            round=0,
            command=command,
            evidence=evidence,
        )

    if trip := loaded.trip:
        detail = (
            f"{'its top level' if trip.place else 'it'} uses {trip.source}, through {trip.call}"
        )
        fail_at_once("determinism", detail, trip.place)
    if loaded.state_bits > bits:
        fail_at_once("memory", f"a state takes {loaded.state_bits} bits, and the budget is {bits}")

    # A run that was stopped says nothing of how it would have ended.
    in_doubt = auditor.broken | {"termination", "compass"} if auditor.broken else set()

    def verdict(rule: str) -> Verdict:
        if rule in failures:
            return "fails"
        return "holds" if auditor.complete and rule not in in_doubt else "undecided"

    return Report(
        algorithm=loaded.name,
        verdicts={rule: verdict(rule) for rule in RULES},
        failures=tuple(failures[rule] for rule in RULES if rule in failures),
        state_bits=loaded.state_bits,
        budget=bits,
        distinct_states=len(laboratory.states),
        runs=laboratory.runs,
        steps=laboratory.steps,
        largest=laboratory.largest,
    )


class _Commands:
    """Shell commands that show a failure again, and need no file but the algorithm's."""

    def __init__(self, program: Program, bits: int, step_timeout: float) -> None:
        source = program.source
        if not program.is_built_in and Path(source).is_relative_to(Path.cwd()):
            source = os.path.relpath(source)
        self._source = source if program.variable == VARIABLE else f"{source}:{program.variable}"
        self._bits = [] if bits == BITS else ["--bits", str(bits)]
        self._options = ["--target", program.target] if program.target else []
        if step_timeout != STEP_TIMEOUT:
            self._options += ["--step-timeout", f"{step_timeout:g}"]

    def run(self, shape: Shape, seed: int, may_die: bool) -> str:
        engine = [] if may_die else ["--engine", "inline"]
        return self._on(shape, ["run"], ["--algorithm", self._source, "--seed", str(seed), *engine])

    def audit(self, shape: Shape | None, seed: int) -> str:
        options = ["--seed", str(seed), *self._bits]
        if shape is None:
            return shlex.join(["rhombus", "audit", self._source, *options, *self._options])
        return self._on(shape, ["audit", self._source, "--shape"], options)

    def _on(self, shape: Shape, before: list[str], after: list[str]) -> str:
        name, pipe = f"line:{len(shape)}", ""
        if shape != load_shape(name):
            rows = format_grid(shape).replace("\n", "\\n")
            name, pipe = "/dev/stdin", f"printf '{rows}' | "
        return pipe + shlex.join(["rhombus", *before, name, *after, *self._options])
