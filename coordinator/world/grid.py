"""Cells as single integers, so that a step in any direction is one addition."""

from __future__ import annotations

from collections.abc import Container

from rhombus.protocol.geometry import OFFSETS, Cell

Place = int

# Odd and irregular, so that the places of a compact shape spread over a hash table. No run is
# long enough to travel half of it.
STRIDE = (1 << 40) + 40_503
STEPS = tuple(dx * STRIDE + dy for dx, dy in OFFSETS)


class Grid:
    """Converts between cells and places, which count from an origin."""

    def __init__(self, origin: Cell) -> None:
        self.origin = origin

    def place(self, cell: tuple[int, int]) -> Place:
        return (cell[0] - self.origin.x) * STRIDE + cell[1] - self.origin.y

    def cell(self, place: Place) -> Cell:
        x, y = divmod(place + STRIDE // 2, STRIDE)
        return Cell(self.origin.x + x, self.origin.y + y - STRIDE // 2)


def picture(
    occupied: Container[Place], centre: Place, obstacles: Container[Place], radius: int = 2
) -> str:
    """The cells around a module, north up, with `@` for itself and `O` for an obstacle."""

    def symbol(place: Place) -> str:
        if place in occupied:
            return "@" if place == centre else "#"
        return "O" if place in obstacles else "."

    span = range(-radius, radius + 1)
    return "\n".join(" ".join(symbol(centre + x * STRIDE - y) for x in span) for y in span)
