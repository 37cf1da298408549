"""Breaks `determinism`: a module picks its parent at random."""

from random import choice

from rhombus.protocol import SIDES, Action, Algorithm, Side, State, View


class Memory(State):
    informed: bool = False
    parent: Side | None = None


def step(view: View[Memory]) -> Action[Memory]:
    if view.state.informed:
        return Action(view.state, halt=True)
    if sides := [side for side in SIDES if view.peek(side).informed]:
        return Action(Memory(informed=True, parent=choice(sides)))
    return Action(view.state)


algorithm = Algorithm(step, leader=Memory(informed=True), other=Memory())
