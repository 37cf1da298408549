"""Breaks `termination`: each leaf takes one step, and one that is blocked at a corner is stuck."""

from enum import Enum

from rhombus.protocol import SIDES, Action, Algorithm, State, View

Phase = Enum("Phase", "READY WAITING DONE")


class Memory(State):
    phase: Phase = Phase.READY


DONE = Memory(phase=Phase.DONE)


def step(view: View[Memory]) -> Action[Memory]:
    if view.state.phase is Phase.WAITING:
        return Action(view.state)
    walls = [side for side in SIDES if view.occupied(side)]
    if view.state == DONE or len(walls) != 1:
        return Action(DONE, halt=True)
    if view.occupied(walls[0] + 1):
        return Action(DONE, move=walls[0] + 2, if_blocked=DONE)
    return Action(DONE, move=walls[0] + 1, if_blocked=Memory(phase=Phase.WAITING))


algorithm = Algorithm(step, leader=DONE, other=Memory())
