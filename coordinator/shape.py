"""The configuration that a run starts from."""

from __future__ import annotations

import copy
import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import islice, pairwise

from rhombus.protocol.errors import InputError
from rhombus.protocol.geometry import Cell

MAX_MODULES = 1_000_000
# Traces are JSON, whose readers commonly hold whole numbers exactly only up to 2**53.
MAX_COORDINATE = 10**15


@dataclass(frozen=True, init=False)
class Shape:
    """Side-connected cells, sorted, and the one among them that holds the leader.

    Anything else is refused with an `InputError`. Without a `leader`, the module nearest the
    centroid leads, and `leader_is_automatic` says so.
    """

    cells: tuple[Cell, ...]
    leader: Cell
    leader_is_automatic: bool = field(compare=False, repr=False)
    _source_notes: tuple[str, ...] = field(compare=False, repr=False)

    def __init__(
        self,
        cells: Iterable[tuple[int, int]],
        leader: tuple[int, int] | None = None,
        *,
        notes: Iterable[str] = (),
    ) -> None:
        ordered = tuple(sorted(map(_as_cell, islice(cells, MAX_MODULES + 1))))
        _check(ordered)
        object.__setattr__(self, "cells", ordered)
        object.__setattr__(self, "_source_notes", tuple(notes))
        self._appoint(leader)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def notes(self) -> tuple[str, ...]:
        """What a person should be told about how the shape was read, a sentence each."""
        if not self.leader_is_automatic:
            return self._source_notes
        choice = f"no leader is marked, so the module nearest the centroid leads: {self.leader}"
        return (*self._source_notes, choice)

    def with_leader(self, leader: tuple[int, int]) -> Shape:
        """The same cells under another leader."""
        shape = copy.copy(self)
        shape._appoint(leader)
        return shape

    def _appoint(self, leader: tuple[int, int] | None) -> None:
        cell = _nearest_to_centroid(self.cells) if leader is None else _as_cell(leader)
        if cell not in self.cells:
            nearest = min(self.cells, key=lambda c: abs(c.x - cell.x) + abs(c.y - cell.y))
            raise InputError(
                f"the leader {cell} is not on the shape; the nearest module is at {nearest}"
            )
        object.__setattr__(self, "leader", cell)
        object.__setattr__(self, "leader_is_automatic", leader is None)


def at_origin(cells: Iterable[tuple[int, int]], leader: tuple[int, int]) -> Shape:
    """A shape where its text grid would put it."""
    xs, ys = zip(*cells, strict=True)
    west, south = min(xs), min(ys)
    moved = [(x - west, y - south) for x, y in zip(xs, ys, strict=True)]
    return Shape(moved, (leader[0] - west, leader[1] - south))


def check_size(modules: int) -> None:
    """Refuse too many modules. Readers and generators call this before they do the work."""
    if modules > MAX_MODULES:
        raise InputError(f"the shape has more than {MAX_MODULES:,} modules, which is the limit")


def _as_cell(pair: tuple[int, int]) -> Cell:
    try:
        x, y = pair
        return Cell(operator.index(x), operator.index(y))
    except (TypeError, ValueError):
        raise InputError(f"a cell is two whole numbers, x and y, not {pair!r}") from None


def _check(cells: Sequence[Cell]) -> None:
    if not cells:
        raise InputError("the shape has no modules")
    check_size(len(cells))
    for cell, following in pairwise(cells):
        if cell == following:
            raise InputError(f"duplicate cell {cell}")
    piece_of = _label_pieces(cells)
    if any(piece != cells[0] for piece in piece_of.values()):
        raise InputError(_describe_pieces(cells, piece_of))
    for cell in cells:
        if abs(cell.x) > MAX_COORDINATE or abs(cell.y) > MAX_COORDINATE:
            raise InputError(f"cell {cell} is too far out: coordinates end at ±{MAX_COORDINATE:,}")


def _label_pieces(cells: Sequence[Cell]) -> dict[tuple[int, int], Cell | None]:
    """Map each cell to the first cell of its side-connected piece."""
    piece_of: dict[tuple[int, int], Cell | None] = dict.fromkeys(cells)
    for first in cells:
        if piece_of[first] is not None:
            continue
        piece_of[first] = first
        reached: list[tuple[int, int]] = [first]
        while reached:
            x, y = reached.pop()
            for beside in (x + 1, y), (x, y + 1), (x - 1, y), (x, y - 1):
                if piece_of.get(beside, first) is None:
                    piece_of[beside] = first
                    reached.append(beside)
    return piece_of


def _describe_pieces(cells: Sequence[Cell], piece_of: dict[tuple[int, int], Cell | None]) -> str:
    firsts = [cell for cell in cells if piece_of[cell] == cell]
    summary = f"the shape is not connected: it is in {len(firsts):,} pieces"
    for cell in cells:
        for corner in Cell(cell.x + 1, cell.y - 1), Cell(cell.x + 1, cell.y + 1):
            if corner in piece_of and piece_of[corner] != piece_of[cell]:
                return (
                    f"{summary}; {cell} and {corner} touch only at a corner, "
                    "and modules hold together only along their sides"
                )
    return f"{summary} that do not touch; one holds {firsts[0]} and another {firsts[1]}"


def _nearest_to_centroid(cells: Sequence[Cell]) -> Cell:
    """By Manhattan distance, then least y, then least x. Scaled by n, so that ties are exact."""
    n = len(cells)
    sum_x, sum_y = sum(cell.x for cell in cells), sum(cell.y for cell in cells)
    return min(cells, key=lambda c: (abs(n * c.x - sum_x) + abs(n * c.y - sum_y), c.y, c.x))
