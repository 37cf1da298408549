"""The compact parts of a recording: its boxes, its rows of numbers, and its tables."""

from __future__ import annotations

from array import array
from collections.abc import Hashable, Iterable, Iterator
from itertools import repeat
from typing import Generic, NamedTuple, TypeVar

from rhombus.protocol.geometry import OFFSETS

Point = tuple[int, int]
Spot = tuple[float, float]
T = TypeVar("T")

Y_LEG_FIRST = 8
"""Added to a convex transition's direction if its path starts northwards or southwards."""


def offset_of(move: int) -> Point:
    return OFFSETS[move % Y_LEG_FIRST]


class Box(NamedTuple):
    """The centres of the outermost cells."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def around(cls, cells: Iterable[Spot]) -> Box:
        xs, ys = zip(*cells, strict=True)
        return cls(min(xs), min(ys), max(xs), max(ys))

    def including(self, cells: Iterable[Spot]) -> Box:
        return Box.around([self[:2], self[2:], *cells])

    @property
    def longer_side(self) -> float:
        return max(self.east - self.west, self.north - self.south) + 1


class Events:
    """Rows of `width` numbers, in the order of the rounds that come after round `since`."""

    def __init__(self, width: int, since: int = 0) -> None:
        self.width, self.since = width, since
        self.numbers = array("I")
        self.ends = array("I", [0])
        """Where each round's rows end in `numbers`, from `since` to the last that has any."""

    def __len__(self) -> int:
        return len(self.numbers) // self.width

    def add(self, number: int, numbers: Iterable[int]) -> None:
        """All the rows of a later round, one after the other."""
        if skipped := number - self.since - len(self.ends):
            self.ends.extend(repeat(len(self.numbers), skipped))
        self.numbers.extend(numbers)
        self.ends.append(len(self.numbers))

    def of_round(self, number: int) -> Iterator[tuple[int, ...]]:
        numbers = self.numbers[self._end(number - 1) : self._end(number)]
        return zip(*[iter(numbers)] * self.width, strict=True)

    def after(self, number: int) -> Events:
        later, cut = Events(self.width, number), self._end(number)
        later.numbers = self.numbers[cut:]
        later.ends.extend(end - cut for end in self.ends[number - self.since + 1 :])
        return later

    @property
    def last_column(self) -> array[int]:
        return self.numbers[self.width - 1 :: self.width]

    @last_column.setter
    def last_column(self, numbers: array[int]) -> None:
        self.numbers[self.width - 1 :: self.width] = numbers

    def _end(self, number: int) -> int:
        return self.ends[min(max(number - self.since, 0), len(self.ends) - 1)]


class Table(Generic[T]):
    """Distinct values. A row holds a value's index."""

    def __init__(self) -> None:
        self.values: list[T] = []
        self.indices: dict[Hashable, int] = {}

    def add(self, key: Hashable, value: T) -> int:
        index = self.indices.setdefault(key, len(self.values))
        if index == len(self.values):
            self.values.append(value)
        return index

    def keep(self, used: Iterable[int]) -> dict[int, int]:
        """Drop every other value, and give the new index of each that stays."""
        anew = {old: new for new, old in enumerate(sorted(set(used)))}
        self.values[:] = [self.values[old] for old in anew]
        self.indices = {key: anew[old] for key, old in self.indices.items() if old in anew}
        return anew
