"""Two modules travel in a straight line for ever, by taking turns to walk round each other."""

from rhombus.protocol import SIDES, Action, Algorithm, State


class Memory(State):
    first: bool = False
    lap: bool = False
    halfway: bool = False


def step(view):
    me = view.state
    side = next(side for side in SIDES if view.occupied(side))
    if (view.peek(side).lap == me.lap) != me.first:
        return Action(me)
    moved = Memory(first=me.first, lap=me.lap != me.halfway, halfway=not me.halfway)
    return Action(moved, move=side + 1, if_blocked=me)


algorithm = Algorithm(step, leader=Memory(first=True), other=Memory())
