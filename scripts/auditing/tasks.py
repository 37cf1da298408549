"""What runs on a bench: recording a run, and replaying its inputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from rhombus.coordinator.engines.inline import React
from rhombus.coordinator.result import Diagnosis
from rhombus.coordinator.run import Unfinished, run
from rhombus.coordinator.world import Round, World
from rhombus.protocol import DIRECTIONS
from rhombus.protocol.automaton import EVERYTHING, Automaton, Reaction
from rhombus.protocol.errors import Fault
from rhombus.protocol.memo import Memo
from rhombus.protocol.records import unpack

from .bench import IN_STEP, MODULE, ROUND, STEPS, Subject
from .cases import Case
from .tripwires import Trip

Answer = Reaction | str
"""What `step` made of an input: a reaction, or the name of the rule that it broke instead."""

CUT_SHORT = "cut-short"


class Call(NamedTuple):
    percept: int
    answer: Answer
    round: int
    module: int


@dataclass
class Recording:
    steps: int = 0
    fault: Diagnosis | None = None
    cut_short: bool = False
    conflicts: bool = False
    states: set[int] = field(default_factory=set)
    calls: list[Call] = field(default_factory=list)
    """Every call of `step`, in order, if the run was in lockstep."""
    trip: Trip | None = None
    changed_static: str | None = None
    last_round: int = 0


def record(subject: Subject, case: Case, lockstep: bool, most_steps: float) -> Recording:
    """Run a case. Out of lockstep, cache and skip all that can be, to reach large shapes."""
    recorder = _Recorder(subject, most_steps)
    result = run(
        case.shape,
        subject.algorithm,
        recorder.engine,
        seed=case.seed + case.reorder,
        turns=case.turns,
        lockstep=lockstep,
        observe=recorder.observe,
    )
    recording = recorder.recording
    recording.steps, recording.cut_short = subject.pulse[STEPS], result.outcome == CUT_SHORT
    recording.fault = None if recording.cut_short else result.fault
    recording.trip, recording.changed_static = subject.tripwires.trip, subject.changed_static()
    return recording


def replay(
    subject: Subject, inputs: Sequence[tuple[int, Answer]], steps: int
) -> tuple[int, Answer] | None:
    """Go round and round some inputs. Gives the first step with an unexpected answer, and that."""
    react = Automaton(subject.algorithm).react
    subject.pulse[IN_STEP] = True
    for index in range(steps):
        subject.pulse[STEPS] += 1
        percept, expected = inputs[index % len(inputs)]
        try:
            answer: Answer = react(percept)
        except Fault as fault:
            answer = fault.rule
        if answer != expected:
            return index, answer
    return None


def describe(subject: Subject, percept: int, answers: Sequence[Answer]) -> list[str]:
    """A view, and then each of some answers to it, for people."""
    automaton = Automaton(subject.algorithm)

    def action(answer: Answer) -> str:
        if isinstance(answer, str):
            return f"no action ({answer})"
        parts = [repr(unpack(automaton.kind, answer.state))]
        for side, code in answer.sends:
            message = " ".join(map(str, automaton.describe_message(code)))
            parts.append(f"send {message} to {DIRECTIONS[side]}")
        if answer.move is not None:
            blocked = unpack(automaton.kind, answer.if_blocked)
            parts.append(f"move {DIRECTIONS[answer.move]}, if blocked {blocked}")
        return ", ".join(parts + ["halt"] * answer.halt)

    return [repr(automaton.view(percept)), *map(action, answers)]


class _Watched(Automaton):
    """Sets the tripwires, which slow a step severalfold, only where it may take a new path.

    That is where a cache misses: otherwise an earlier call has read the same, to the last bit.
    """

    def __init__(self, subject: Subject) -> None:
        super().__init__(subject.algorithm)
        self._tripwires, self._missed = subject.tripwires, False
        self.react_cached = Memo(self).react

    def react(self, percept: int) -> Reaction:
        """Call `step` exactly once, whatever the cache holds."""
        self._missed = False
        reaction = self.react_cached(percept)
        return reaction._replace(reads=EVERYTHING) if self._missed else super().react(percept)

    def react_watched(self, percept: int) -> tuple[Reaction, list[int]]:
        self._missed = True
        with self._tripwires:
            return super().react_watched(percept)


class _Recorder:
    """An inline engine that takes notes."""

    def __init__(self, subject: Subject, most_steps: float) -> None:
        self.recording = Recording()
        self._subject, self._most_steps = subject, most_steps
        self._landmark: tuple[list[int], list[int], int] | None = None
        self._landmark_round = 0

    @contextmanager
    def engine(self, world: World, lockstep: bool) -> Iterator[React]:
        recording, pulse, tripwires = self.recording, self._subject.pulse, self._subject.tripwires
        automaton = _Watched(self._subject)
        react = automaton.react if lockstep else automaton.react_cached
        recording.states.update(world.states)

        def react_one(module: int) -> Reaction:
            pulse[STEPS] += 1
            pulse[MODULE], percept = module, world.percepts[module]
            answer: Answer = "interrupted"
            try:
                answer = reaction = react(percept)
            except Fault as fault:
                fault.module, answer = module, fault.rule
                raise
            finally:
                if lockstep:
                    recording.calls.append(Call(percept, answer, world.rounds + 1, module))
            return reaction

        def react_all(modules: Sequence[int]) -> list[Reaction]:
            # Where it draws on the outside, there is no more to learn, and it may be very slow.
            if pulse[STEPS] >= self._most_steps or tripwires.trip:
                raise Unfinished(CUT_SHORT, "")
            pulse[ROUND] = recording.last_round = world.rounds + 1
            pulse[IN_STEP] = True
            try:
                return list(map(react_one, modules))
            finally:
                pulse[IN_STEP] = False

        yield react_all

    def observe(self, world: World, played: Round) -> None:
        self.recording.states.update(state for _, state in played.states)
        if played.blocked:
            # Chance had a hand in this round, and might not go the same way again.
            self.recording.conflicts, self._landmark = True, None
        elif played.number % (16 + len(world.places)) == 0:
            self._look_for_loop(world)

    def _look_for_loop(self, world: World) -> None:
        """Brent's method. A world that comes round again is spared the way to the round limit."""
        now = list(world.percepts), list(world.places), len(world.halted)
        if now == self._landmark:
            detail = f"it never ends: round {world.rounds} repeats round {self._landmark_round}"
            raise Unfinished("round-limit", detail)
        if self._landmark is None or world.rounds >= 2 * self._landmark_round:
            self._landmark, self._landmark_round = now, world.rounds
