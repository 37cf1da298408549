"""What an engine is, and the one that calls `step` in the coordinator's own process."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager

from node.program import reactor
from protocol.automaton import Reaction
from protocol.errors import Fault

from .world import World

React = Callable[[Sequence[int]], list[Reaction]]
"""The barrier: wakes the given modules, and returns once it has the reaction of each, in order.

If any of them is at fault, it raises the fault of the first.
"""

Engine = Callable[[World, bool], AbstractContextManager[React]]
"""Given the world and whether the run is in lockstep, keeps the modules alive for a run."""


@contextmanager
def inline(world: World, lockstep: bool) -> Iterator[React]:
    react, percepts = reactor(world.automaton, lockstep), world.percepts

    def react_all(modules: Sequence[int]) -> list[Reaction]:
        reactions = []
        try:
            for module in modules:
                reactions.append(react(percepts[module]))
        except Fault as fault:
            fault.module = module
            raise
        return reactions

    yield react_all
