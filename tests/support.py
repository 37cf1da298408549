"""Shapes and throwaway algorithms for tests."""

from coordinator.shape import Shape
from protocol import Algorithm, State


def grid(text):
    """A shape drawn with `#`, `L` and `.`, rows apart by white space, the bottom left at (0, 0)."""
    rows = reversed(text.split())
    marks = {(x, y): mark for y, row in enumerate(rows) for x, mark in enumerate(row)}
    leader = next(cell for cell, mark in marks.items() if mark == "L")
    return Shape([cell for cell, mark in marks.items() if mark != "."], leader)


class Flag(State):
    leader: bool = False


def algorithm_of(step, **declared):
    """An algorithm whose only state says who leads."""
    return Algorithm(step, leader=Flag(leader=True), other=Flag(), name="test", **declared)
