"""The configuration that a run starts from."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from protocol.geometry import Cell


@dataclass(frozen=True, init=False)
class Shape:
    """Side-connected cells, sorted, and the one among them that holds the leader."""

    cells: tuple[Cell, ...]
    leader: Cell

    def __init__(self, cells: Iterable[tuple[int, int]], leader: tuple[int, int]) -> None:
        object.__setattr__(self, "cells", tuple(sorted(Cell(*cell) for cell in cells)))
        object.__setattr__(self, "leader", Cell(*leader))

    def __len__(self) -> int:
        return len(self.cells)
