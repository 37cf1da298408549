"""The starts that an audit tries, the smallest first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from rhombus.coordinator.shape import Shape, at_origin
from rhombus.coordinator.world import draw_turns

from ..shapes import load_shape, parse_grid
from ..shapes.generators import every_start

EVERY_START_UP_TO = 4

# Holes, critical pairs, and leaders that are enclosed or hold everything together.
AWKWARD = (
    ".#. #L# .#.",
    "##. #.# #L#",
    "### #.# L##",
    "### #L# ###",
    "#.#.# ##L## #.#.#",
    "#### #..# #L.# ####",
    ".### ##.# #.## L##.",
    "##### #.#.# ##L## #.#.# #####",
    "##### ##### ##.## ##### ####L",
)
SMALL = ("percent:3x2:84", "percent:3x3:67", "percent:4x3:60", "percent:4x4:50", "percent:4x4:75")
SMALL_DRAWS = 8
LARGER = (
    *("line:9", "spiral:13", "perlin:14", "chain:17", "percent:5x5:70", "percent:5x5:85"),
    *("perlin:20", "percent:7x7:40", "percent:6x6:60", "line:24", "spiral:28", "percent:6x6:90"),
    *("chain:34", "perlin:40", "percent:9x9:60"),
)
LARGEST = ("percent:14x14:50", "percent:18x18:85")
# Each is past a width that a counter is likely to have, and four times the one before.
LINE_LENGTHS = (70, 280, 1_120, 4_480, 17_920, 71_680)


class Case(NamedTuple):
    """One run. As it comes, it is what `rhombus run` does with this shape and seed."""

    shape: Shape
    seed: int
    aligned: bool = False
    """Whether all modules share the leader's frame."""
    reorder: int = 0
    """Added to the seed for the order of conflicts, and not for the frames."""

    @property
    def turns(self) -> list[int]:
        return [0] * len(self.shape) if self.aligned else draw_turns(self.shape, self.seed)

    @property
    def twin(self) -> Case:
        """The same run in the other kind of frames."""
        return self._replace(aligned=not self.aligned)


def spread(seed: int) -> Iterator[Case]:
    shapes = [
        *every_start(EVERY_START_UP_TO),
        *(parse_grid(rows.replace(" ", "\n")) for rows in AWKWARD),
        *(load_shape(name, seed=seed + draw) for name in SMALL for draw in range(SMALL_DRAWS)),
        *(load_shape(name, seed=seed) for name in LARGER),
    ]
    for index, shape in enumerate(sorted(shapes, key=len)):
        yield Case(shape, seed + index)


def rotations(shape: Shape) -> Iterator[Shape]:
    for _ in range(4):
        yield shape
        x, y = shape.leader
        shape = at_origin([(-y, x) for x, y in shape.cells], (-y, x))
