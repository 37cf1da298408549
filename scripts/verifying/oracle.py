"""Answers for `step` from a cache, and looks out for signs that it must not be cached.

A search asks about each view once, and takes the answer for all time. That proves nothing of a
`step` that remembers, or looks at the world outside its view.
"""

from __future__ import annotations

import random
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import lru_cache
from itertools import count
from time import monotonic
from typing import Any

from rhombus.protocol import Algorithm
from rhombus.protocol.automaton import Automaton, Reaction
from rhombus.protocol.errors import StepError, Violation
from rhombus.protocol.memo import Memo

REMEMBERED = 1 << 18
MOST_COIN_BITS = 16
FIRST_REPEATS, SAMPLES = 20_000, 5_000
LONGEST_EXAMINATION_SECONDS = 2


class Undecidable(Exception):
    """Why the search cannot go on. It follows "because"."""


class Impure(Undecidable):
    def __init__(self, deed: str = "gave two answers to one view") -> None:
        super().__init__(f"step {deed}, which voids any proof: `rhombus audit` finds the cause")


class Oracle(Automaton):
    def __init__(
        self, algorithm: Algorithm[Any], watch: Callable[[], AbstractContextManager[Any]]
    ) -> None:
        """`watch` gives a context for a call of `step` that may take a new path."""
        super().__init__(algorithm)
        self._watch, self._draw = watch, random.Random(0)
        self._samples: list[tuple[int, Reaction]] = []
        self._repeats_due = FIRST_REPEATS
        self._calls = count()
        self.asking: int | None = None
        """During a call of `step`, its number."""
        self.answer = lru_cache(REMEMBERED)(Memo(self).react)
        self.stirs = lru_cache(REMEMBERED)(self._stirs)
        self.coins = lru_cache(REMEMBERED)(self._telling_coins)

    def react_watched(self, percept: int) -> tuple[Reaction, list[int]]:
        self.asking = next(self._calls)
        try:
            with self._watch():
                reaction, masks = super().react_watched(percept)
        finally:
            self.asking = None
        self._ask_again(percept, reaction)
        if len(self._samples) < SAMPLES:
            self._samples.append((percept, reaction))
        else:
            self._samples[self._draw.randrange(SAMPLES)] = percept, reaction
        return reaction, masks

    def cross_examine(self, repeats: int) -> None:
        """Ask old questions again: many at first, for a hidden counter that is slow to act."""
        repeats, self._repeats_due = repeats + self._repeats_due, 0
        deadline = monotonic() + LONGEST_EXAMINATION_SECONDS
        while self._samples and repeats and monotonic() < deadline:
            self._ask_again(*self._draw.choice(self._samples))
            repeats -= 1

    def _ask_again(self, percept: int, before: Reaction) -> None:
        self.asking = next(self._calls)
        try:
            if _action(self.react(percept)) != _action(before):
                raise Impure
        except (Violation, StepError):
            raise Impure from None
        finally:
            self.asking = None

    def _stirs(self, percept: int) -> bool:
        """Whether a module has mail, or does anything with any coin. If not, it need not wake."""
        try:
            reaction = self.answer(percept)
        except (Violation, StepError):
            return True
        has_mail = percept >> self.inbox_offset != 0
        return has_mail or reaction.tossed or reaction.acts(percept & self.state_mask)

    def _telling_coins(self, percept: int) -> list[int]:
        """One coin for each thing that the module can do."""
        coins: dict[object, int] = {}
        for coin in range(1 << self.algorithm.coin_bits):
            try:
                reaction = self.answer(self.with_coin(percept, coin))
            except (Violation, StepError):
                return [coin]  # The run can end here, and then nothing else matters.
            coins.setdefault(_action(reaction), coin)
            if not reaction.reads & self.coin_mask:
                break
            if self.algorithm.coin_bits > MOST_COIN_BITS:
                raise Undecidable(f"only coins of up to {MOST_COIN_BITS} bits can all be tried")
        return list(coins.values())


def _action(reaction: Reaction) -> object:
    return reaction._replace(reads=0)
