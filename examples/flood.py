"""The leader's news spreads to every module, one neighbour further in each round."""

from rhombus.protocol import SIDES, Action, Algorithm, State, View


class Memory(State):
    informed: bool = False


def step(view: View[Memory]) -> Action[Memory]:
    if view.state.informed or any(view.peek(side).informed for side in SIDES):
        return Action(Memory(informed=True), halt=True)
    return Action(view.state)


algorithm = Algorithm(step, leader=Memory(informed=True), other=Memory())
