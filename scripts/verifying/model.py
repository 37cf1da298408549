"""A run from one start, as a graph: its first state, and the ways in which each round can go.

It has no rules of its own. It puts the world of `run` back into a state, and plays a round.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NoReturn

from rhombus.coordinator.judge import ExperimentError, Judge
from rhombus.coordinator.setup import Setup
from rhombus.coordinator.snapshot import Snapshot
from rhombus.coordinator.world import Configuration, World
from rhombus.protocol.automaton import Automaton
from rhombus.protocol.errors import Fault, InputError, RunFailure

from .choices import Exhaustive
from .oracle import Oracle

SUCCESS = "success"
Ending = Fault | str
"""How a run ends: with a fault, or with SUCCESS."""


class _ReadsRound(Exception):
    pass


class _Timeless(Snapshot):
    @property
    def round(self) -> NoReturn:
        raise _ReadsRound

    @round.setter
    def round(self, _: int) -> None:
        pass


class Model:
    def __init__(self, setup: Setup, automaton: Automaton, oracle: Oracle) -> None:
        """The automaton is of the experimenter's instance, and the oracle of the modules'."""
        assert setup.turns is not None
        self.chance = Exhaustive(setup.faults, setup.scheduler, self._coins)
        self._world = World(setup.shape, automaton, setup.turns, self.chance)
        self._oracle, self._judge = oracle, Judge(self._world, _Timeless)
        self.start = self._world.configuration()

    def verdict(self, state: Configuration, *, at_start: bool) -> Ending | None:
        """How the experimenter's functions end the run in a state, if they do."""
        if not self._judge.watches:
            return None
        self._world.restore(state)
        try:
            if at_start:
                self._judge.at_start()
                return None
            return SUCCESS if self._judge.after_round() else None
        except Fault as fault:
            return _unless_refused(fault)

    def rounds(self, state: Configuration) -> Iterator[Configuration | Ending]:
        """What each way of playing a round leads to. Meanwhile, `chance` says which way it was."""
        _, percepts, halted, _ = state
        stirs = self._oracle.stirs
        awake = [m for m, percept in enumerate(percepts) if m not in halted and stirs(percept)]
        self.chance.follow(())
        yield self._play(state, awake)
        while self.chance.advance():
            yield self._play(state, awake)

    def _play(self, state: Configuration, awake: list[int]) -> Configuration | Ending:
        world, answer, percepts = self._world, self._oracle.answer, self._world.percepts
        world.restore(state, awake)
        try:
            if len(world.halted) < len(percepts) and world.play(
                [(module, answer(percepts[module])) for module in world.wake()]
            ):
                return world.configuration()
            self._judge.at_rest()
        except Fault as fault:
            return _unless_refused(fault)
        return SUCCESS

    def _coins(self, module: int) -> list[int]:
        return self._oracle.coins(self._world.percepts[module])


def _unless_refused(fault: Fault) -> Fault:
    if isinstance(fault, RunFailure):
        raise fault
    if isinstance(fault, ExperimentError) and isinstance(fault.__cause__, _ReadsRound):
        raise InputError(
            f"{fault.rule} reads snapshot.round, which verify cannot give it: "
            "runs of different lengths meet in one state"
        ) from None
    return fault.with_traceback(None)
