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


class Slots(Generic[S]):
    """Where one kind of state lies in a percept, worked out once for all its views."""

    def __init__(self, kind: type[S]) -> None:
        layout = layout_of(kind)
        self.kind, self.state_mask = kind, (1 << layout.bits) - 1
        self.offsets = slot_offsets(layout.bits)
        self.each = {
            name: [(d, field.mask << self.offsets[d] + TAG_BITS) for d in DIRECTIONS]
            for name, field in layout.fields.items()
        }
        self.all = {name: sum(mask for _, mask in masks) for name, masks in self.each.items()}


class View(Generic[S]):
    """A module's state, its eight adjacent cells and its inbox, all in its own frame.

    Directions inside a neighbour's state or a message are turned into that frame too.
    """

    __slots__ = ("_near", "_note", "_percept", "_slots", "inbox", "state")

    state: S
    """The module's own state."""
    inbox: Mapping[Side, Message]
    """The messages sent to it in the previous round, by the side on which they arrived."""

    def __init__(
        self, slots: Slots[S], percept: int, inbox: Mapping[Side, Message], note: Note
    ) -> None:
        self.state, self.inbox = slots.kind._of(percept & slots.state_mask), inbox
        self._slots, self._percept, self._note = slots, percept, note
        self._near: list[S | None] = [None] * 8

    def occupied(self, direction: Direction) -> bool:
        bit = OCCUPIED << self._slots.offsets[direction]
        self._note(bit)
        return self._percept & bit != 0

    def __getitem__(self, direction: Direction) -> S | None:
        """The state of the module in an adjacent cell, or None if it is empty."""
        return self.peek(direction) if self.occupied(direction) else None

    def peek(self, direction: Direction) -> S:
        """Like `view[direction]`, but in an empty cell each field has its domain's first value.

        That is False, None, the empty set, an Enum's first member or the start of a range.
        """
        state = self._near[direction]
        if state is None:
            slots = self._slots
            start = slots.offsets[direction] + TAG_BITS
            packed = self._percept >> start & slots.state_mask
            state = self._near[direction] = slots.kind._of(packed, self._note, start)
        return state

    def having(self, field: str) -> list[Direction]:
        """The directions of the modules in which a field is not at its domain's first value."""
        everywhere = self._slots.all[field]
        self._note(everywhere)
        found = self._percept & everywhere
        return [d for d, mask in self._slots.each[field] if found & mask] if found else []

    def turn(self, direction: Direction) -> int | None:
        """By how many quarter turns anticlockwise a neighbour's frame differs from this one."""
        if not self.occupied(direction):
            return None
        self._note(TURN << self._slots.offsets[direction])
        return (self._percept >> self._slots.offsets[direction] & TURN) >> 1

    def __repr__(self) -> str:
        lines = [f"self: {self.state}"]
        lines += [f"{d:>4}: {self[d]}, turn {self.turn(d)}" for d in DIRECTIONS if self.occupied(d)]
        lines += [f"from {side}: {message}" for side, message in self.inbox.items()]
        return "\n".join(lines)
