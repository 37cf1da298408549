"""Breaks `moves`: the leader slides along one module, and a slide needs two in a row."""

from rhombus.protocol import SIDES, Action, Algorithm, State, View


class Memory(State):
    restless: bool = False


def step(view: View[Memory]) -> Action[Memory]:
    walls = [side for side in SIDES if view.occupied(side)]
    if view.state.restless and len(walls) == 1:
        return Action(Memory(), move=walls[0] + 2)
    return Action(Memory(), halt=True)


algorithm = Algorithm(step, leader=Memory(restless=True), other=Memory())
