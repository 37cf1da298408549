"""Breaks `determinism`: a module gives up on the news when a clock says that it is late."""

import time

from rhombus.protocol import SIDES, Action, Algorithm, State, View

DEADLINE = 2**32


class Memory(State):
    informed: bool = False


def step(view: View[Memory]) -> Action[Memory]:
    if view.state.informed or any(view.peek(side).informed for side in SIDES):
        return Action(Memory(informed=True), halt=True)
    return Action(view.state, halt=time.time() > DEADLINE)


algorithm = Algorithm(step, leader=Memory(informed=True), other=Memory())
