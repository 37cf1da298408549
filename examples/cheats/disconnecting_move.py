"""Breaks `connectivity`: the leader steps round a neighbour, whether or not it is a bridge."""

from rhombus.protocol import SIDES, Action, Algorithm, State, View


class Memory(State):
    restless: bool = False


def step(view: View[Memory]) -> Action[Memory]:
    if view.state.restless:
        for wall in SIDES:
            if view.occupied(wall) and not (view.occupied(wall + 1) or view.occupied(wall + 2)):
                return Action(Memory(), move=wall + 1)
    return Action(Memory(), halt=True)


algorithm = Algorithm(step, leader=Memory(restless=True), other=Memory())
