"""A bounded cache of reactions, keyed on only the bits that `step` read.

`step` is deterministic, so what it reads next follows from what it has read so far: its runs
form a decision tree. The cache is that tree with every unbranched stretch skipped, as in a
Patricia trie. A look-up follows the forks to one earlier run, then checks all that this run read.
"""

from __future__ import annotations

from typing import Any

from .automaton import Automaton, Reaction

CAPACITY = 200_000

# Plain tuples, since this is the hottest loop of both engines. A fork is
# (mask, {masked percept: subtree}, percept, index of the mask in the order of reading),
# and a leaf is (None, reaction, percept, unused).
Tree = tuple[Any, Any, int, int]


class Memo:
    """Gives the same reactions as the automaton, calling it only for inputs that are new."""

    def __init__(self, automaton: Automaton, capacity: int = CAPACITY) -> None:
        self._automaton, self._capacity = automaton, capacity
        self._root_mask = automaton.always_read
        self._roots: dict[int, Tree] = {}
        self.size = 0

    def react(self, percept: int) -> Reaction:
        tree = self._roots.get(percept & self._root_mask)
        while tree is not None:
            mask, below, sample, _ = tree
            if mask is None:
                if (percept ^ sample) & below.reads:
                    break
                return below  # type: ignore[no-any-return]
            tree = below.get(percept & mask)
        return self._learn(percept)

    def samples(self) -> list[int]:
        """A percept for each reaction in the cache."""
        trees, percepts = list(self._roots.values()), []
        while trees:
            mask, below, sample, _ = trees.pop()
            if mask is None:
                percepts.append(sample)
            else:
                trees += below.values()
        return percepts

    def _learn(self, percept: int) -> Reaction:
        reaction, masks = self._automaton.react_watched(percept)
        if self.size >= self._capacity:
            self._roots.clear()
            self.size = 0
        self.size += 1
        leaf: Tree = (None, reaction, percept, 0)
        siblings, key, checked = self._roots, percept & self._root_mask, 0
        while (tree := siblings.get(key)) is not None:
            mask, below, sample, depth = tree
            difference = percept ^ sample
            for index in range(checked, len(masks) if mask is None else min(depth, len(masks))):
                if difference & (fork := masks[index]):
                    branches = {sample & fork: tree, percept & fork: leaf}
                    siblings[key] = (fork, branches, sample, index)
                    return reaction
            if mask is None:
                break
            siblings, key, checked = below, percept & mask, depth
        siblings[key] = leaf
        return reaction
