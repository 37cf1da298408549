"""The physical world: where the modules are, what each one sees, and what its actions do.

It knows no algorithm. It keeps each module's percept up to date as things change, so the work
of a round follows the activity in it and not the number of modules.
"""

from __future__ import annotations

import random
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import NamedTuple

from rhombus.protocol.automaton import EVERYTHING, Automaton, Reaction
from rhombus.protocol.errors import Violation
from rhombus.protocol.geometry import DIRECTIONS, Cell
from rhombus.protocol.records import pack
from rhombus.protocol.view import TAG_BITS

from ..shape import Shape
from .connectivity import holds_together_without
from .goal import goal_of
from .grid import STEPS, Grid, Place
from .moves import Move, legal_move, settle

CACHED_STATES = 1 << 14
NOBODY = (0, 0, 0, 0)


class Round(NamedTuple):
    """What happened in one round. A message is (sender, receiver, code)."""

    number: int
    moves: list[Move]
    blocked: list[Move]
    messages: list[tuple[int, int, int]]
    states: list[tuple[int, int]]
    halted: list[int]


def draw_turns(shape: Shape, seed: int) -> list[int]:
    """A private frame for each module. The leader's is the world's."""
    draw = random.Random(f"frames {seed}").random
    return [int(4 * draw()) * (cell != shape.leader) for cell in shape.cells]


class World:
    """One run's modules, each known by its index in the shape."""

    def __init__(self, shape: Shape, automaton: Automaton, turns: Sequence[int], seed: int) -> None:
        self.automaton, self.grid, self.turns = automaton, Grid(shape.leader), list(turns)
        self.leader = shape.cells.index(shape.leader)
        self.places = [self.grid.place(cell) for cell in shape.cells]
        self.at = {place: module for module, place in enumerate(self.places)}
        self.states = [pack(automaton.algorithm.other)] * len(shape)
        self.states[self.leader] = pack(automaton.algorithm.leader)
        self.halted: set[int] = set()
        self.awake = set(range(len(shape)))
        """The modules that may act in the next round. Every other one would do nothing."""
        self.rounds = self.moves = self.messages = self.actions = 0
        target = automaton.algorithm.target
        self.goal = goal_of(target, len(shape), shape.leader) if target else None
        """The cells that the algorithm declares that it will fill, if it has a target."""

        self._draw = random.Random(f"conflicts {seed}").random
        self._reads = [EVERYTHING] * len(shape)
        self._with_mail: list[int] = []
        self._slots = lru_cache(CACHED_STATES)(self._slots_by_observer)
        self._arrival = lru_cache(CACHED_STATES)(automaton.arrival)
        self._appearance = list(map(self._slots, self.states, self.turns))
        # For each direction: the step there, and where its slot lies in each of the four frames.
        self._outwards = [(STEPS[d], self._offsets_of(d)) for d in DIRECTIONS]
        self._inwards = [(STEPS[d], self._offsets_of(d.opposite)) for d in DIRECTIONS]
        self._slot_mask = (1 << TAG_BITS + automaton.layout.bits) - 1
        self.percepts = [self._look(module) for module in range(len(shape))]

    def cell(self, module: int) -> Cell:
        return self.grid.cell(self.places[module])

    def neighbour(self, module: int, direction: int) -> int | None:
        """The module adjacent to another in a direction of that one's own frame."""
        return self.at.get(self.places[module] + STEPS[direction + 2 * self.turns[module] & 7])

    def play(self, reactions: Iterable[tuple[int, Reaction]]) -> Round | None:
        """Carry out one round, given the reactions of at least the awake modules, in their order.

        Returns None, and counts no round, if nothing can change any more. A violation leaves the
        modules and the counts as they were.
        """
        states, reads = self.states, self._reads
        changes: list[tuple[int, int]] = []
        messages: list[tuple[int, int, int]] = []
        arrivals: list[tuple[int, int]] = []
        wishes: list[Move] = []
        outcomes: dict[int, tuple[int, int]] = {}
        halted: list[int] = []
        acting: set[int] = set()
        for module, (state, sends, move, if_blocked, halt, read) in reactions:
            reads[module] = read
            if sends:
                acting.add(module)
                self._post(module, sends, messages, arrivals)
            if move is not None:
                if halt:
                    raise Violation("action", "a module cannot move and halt at once", module)
                acting.add(module)
                direction = move + 2 * self.turns[module] & 7
                wishes.append(legal_move(module, self.places[module], direction, self.at))
                outcomes[module] = state, if_blocked
            elif state != states[module]:
                acting.add(module)
                changes.append((module, state))
            if halt:
                halted.append(module)
        if not (acting or halted or self._with_mail):
            return None

        granted, blocked = self._settle(wishes)
        self._check_connected(granted)
        for moves, was_blocked in (granted, False), (blocked, True):
            for wish in moves:
                if (state := outcomes[wish.module][was_blocked]) != states[wish.module]:
                    changes.append((wish.module, state))

        self.rounds += 1
        self.moves += len(granted)
        self.messages += len(messages)
        self.actions += len(acting)
        self.awake = acting
        self._update(granted, changes)
        self._deliver(arrivals)
        self.halted.update(halted)
        if self.halted:
            self.awake = self.awake - self.halted
        return Round(self.rounds, granted, blocked, messages, changes, halted)

    def _post(
        self,
        sender: int,
        sends: Iterable[tuple[int, int]],
        messages: list[tuple[int, int, int]],
        arrivals: list[tuple[int, int]],
    ) -> None:
        for side, code in sends:
            receiver = self.neighbour(sender, side)
            if receiver is None:
                there = DIRECTIONS[side] + 2 * self.turns[sender]
                detail = f"a message goes to the world's {there}, where there is no module"
                raise Violation("message", detail, sender)
            turn = self.turns[sender] - self.turns[receiver] & 3
            messages.append((sender, receiver, code))
            arrivals.append((receiver, self._arrival(code, side + 4 + 2 * turn & 7, turn)))

    def _settle(self, wishes: list[Move]) -> tuple[list[Move], list[Move]]:
        if len(wishes) < 2:
            return wishes, []
        return settle(sorted(wishes, key=lambda _: self._draw()))

    def _check_connected(self, moves: list[Move]) -> None:
        """Lift the movers out one by one.

        Each leans on a module that stands still, so if those are connected in the end, then the
        shape is so at every stage.
        """
        try:
            for move in moves:
                if not holds_together_without(move.start, self.at):
                    detail = "the modules that stand still are not side-connected"
                    raise Violation("connectivity", detail, move.module)
                del self.at[move.start]
        finally:
            for move in moves:
                self.at[move.start] = move.module

    def _update(self, moves: list[Move], changes: list[tuple[int, int]]) -> None:
        at, places, percepts, appearance = self.at, self.places, self.percepts, self._appearance
        for move in moves:
            del at[move.start]
        for move in moves:
            self._show(move.start, NOBODY)
        for module, state in changes:
            percepts[module] ^= self.states[module] ^ state
            self.states[module] = state
            appearance[module] = self._slots(state, self.turns[module])
            if places[module] in at:
                self._show(places[module], appearance[module])
        for move in moves:
            self._show(move.end, appearance[move.module])
        for move in moves:
            places[move.module], at[move.end] = move.end, move.module
        for move in moves:
            percepts[move.module] = self._look(move.module)

    def _show(self, place: Place, slots: tuple[int, ...]) -> None:
        """Tell the modules around a place what is there now, and wake those that had read it."""
        at, turns, percepts, mask = self.at, self.turns, self.percepts, self._slot_mask
        for step, offsets in self._inwards:
            observer = at.get(place + step)
            if observer is not None:
                turn, percept = turns[observer], percepts[observer]
                offset = offsets[turn]
                difference = (percept >> offset & mask ^ slots[turn]) << offset
                percepts[observer] = percept ^ difference
                if difference & self._reads[observer]:
                    self.awake.add(observer)

    def _look(self, module: int) -> int:
        percept, place, turn = self.states[module], self.places[module], self.turns[module]
        for step, offsets in self._outwards:
            other = self.at.get(place + step)
            if other is not None:
                percept |= self._appearance[other][turn] << offsets[turn]
        return percept

    def _deliver(self, arrivals: list[tuple[int, int]]) -> None:
        for module in self._with_mail:
            self.percepts[module] &= ~self.automaton.inbox_mask
            self.awake.add(module)
        self._with_mail = [receiver for receiver, _ in arrivals]
        for receiver, bits in arrivals:
            self.percepts[receiver] |= bits
            self.awake.add(receiver)

    def _slots_by_observer(self, state: int, turn: int) -> tuple[int, ...]:
        return tuple(self.automaton.slot(state, turn - observer & 3) for observer in range(4))

    def _offsets_of(self, direction: int) -> tuple[int, ...]:
        return tuple(self.automaton.offsets[direction - 2 * turn & 7] for turn in range(4))
