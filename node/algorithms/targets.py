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
        return Target(self.name, self._weakly_convex_cells)

    def _weakly_convex_cells(self) -> Iterator[Cell]:
        """On a grid, that is to be connected, with no gap in any row or column."""
        filled: set[Cell] = set()
        columns: set[int] = set()
        rows: set[int] = set()
        for cell in self.cells():  # pragma: no branch (they never end)
            in_row, in_column = (
                not filled.isdisjoint(map(cell.neighbour, ways)) for ways in ((E, W), (N, S))
            )
            leaves_gap = (cell.y in rows and not in_row) or (cell.x in columns and not in_column)
            if cell in filled or leaves_gap or (filled and not (in_row or in_column)):
                why = "is filled already" if cell in filled else "leaves a gap"
                raise InputError(
                    f"the target {self.name!r} is not weakly convex: its cell number "
                    f"{len(filled) + 1:,}, {cell}, {why}. --target FILE forms any drawn shape"
                )
            filled.add(cell)
            columns.add(cell.x)
            rows.add(cell.y)
            yield cell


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
    raise InputError(f"unknown target {name!r}: use rhombus, line, rectangle:W, or a shape's file")
