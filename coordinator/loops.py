"""Notices a run that can only go round in circles, within a few periods and in little memory.

A fingerprint of the world follows each round's changes. Nivasch's stack keeps those fingerprints
that no smaller one has followed, so the smallest of a cycle is still there when it comes again.
A match is only a suspicion. The proof is that the whole world recurs one period later.
"""

from __future__ import annotations

from .world import Round, World


class Loops:
    def __init__(self, world: World) -> None:
        self._world = world
        self._states = [0] * len(world.places)
        self._places = [0] * len(world.places)
        self._sum = 0
        self._stack: list[tuple[int, int]] = []
        self._suspect: tuple[int, int, object] | None = None

    def period_after(self, played: Round) -> int | None:
        """The length of the loop, if this round proves that the run is in one."""
        number, moves, blocked, messages, states, halted, luck = played
        stack = self._stack
        if blocked or halted or luck.mattered:
            stack.clear()
            self._suspect = None
            return None
        for change in states:
            self._sum += (part := hash(change)) - self._states[change[0]]
            self._states[change[0]] = part
        for move in moves:
            self._sum += (part := hash(move[:3])) - self._places[move.module]
            self._places[move.module] = part
        fingerprint = hash((self._sum, *messages))

        if self._suspect and self._suspect[0] == number:
            _, period, before = self._suspect
            if before == self._world.configuration():
                return period
            self._suspect = None
        while stack and stack[-1][0] > fingerprint:
            stack.pop()
        if stack and stack[-1][0] == fingerprint:
            period = number - stack.pop()[1]
            self._suspect = self._suspect or (number + period, period, self._world.configuration())
        stack.append((fingerprint, number))
        return None
