"""Breaks `compass`: each column finishes from the top down, but each module has its own north."""

from rhombus.protocol import Action, Algorithm, Direction, State, View


class Memory(State):
    done: bool = False


def step(view: View[Memory]) -> Action[Memory]:
    above = view[Direction.N]
    if above is None or above.done:
        return Action(Memory(done=True), halt=True)
    return Action(view.state)


algorithm = Algorithm(step, leader=Memory(), other=Memory())
