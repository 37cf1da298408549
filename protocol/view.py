"""All that a module knows when it acts."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Generic, TypeVar

from .geometry import DIRECTIONS, Direction, Side
from .records import Message, Note, State, layout_of

S = TypeVar("S", bound=State)

OCCUPIED = 0b001
TURN = 0b110
TAG_BITS = 3


def slot_offsets(state_bits: int) -> tuple[int, ...]:
    """Where each adjacent cell starts in a percept, and lastly where the inbox does.

    From its lowest bit, a percept holds the module's own state, eight slots and the inbox. A slot
    is zero for an empty cell. Otherwise it holds a set bit, two bits of relative turn, and the
    neighbour's state turned into the observer's frame.
    """
    return tuple(state_bits + slot * (TAG_BITS + state_bits) for slot in range(9))


class View(Generic[S]):
    """A module's state, its eight adjacent cells and its inbox, all in its own frame.

    Directions inside a neighbour's state or a message are turned into that frame too.
    """

    __slots__ = ("_near", "_note", "_offsets", "_percept", "inbox", "state")

    state: S
    """The module's own state."""
    inbox: Mapping[Side, Message]
    """The messages sent to it in the previous round, by the side on which they arrived."""

    def __init__(
        self,
        kind: type[S],
        percept: int,
        offsets: tuple[int, ...],
        inbox: Mapping[Side, Message],
        note: Note,
    ) -> None:
        mask, of = (1 << layout_of(kind).bits) - 1, kind._of
        self.state, self.inbox = of(percept & mask), inbox
        self._percept, self._offsets, self._note = percept, offsets, note
        self._near = [
            of(percept >> start + TAG_BITS & mask, note, start + TAG_BITS) for start in offsets[:8]
        ]

    def occupied(self, direction: Direction) -> bool:
        bit = OCCUPIED << self._offsets[direction]
        self._note(bit)
        return self._percept & bit != 0

    def __getitem__(self, direction: Direction) -> S | None:
        """The state of the module in an adjacent cell, or None if it is empty."""
        return self._near[direction] if self.occupied(direction) else None

    def peek(self, direction: Direction) -> S:
        """Like `view[direction]`, but in an empty cell each field has its domain's first value.

        That is False, None, the empty set, an Enum's first member or the start of a range.
        """
        return self._near[direction]

    def turn(self, direction: Direction) -> int | None:
        """By how many quarter turns anticlockwise a neighbour's frame differs from this one."""
        if not self.occupied(direction):
            return None
        self._note(TURN << self._offsets[direction])
        return (self._percept >> self._offsets[direction] & TURN) >> 1

    def __repr__(self) -> str:
        lines = [f"self: {self.state}"]
        lines += [f"{d:>4}: {self[d]}, turn {self.turn(d)}" for d in DIRECTIONS if self.occupied(d)]
        lines += [f"from {side}: {message}" for side, message in self.inbox.items()]
        return "\n".join(lines)
