"""Elects a leader by erosion: candidates withdraw from the rim until one is left.

It needs --scheduler sequential. In step, the last two can withdraw together.
"""

from typing import Literal

from rhombus import Shape, Snapshot
from rhombus.protocol import SIDES, Action, Algorithm, Direction, State, View


class Memory(State):
    role: Literal["candidate", "follower", "leader"] = "candidate"


def step(view: View[Memory]) -> Action[Memory]:
    def stands(direction: Direction) -> bool:
        return view.occupied(direction) and view.peek(direction).role == "candidate"

    if not any(map(stands, SIDES)):
        return Action(Memory(role="leader"), halt=True)
    # The candidates around it form unbroken arcs. If there is just one, they hold together.
    arcs = sum(stands(side) and not (stands(side + 1) and stands(side + 2)) for side in SIDES)
    if arcs == 1:
        return Action(Memory(role="follower"), halt=True)
    return Action(view.state)


def leaders(snapshot: Snapshot) -> int:
    return sum(state.role == "leader" for state in snapshot.states)


def has_no_hole(shape: Shape) -> bool:
    """By Euler's formula: cells, less shared sides, plus blocks of two by two."""
    cells = set(shape.cells)
    sides = sum(((x + 1, y) in cells) + ((x, y + 1) in cells) for x, y in cells)
    blocks = sum({(x + 1, y), (x, y + 1), (x + 1, y + 1)} <= cells for x, y in cells)
    return len(cells) - sides + blocks == 1


algorithm = Algorithm(
    step,
    other=Memory(),
    assumes=has_no_hole,
    success=lambda snapshot: leaders(snapshot) == 1,
    measures={"leaders": leaders},
)
