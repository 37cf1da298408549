"""The rules of a round: who gets to act, and what their actions do.

The world knows no algorithm, and reads no field of any state. A round has two halves: `wake` says
whom to ask, and `play` takes their answers.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial
from typing import NamedTuple

from rhombus.protocol.automaton import EVERYTHING, Automaton, Reaction
from rhombus.protocol.errors import Violation
from rhombus.protocol.geometry import DIRECTIONS

from ..shape import Shape
from .chance import Chance, Luck, Victim
from .connectivity import holds_together_without
from .grid import STEPS
from .moves import Move, legal_move, settle
from .senses import Senses
from .start import first_states, goal_of

PERFECT = Luck()

Configuration = tuple[tuple[int, ...], tuple[int, ...], tuple[int, ...], tuple[int, ...]]
"""All that the future depends on, between rounds: places, percepts, who halted and who crashed."""


class Round(NamedTuple):
    """What happened in one round. A message is (sender, receiver, code)."""

    number: int
    moves: list[Move]
    blocked: list[Move]
    messages: list[tuple[int, int, int]]
    states: list[tuple[int, int]]
    """As `step` decided them, before any reset."""
    halted: list[int]
    luck: Luck


_round = partial(tuple.__new__, Round)  # a third of the cost of Round(...)


class World(Senses):
    def __init__(
        self, shape: Shape, automaton: Automaton, turns: Sequence[int], chance: Chance
    ) -> None:
        algorithm = automaton.algorithm
        self.first_states = first_states(shape, algorithm)
        super().__init__(shape, automaton, turns, self.first_states)
        self.shape, self.chance = shape, chance
        self.leader = None if algorithm.leader is None else shape.cells.index(shape.leader)
        target = algorithm.target
        self.goal = goal_of(target, len(shape), shape.leader) if target else None
        """The cells that the algorithm declares that it will fill, if it has a target."""
        self.imperfect = bool(chance.faults or chance.sequential or algorithm.coin_bits)
        self.halted: set[int] = set()
        """The modules that will never act again, crashed ones included."""
        self.crashed: set[int] = set()
        self.rounds = self.moves = self.messages = self.actions = 0
        self.last_round: Round | None = None
        self.luck = PERFECT
        """How chance has fallen so far in the current round."""
        self.order: Sequence[Move] = ()
        """The wishes of a round that is being carried out, in the order of serving."""

        self._due: dict[int, Reaction] = {}
        """What each module would do that is still waiting for its turn."""

    def wake(self, lockstep: bool = False) -> list[int]:
        """Begin a round. Gives the modules to ask, each with its coin in its percept."""
        modules = sorted(set(range(len(self.places))) - self.halted if lockstep else self.awake)
        if self.imperfect:
            self.luck = Luck()
            if bits := self.automaton.algorithm.coin_bits:
                for module in modules:
                    coin = self.chance.coin(self.rounds + 1, module, bits)
                    self.percepts[module] |= coin << self.automaton.coin_offset
        return modules

    def configuration(self) -> Configuration:
        halted, crashed = tuple(sorted(self.halted)), tuple(sorted(self.crashed))
        return tuple(self.places), tuple(self.percepts), halted, crashed

    def restore(self, configuration: Configuration, awake: Iterable[int] = ()) -> None:
        """Go back to a configuration, given who might do something in it. The counts run on."""
        places, percepts, halted, crashed = configuration
        self._put_back(places, percepts)
        self.halted, self.crashed, self._due = set(halted), set(crashed), {}
        self.awake = set(awake)

    def coin(self, module: int) -> int:
        return (self.percepts[module] & self.automaton.coin_mask) >> self.automaton.coin_offset

    def play(self, reactions: Iterable[tuple[int, Reaction]]) -> Round | None:
        """Carry out the round, given the reactions of the modules that were woken, in order.

        Returns None, and counts no round, if nothing can change any more. A violation leaves the
        modules and the counts as they were.
        """
        states, reads, imperfect = self.states, self._reads, self.imperfect
        if imperfect:
            asked = dict(reactions)
            reactions = self._activate(asked)
        changes: list[tuple[int, int]] = []
        messages: list[tuple[int, int, int]] = []
        arrivals: list[tuple[int, int]] = []
        wishes: list[Move] = []
        if_moved: dict[int, int] = {}
        if_failed: dict[int, int] = {}
        halted: list[int] = []
        acting: set[int] = set()
        for module, (state, sends, move, if_blocked, halt, read, _) in reactions:
            reads[module] = read
            if sends:
                acting.add(module)
                self._post(module, sends, messages, arrivals)
            if move is not None:
                if halt:
                    raise Violation("action", "a module cannot move and halt at once", module)
                acting.add(module)
                direction, place = move + 2 * self.turns[module] & 7, self.places[module]
                wishes.append(legal_move(module, place, direction, self.at, self.obstacles))
                if_moved[module], if_failed[module] = state, if_blocked
            elif state != states[module]:
                acting.add(module)
                changes.append((module, state))
            if halt:
                halted.append(module)
        luck = self.luck
        if not (acting or halted or self._with_mail or luck.mattered):
            return None

        granted: list[Move] = []
        blocked: list[Move] = []
        if wishes:
            granted, blocked = self._settle(wishes)
            for wish in granted:
                del if_failed[wish.module]
            for module, state in (if_moved | if_failed).items():
                if state != states[module]:
                    changes.append((module, state))

        self.moves += len(granted)
        self.messages += len(messages)
        self.actions += len(acting)
        self.awake = acting
        if imperfect:
            faults = self.chance.faults
            if messages and "loss" in faults:
                arrivals = self._lose(messages, arrivals)
            if "crash" in faults or "reset" in faults:
                self._break_down(sorted(acting.difference(halted)))
            if self.automaton.coin_mask:
                self._take_back_coins(asked)
        self._update(granted, changes)
        if luck.reset:
            self._update((), [(module, self.first_states[module]) for module in luck.reset])
        if arrivals or self._with_mail:
            self._deliver(arrivals, self._due)
        if halted or self.halted:
            self.halted.update(halted)
            self.awake = self.awake - self.halted
        self.rounds += 1
        self.last_round = _round((self.rounds, granted, blocked, messages, changes, halted, luck))
        return self.last_round

    def _activate(self, asked: dict[int, Reaction]) -> list[tuple[int, Reaction]]:
        """Find who is due, and give the reactions of those that get their turn."""
        due, luck = self._due, self.luck
        for module, reaction in asked.items():
            luck.mattered |= reaction.tossed
            if module in self._with_mail or reaction.acts(self.states[module]):
                due[module], self._reads[module] = reaction, EVERYTHING
            else:
                due.pop(module, None)
                self._reads[module] = reaction.reads
        luck.active, luck.skipped = self.chance.activate(self.rounds + 1, sorted(due))
        if due:
            luck.mattered |= len(luck.active) < len(due) or "skip" in self.chance.faults
        if self.automaton.coin_mask:
            luck.coins = [(module, self.coin(module)) for module in luck.active]
        return [(module, due.pop(module)) for module in luck.active]

    def _take_back_coins(self, asked: dict[int, Reaction]) -> None:
        """Whoever might do otherwise with the next coin stays awake."""
        for module, reaction in asked.items():
            self.percepts[module] &= ~self.automaton.coin_mask
            if reaction.tossed or module in self._due:
                self.awake.add(module)

    def _struck(self, fault: str, exposed: Sequence[Victim]) -> list[Victim]:
        if not exposed or fault not in self.chance.faults:
            return []
        self.luck.mattered = True
        return self.chance.struck(self.rounds + 1, fault, exposed)

    def _lose(
        self, messages: list[tuple[int, int, int]], arrivals: list[tuple[int, int]]
    ) -> list[tuple[int, int]]:
        links = [(sender, receiver) for sender, receiver, _ in messages]
        self.luck.lost = self._struck("loss", links)
        lost = set(self.luck.lost)
        return [arrival for link, arrival in zip(links, arrivals, strict=True) if link not in lost]

    def _break_down(self, exposed: list[int]) -> None:
        self.luck.crashed = self._struck("crash", exposed)
        self.luck.reset = self._struck("reset", exposed)
        self.crashed.update(self.luck.crashed)
        self.halted.update(self.luck.crashed)

    def _post(
        self,
        sender: int,
        sends: Iterable[tuple[int, int]],
        messages: list[tuple[int, int, int]],
        arrivals: list[tuple[int, int]],
    ) -> None:
        place, own_turn = self.places[sender], self.turns[sender]
        for side, code in sends:
            receiver = self.at.get(place + STEPS[side + 2 * own_turn & 7])
            if receiver is None:
                there = DIRECTIONS[side] + 2 * own_turn
                detail = f"a message goes to the world's {there}, where there is no module"
                raise Violation("message", detail, sender)
            turn = own_turn - self.turns[receiver] & 3
            messages.append((sender, receiver, code))
            arrivals.append((receiver, self.automaton.arrival(code, side + 4 + 2 * turn & 7, turn)))

    def _settle(self, wishes: list[Move]) -> tuple[list[Move], list[Move]]:
        """The granted and the blocked wishes. Those that slip are neither."""
        if self.imperfect and (slipped := set(self._struck("slip", [w.module for w in wishes]))):
            self.luck.slipped = [wish for wish in wishes if wish.module in slipped]
            wishes = [wish for wish in wishes if wish.module not in slipped]
        blocked: list[Move] = []
        if len(wishes) > 1:
            self.order = self.chance.order(self.rounds + 1, wishes)
            wishes, blocked = settle(self.order)
        self._check_connected(wishes)
        self.order = ()
        return wishes, blocked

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
