"""Makes a shape on which something fails as small as it will go."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from rhombus.coordinator.shape import Shape, at_origin
from rhombus.protocol import SIDES, Cell
from rhombus.protocol.errors import InputError


def shrink(
    shape: Shape, fails: Callable[[Shape], object], go_on: Callable[[], bool] = lambda: True
) -> Shape:
    """A smaller shape that still fails, with its bottom left at (0, 0), or else `shape` itself.

    No module, row or column can be taken from it, unless `go_on` turned false first. It is the
    last shape for which `fails` was true.
    """
    passed: set[Shape] = set()
    while True:
        for candidate in _smaller(shape):
            if not go_on():
                return shape
            if candidate not in passed and fails(candidate):
                shape = candidate
                break
            passed.add(candidate)
        else:
            return shape


def _smaller(shape: Shape) -> Iterator[Shape]:
    for cells, leader in _cuts(shape):
        with suppress(InputError):
            yield at_origin(cells, leader)


def _cuts(shape: Shape) -> Iterator[tuple[list[Cell], Cell]]:
    """Fewer cells and a leader, the boldest cuts first. They may be in pieces."""
    cells, leader = _outwards(shape), shape.leader
    dropped = len(cells) // 2
    while dropped:
        yield cells[:-dropped], leader
        dropped //= 2
    if len(cells) == 1 + max(abs(cells[-1].x - leader.x), abs(cells[-1].y - leader.y)):
        return  # A line led from its end: every other cut gives one of those again.
    for cell in reversed(cells[1:]):
        yield [other for other in cells if other != cell], leader
    for heir in map(leader.neighbour, SIDES):
        yield cells[1:], heir
    for x in sorted({cell.x for cell in cells} - {leader.x}):
        closed = [Cell(cell.x - (cell.x > x), cell.y) for cell in cells if cell.x != x]
        yield closed, closed[0]
    for y in sorted({cell.y for cell in cells} - {leader.y}):
        closed = [Cell(cell.x, cell.y - (cell.y > y)) for cell in cells if cell.y != y]
        yield closed, closed[0]


def _outwards(shape: Shape) -> list[Cell]:
    """Breadth first from the leader, so that every prefix is connected."""
    order, left = [shape.leader], set(shape.cells) - {shape.leader}
    for cell in order:
        for beside in map(cell.neighbour, SIDES):
            if beside in left:
                left.remove(beside)
                order.append(beside)
    return order
