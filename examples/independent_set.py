"""Coins break the symmetry: no two chosen modules touch, and every other one touches one of them.

A module bids when its coin says so, and is chosen once it is the only bidder among its neighbours.
"""

from typing import Literal

from rhombus import Snapshot
from rhombus.protocol import SIDES, Action, Algorithm, Cell, State, View


class Memory(State):
    role: Literal["waiting", "bidding", "chosen", "covered"] = "waiting"


def step(view: View[Memory]) -> Action[Memory]:
    near = {view.peek(side).role for side in SIDES}
    if "chosen" in near:
        return Action(Memory(role="covered"), halt=True)
    if view.state.role == "bidding" and "bidding" not in near:
        return Action(Memory(role="chosen"), halt=True)
    return Action(Memory(role="bidding" if view.coin else "waiting"))


def chosen(snapshot: Snapshot) -> set[Cell]:
    modules = zip(snapshot.cells, snapshot.states, strict=True)
    return {cell for cell, state in modules if state.role == "chosen"}


def beside(cells: set[Cell]) -> set[Cell]:
    return {cell.neighbour(side) for cell in cells for side in SIDES}


def is_independent(snapshot: Snapshot) -> bool:
    return beside(cells := chosen(snapshot)).isdisjoint(cells)


def is_maximal(snapshot: Snapshot) -> bool:
    return beside(cells := chosen(snapshot)) | cells >= set(snapshot.cells)


algorithm = Algorithm(
    step,
    other=Memory(),
    coin_bits=1,
    invariant=is_independent,
    success=is_maximal,
    measures={"chosen": lambda snapshot: len(chosen(snapshot))},
)
