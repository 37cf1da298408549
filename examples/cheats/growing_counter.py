"""Breaks `memory`: the distance to the leader fits in a byte, until the shape is large."""

from typing import Annotated

from rhombus.protocol import SIDES, Action, Algorithm, State, View


class Memory(State):
    distance: Annotated[int, range(256)] | None = None


def step(view: View[Memory]) -> Action[Memory]:
    if view.state.distance is not None:
        return Action(view.state, halt=True)
    known = [hops for side in SIDES if (hops := view.peek(side).distance) is not None]
    return Action(Memory(distance=min(known) + 1) if known else view.state)


algorithm = Algorithm(step, leader=Memory(distance=0), other=Memory())
