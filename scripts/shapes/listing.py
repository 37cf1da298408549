"""Modules as a file lists them, kept with their places so that errors can point there."""

from __future__ import annotations

from collections.abc import Iterable

from rhombus.coordinator.shape import Shape, check_size
from rhombus.protocol.errors import InputError

Position = tuple[int, ...]


class Listing:
    """Collects positions. A place is a number in the file's own `unit`, such as "line"."""

    def __init__(self, unit: str) -> None:
        self.unit = unit
        self.places: dict[Position, int] = {}
        self.leader: Position | None = None

    def add(self, position: Position, place: int, *, leads: bool = False) -> None:
        if position in self.places:
            first = self.places[position]
            raise InputError(f"duplicate cell {position}, first given by {self.unit} {first}")
        if leads and self.leader:
            first = self.places[self.leader]
            raise InputError(
                f"two leaders, at {position} and at {self.leader} ({self.unit} {first}); "
                "a shape has one"
            )
        self.places[position] = place
        check_size(len(self.places))
        if leads:
            self.leader = position

    def shape(self, *, flat_axes: str = "z", notes: Iterable[str] = ()) -> Shape:
        """The shape. Positions of three numbers lose the first of `flat_axes` that is constant."""
        x, y = 0, 1
        if len(next(iter(self.places), ())) == 3:
            x, y = (axis for axis in range(3) if axis != self._constant_axis(flat_axes))
        leader = (self.leader[x], self.leader[y]) if self.leader else None
        return Shape(((at[x], at[y]) for at in self.places), leader, notes=notes)

    def _constant_axis(self, names: str) -> int:
        first = next(iter(self.places))
        strays = []
        for axis in map("xyz".index, names):
            stray = next((at for at in self.places if at[axis] != first[axis]), None)
            if stray is None:
                return axis
            strays.append(stray)
        raise InputError(
            f"{self.unit} {self.places[strays[0]]}: the shape is 3D, since {strays[0]} is off the "
            f"plane z = {first[2]} of the first module; only 2D shapes can be run"
        )
