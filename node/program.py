"""A reference to an algorithm that can cross to another process, and be loaded there."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from protocol import Algorithm
from protocol.automaton import Automaton, Reaction
from protocol.errors import InputError
from protocol.memo import Memo

from .algorithms import BUILT_IN, target_named


@dataclass(frozen=True)
class Program:
    """Plain data only: `dataclasses.asdict` gives what msgpack can carry."""

    source: str
    """A built-in algorithm's name."""
    target: str | None = None
    """A built-in target's name, for a built-in algorithm."""

    def load(self) -> Algorithm[Any]:
        if self.source not in BUILT_IN:
            raise InputError(f"unknown algorithm {self.source!r}: use {', '.join(BUILT_IN)}")
        return BUILT_IN[self.source](target_named(self.target or "rhombus"))


def reactor(automaton: Automaton, lockstep: bool) -> Callable[[int], Reaction]:
    """The function from percept to reaction that a run uses: cached, where that is allowed."""
    return Memo(automaton).react if automaton.algorithm.cache and not lockstep else automaton.react
