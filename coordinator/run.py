"""One run, from the first round to its outcome."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from rhombus.protocol import Algorithm
from rhombus.protocol.automaton import Automaton
from rhombus.protocol.errors import Fault, RunFailure
from rhombus.protocol.records import unpack

from .engines.inline import Engine, React, inline
from .interrupts import Interrupts
from .result import Diagnosis, Result
from .shape import Shape
from .trace.writer import TraceWriter, check_writable
from .world import Round, World, draw_turns
from .world.grid import picture

Observer = Callable[[World, Round], None]


class Unfinished(Fault):
    """The algorithm broke no rule, but did not get to its end."""

    def __init__(self, outcome: str, detail: str, module: int | None = None) -> None:
        super().__init__(outcome, detail, module)
        self.outcome = outcome


def run(
    shape: Shape,
    algorithm: Algorithm[Any],
    engine: Engine = inline,
    *,
    seed: int = 0,
    turns: Sequence[int] | None = None,
    max_rounds: int | None = None,
    lockstep: bool = False,
    trace: Path | None = None,
    observe: Observer | None = None,
) -> Result:
    """Run to the end. The seed draws the order of conflicts, and the frames unless given."""
    turns = draw_turns(shape, seed) if turns is None else turns
    world = World(shape, Automaton(algorithm), turns, seed)
    limit = 10 * len(shape) ** 2 + 1000 if max_rounds is None else max_rounds
    wakes = 0

    def play(react: React, writer: TraceWriter | None) -> None:
        nonlocal wakes
        while len(world.halted) < len(shape):
            if world.rounds >= limit:
                raise Unfinished("round-limit", f"not finished after {limit} rounds")
            awake = sorted(set(range(len(shape))) - world.halted if lockstep else world.awake)
            wakes += len(awake)
            reactions = interrupts.allowed_during(react, awake)
            played = world.play(zip(awake, reactions, strict=True))
            if played is None:
                waiting = len(shape) - len(world.halted)
                detail = f"nothing can change any more, and {waiting} modules have not halted"
                raise Unfinished("stalled", detail)
            if writer:
                writer.write_round(played)
            if observe:
                observe(world, played)
        _check_target(world)

    def conclude(fault: Fault | None) -> Result:
        success = "halted" if algorithm.target is None else "formed"
        return Result(
            outcome=success if fault is None else fault.outcome,
            modules=len(shape),
            rounds=world.rounds,
            moves=world.moves,
            messages=world.messages,
            state_bits=algorithm.state_bits,
            wakes=wakes,
            actions=world.actions,
            fault=None if fault is None else _diagnose(world, fault),
            cells=tuple(map(world.cell, range(len(shape)))),
            states=tuple(unpack(world.automaton.kind, state) for state in world.states),
        )

    if trace is not None:
        check_writable(trace)
    writer = None
    with Interrupts() as interrupts, ExitStack() as stack:
        try:
            react = interrupts.allowed_during(stack.enter_context, engine(world, lockstep))
            # Only now, so that a failed start leaves an earlier trace as it was.
            writer = None if trace is None else TraceWriter(trace, world, seed)
            play(react, writer)
            result = conclude(None)
        except Fault as fault:
            result = conclude(fault)
        except KeyboardInterrupt:
            result = conclude(Unfinished("interrupted", "the run was interrupted"))
        except MemoryError:
            result = conclude(RunFailure("memory", "the machine ran out of memory"))
        try:
            if result.outcome == "interrupted" and trace and not trace.exists():
                writer = writer or TraceWriter(trace, world, seed)  # cut short while starting
            if writer:
                writer.close(result)
        except RunFailure as failure:
            result = conclude(failure)
    return result


def _check_target(world: World) -> None:
    if world.goal is None:
        return
    if (room := len(world.goal)) < len(world.places):
        detail = f"every module halted, but the target has only {room:,} distinct cells"
        raise Unfinished("wrong-shape", detail)
    for module in range(len(world.places)):
        if world.cell(module) not in world.goal:
            raise Unfinished("wrong-shape", "every module halted, but not in the target", module)


def _diagnose(world: World, fault: Fault) -> Diagnosis:
    module, evidence = fault.module, [fault.evidence] if fault.evidence else []
    if module is not None and (not isinstance(fault, RunFailure) or fault.rule == "timeout"):
        evidence += [
            f"Its neighbourhood, north up:\n{picture(world.at, world.places[module])}\n",
            f"Its view, in its own frame (turn {world.turns[module]}):",
            repr(world.automaton.view(world.percepts[module])),
        ]
    after_the_last_round = fault.outcome in ("wrong-shape", "round-limit")
    return Diagnosis(
        round=world.rounds + (not after_the_last_round),
        module=module,
        cell=None if module is None else world.cell(module),
        rule=fault.rule,
        detail=fault.detail,
        evidence="\n".join(evidence),
    )
