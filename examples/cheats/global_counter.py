"""Breaks `hidden-state`: modules take turns at being red by counting in a global variable."""

from rhombus.protocol import Action, Algorithm, State, View

coloured = 0


class Memory(State):
    red: bool = False


def step(view: View[Memory]) -> Action[Memory]:
    global coloured
    coloured += 1
    return Action(Memory(red=coloured % 2 == 0), halt=True)


algorithm = Algorithm(step, leader=Memory(), other=Memory())
