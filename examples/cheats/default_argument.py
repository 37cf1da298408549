"""Breaks `hidden-state`: a default argument is made once, so this list outlives every call."""

from rhombus.protocol import SIDES, Action, Algorithm, Side, State, View


class Memory(State):
    informed: bool = False
    parent: Side | None = None


def informed_sides(view: View[Memory], found: list[Side] = []) -> list[Side]:  # noqa: B006
    found += [side for side in SIDES if view.peek(side).informed]
    return found


def step(view: View[Memory]) -> Action[Memory]:
    if view.state.informed:
        return Action(view.state, halt=True)
    if sides := informed_sides(view):
        return Action(Memory(informed=True, parent=sides[0]))
    return Action(view.state)


algorithm = Algorithm(step, leader=Memory(informed=True), other=Memory())
