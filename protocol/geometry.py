"""Directions, private frames and cells.

Algorithms speak only in directions, each in the module's own frame. Cells belong to the
coordinator and to the declaration of a target.
"""

from __future__ import annotations

from enum import IntEnum
from functools import cached_property
from typing import Annotated, Literal, NamedTuple


class Direction(IntEnum):
    """One of the eight adjacent cells. Adding k turns it k eighths anticlockwise."""

    E = 0
    NE = 1
    N = 2
    NW = 3
    W = 4
    SW = 5
    S = 6
    SE = 7

    def __add__(self, eighths: int) -> Direction:
        return DIRECTIONS[int.__add__(self, eighths) & 7]

    def __sub__(self, eighths: int) -> Direction:
        return DIRECTIONS[int.__sub__(self, eighths) & 7]

    def __bool__(self) -> Literal[True]:
        # East is 0, and `if state.parent:` must not mistake it for None.
        return True

    def __repr__(self) -> str:
        return self.name

    __str__ = __repr__

    def __format__(self, spec: str) -> str:
        return format(self.name, spec)

    @cached_property
    def opposite(self) -> Direction:
        return self + 4

    @cached_property
    def is_side(self) -> bool:
        return not self & 1


Side = Annotated[Direction, "side"]
"""A direction that shares an edge with the module: E, N, W or S."""

DIRECTIONS: tuple[Direction, ...] = tuple(Direction)
SIDES: tuple[Side, ...] = DIRECTIONS[::2]
OFFSETS = ((1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1))


class Cell(NamedTuple):
    """A place on the grid: x grows eastwards and y northwards."""

    x: int
    y: int

    def neighbour(self, direction: Direction) -> Cell:
        dx, dy = OFFSETS[direction]
        return Cell(self.x + dx, self.y + dy)

    def __str__(self) -> str:
        return f"({self.x}, {self.y})"
