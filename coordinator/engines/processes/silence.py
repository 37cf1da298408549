"""The inputs that some node has answered with "nothing", so that no other is woken for them.

A reply says which bits `step` read. It is deterministic, so any percept that agrees on those bits
gets the same answer, and two answers that differ do so on a bit which both read. Each fork of
this tree therefore looks at the bits that all the answers below it read.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from functools import reduce
from operator import and_
from typing import NamedTuple

from rhombus.protocol.automaton import Automaton, Reaction

CAPACITY = 50_000


class Answer(NamedTuple):
    percept: int
    reaction: Reaction


class Fork(NamedTuple):
    mask: int
    below: dict[int, Fork | Answer]


class Silence:
    """It never holds an action, and never answers for a module that has mail to take."""

    def __init__(self, automaton: Automaton, capacity: int = CAPACITY) -> None:
        self._state_mask, self._inbox_mask = automaton.state_mask, automaton.inbox_mask
        self._root = Fork(automaton.always_read, {})
        self._capacity, self._size = capacity, 0

    def predict(self, percept: int) -> Reaction | None:
        tree: Fork | Answer | None = self._root
        while isinstance(tree, Fork):
            tree = tree.below.get(percept & tree.mask)
        if tree is None or (percept ^ tree.percept) & tree.reaction.reads:
            return None
        return tree.reaction

    def hear(self, percept: int, reaction: Reaction) -> None:
        """Take note of a node's reply, if it is silence."""
        if reaction.acts(percept & self._state_mask) or percept & self._inbox_mask:
            return
        if self._size >= self._capacity:
            self._root.below.clear()
            self._size = 0
        self._size += 1
        fork = self._root
        while True:
            tree = fork.below.get(key := percept & fork.mask)
            if not isinstance(tree, Fork) or tree.mask & ~reaction.reads:
                break
            fork = tree
        fork.below[key] = _tree_of([Answer(percept, reaction), *_answers(tree)])


def _answers(tree: Fork | Answer | None) -> Iterator[Answer]:
    if isinstance(tree, Fork):
        for subtree in tree.below.values():
            yield from _answers(subtree)
    elif tree:
        yield tree


def _tree_of(answers: list[Answer]) -> Fork | Answer:
    mask = reduce(and_, (answer.reaction.reads for answer in answers))
    groups = defaultdict(list)
    for answer in answers:
        groups[answer.percept & mask].append(answer)
    if len(groups) == 1:
        return answers[0]
    return Fork(mask, {key: _tree_of(group) for key, group in groups.items()})
