"""Target shapes, each as a small rule by which the Head finds the next cell to fill."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from rhombus.protocol import DIRECTIONS, Cell, Direction, Target
from rhombus.protocol.errors import InputError

E, NE, N, NW, W, SW, S, SE = DIRECTIONS
COUNTS = range(64)

NextCell = Callable[[frozenset[Direction], int], tuple[Direction, int]]


@dataclass(frozen=True)
class TargetRule:
    """A target that grows cell by cell, and is weakly convex at every size.

    `next_cell(tails, count)` gets the directions in which the newest cell has earlier ones, and a
    number from 0 to 63, at first 0. It gives the direction of the next cell, and the number to
    hand on to it. All directions are in the leader's frame.
    """

    name: str
    next_cell: NextCell

    def cells(self) -> Iterator[Cell]:
        cell, count = Cell(0, 0), 0
        filled: set[Cell] = set()
        while True:
            yield cell
            filled.add(cell)
            tails = frozenset(d for d in DIRECTIONS if cell.neighbour(d) in filled)
            direction, count = self.next_cell(tails, count)
            cell = cell.neighbour(direction)

    @property
    def target(self) -> Target:
        return Target(self.name, self.cells)


# Each layer runs clockwise, from the cell north of the previous layer's western tip.
_AROUND_THE_RHOMBUS: dict[frozenset[Direction], Direction] = {
    frozenset(): N,
    frozenset({S, E}): NE,
    frozenset({S}): SE,
    frozenset({S, W}): SE,
    frozenset({W}): SW,
    frozenset({N, W}): SW,
    frozenset({N}): NW,
    frozenset({N, E}): NW,
    frozenset({E}): N,
}


def _next_in_rhombus(tails: frozenset[Direction], count: int) -> tuple[Direction, int]:
    return _AROUND_THE_RHOMBUS[tails & {E, N, W, S}], 0


def _next_in_line(tails: frozenset[Direction], count: int) -> tuple[Direction, int]:
    return E, 0


def _next_in_rectangle(
    width: int, tails: frozenset[Direction], count: int
) -> tuple[Direction, int]:
    # Only the first row is counted. Each later one follows the row below it.
    if S not in tails:
        return (E, count + 1) if count + 1 < width else (N, 0)
    for way, below in (E, SE), (W, SW):
        if below in tails and way not in tails:
            return way, 0
    return N, 0


RHOMBUS = TargetRule("rhombus", _next_in_rhombus)
LINE = TargetRule("line", _next_in_line)


def rectangle(width: int) -> TargetRule:
    if not 1 <= width <= len(COUNTS):
        raise InputError(f"a rectangle's width must be from 1 to {len(COUNTS)}, not {width}")
    return TargetRule(f"rectangle:{width}", partial(_next_in_rectangle, width))


def target_named(name: str) -> TargetRule:
    match name.strip().lower().split(":"):
        case ["rhombus"]:
            return RHOMBUS
        case ["line"]:
            return LINE
        case ["rectangle", width] if width.isdecimal() and len(width) < 10:
            return rectangle(int(width))
    raise InputError(
        f"unknown target {name!r}: use rhombus, line or rectangle:W, as in rectangle:5"
    )
