"""A whole trace in memory, as flat arrays that a page can take over as they are.

Cells count from the leader's first one, and every direction is the world's.
"""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from rhombus.coordinator.trace.header import TraceHeader
from rhombus.coordinator.trace.reader import Trace, TraceMessage, TraceRound
from rhombus.node.algorithms.targets import target_named
from rhombus.protocol.errors import InputError
from rhombus.protocol.geometry import DIRECTIONS, OFFSETS, Cell, Direction
from rhombus.protocol.layout import turned

Point = tuple[int, int]

MOST_EVENTS = 30_000_000
Y_LEG_FIRST = 8
"""Added to a convex transition's direction if its path starts northwards or southwards."""
DIRECTION_OF = {offset: direction for direction, offset in enumerate(OFFSETS)}


class Box(NamedTuple):
    west: int
    south: int
    east: int
    north: int

    @classmethod
    def around(cls, cells: Iterable[Point]) -> Box:
        xs, ys = zip(*cells, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))


class Events:
    """Rows of `width` numbers, a module first, in the order of the rounds."""

    def __init__(self, width: int) -> None:
        self.width = width
        self.numbers = array("I")
        self.ends = array("I", [0])
        """For each round from 0, where its rows end in `numbers`."""

    def __len__(self) -> int:
        return len(self.numbers) // self.width

    def of_round(self, number: int) -> Iterator[tuple[int, ...]]:
        numbers = self.numbers[self.ends[max(number - 1, 0)] : self.ends[number]]
        return zip(*[iter(numbers)] * self.width, strict=True)


class Recording:
    """Everything that happened in a run. States and messages are indices into tables."""

    def __init__(self, trace: Trace) -> None:
        self.header = header = trace.header
        self.origin = x0, y0 = header.cells[header.leader]
        self.cells = [(x - x0, y - y0) for x, y in header.cells]
        self.goal = _goal(header)
        self.states: list[dict[str, Any]] = []
        self.contents: list[tuple[str, dict[str, Any]]] = []
        """Each distinct message's type and fields."""

        self.moves = Events(2)
        """A module, and a direction with or without Y_LEG_FIRST."""
        self.blocked = Events(2)
        self.messages = Events(4)
        """The sender, the receiver, the direction from the one to the other, and the content."""
        self.changes = Events(2)
        """A module and its new state."""
        self.halts = Events(1)

        self._trace = trace
        self._state_index: dict[tuple[int, int], int] = {}
        self._content_index: dict[object, int] = {}
        self.first_states = [self._state(*pair) for pair in enumerate(header.states)]
        self.bounds = self._record_rounds()
        """Around the target and every cell that a module ever stands on."""
        self.rounds = len(self.moves.ends) - 1
        self.footer = trace.footer
        self.fault = self.footer.fault if self.footer else None

    @property
    def title(self) -> str:
        """Which algorithm ran, as one line of printable text."""
        return printable(self.header.algorithm) or "unnamed"

    @property
    def message_types(self) -> list[str]:
        """Those that were sent, in the order of their declaration."""
        sent = dict.fromkeys(name for name, _ in self.contents)
        return [name for name in dict.fromkeys([*self.header.message_types, *sent]) if name in sent]

    @property
    def fault_cell(self) -> Point | None:
        if self.fault is None or self.fault.cell is None:
            return None
        return self.fault.cell.x - self.origin.x, self.fault.cell.y - self.origin.y

    def _record_rounds(self) -> Box:
        cells = list(self.header.cells)
        occupied, visited = set(cells), set(cells)
        everything = self.moves, self.blocked, self.messages, self.changes, self.halts
        size = 0
        for played in self._trace.rounds():
            self._record(played, cells, occupied)
            for module, end in played.moves.items():
                occupied.remove(cells[module])
                occupied.add(end)
                visited.add(end)
                cells[module] = end
            for events in everything:
                events.ends.append(len(events.numbers))
            size += 1 + len(played.moves) + len(played.messages) + len(played.states)
            if size > MOST_EVENTS:
                raise InputError(
                    f"{self._trace.path} has over {MOST_EVENTS:,} rounds, moves, messages and "
                    f"changes of state, which is the limit; its first {played.number:,} lines fit"
                )
        x0, y0 = self.origin
        return Box.around(chain(self.goal, ((x - x0, y - y0) for x, y in visited)))

    def _record(self, played: TraceRound, cells: list[Cell], occupied: set[Cell]) -> None:
        for events, ends in (self.moves, played.moves), (self.blocked, played.blocked):
            for module, (x, y) in ends.items():
                from_x, from_y = cells[module]
                direction = DIRECTION_OF[x - from_x, y - from_y]
                if direction & 1 and (x, from_y) in occupied:
                    direction += Y_LEG_FIRST
                events.numbers.extend((module, direction))
        for message in played.messages:
            (x, y), (to_x, to_y) = cells[message.sender], cells[message.receiver]
            side, content = DIRECTION_OF[to_x - x, to_y - y], self._content(message)
            self.messages.numbers.extend((message.sender, message.receiver, side, content))
        for module, state in played.states.items():
            self.changes.numbers.extend((module, self._state(module, state)))
        self.halts.numbers.extend(played.halted)

    def _state(self, module: int, packed: int) -> int:
        key = packed, self.header.turns[module]
        index = self._state_index.setdefault(key, len(self.states))
        if index == len(self.states):
            self.states.append(self._trace.decode(*key))
        return index

    def _content(self, message: TraceMessage) -> int:
        turn = self.header.turns[message.sender]
        fields = {name: turned(value, turn) for name, value in message.fields.items()}
        index = self._content_index.setdefault((message.type, repr(fields)), len(self.contents))
        if index == len(self.contents):
            self.contents.append((message.type, fields))
        return index


class Board:
    """The modules after some round of a recording. It only goes forwards."""

    def __init__(self, recording: Recording) -> None:
        self.recording, self.round = recording, 0
        self.cells, self.states = list(recording.cells), list(recording.first_states)

    def advance_to(self, number: int) -> None:
        while self.round < number:
            self.round += 1
            for module, move in self.recording.moves.of_round(self.round):
                (x, y), (dx, dy) = self.cells[module], offset_of(move)
                self.cells[module] = x + dx, y + dy
            for module, state in self.recording.changes.of_round(self.round):
                self.states[module] = state


def offset_of(move: int) -> Point:
    return OFFSETS[move % Y_LEG_FIRST]


def directions_in(value: object) -> list[Direction]:
    """Where a field's value points, if anywhere."""
    if isinstance(value, frozenset):
        return [direction for direction in DIRECTIONS if direction in value]
    return [value] if isinstance(value, Direction) else []


def printable(text: str, longest: int = 80) -> str:
    """A name from a file, fit for one line of a picture or a terminal."""
    shown = "".join(c if c.isprintable() else " " for c in text[:longest]).strip()
    return shown + "..." * (len(text) > longest)


def _goal(header: TraceHeader) -> list[Point]:
    x0, y0 = header.cells[header.leader]
    if header.goal is not None:
        return sorted((x - x0, y - y0) for x, y in header.goal)
    try:
        return sorted(islice(target_named(header.target or "").cells(), len(header.cells)))
    except InputError:
        return []
