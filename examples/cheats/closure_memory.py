"""Breaks `hidden-state`: a module waits for 100 rounds, and counts them in a closure."""

from collections.abc import Callable

from rhombus.protocol import Action, Algorithm, State, View


class Memory(State):
    pass


def waiting_for(rounds: int) -> Callable[[View[Memory]], Action[Memory]]:
    def step(view: View[Memory]) -> Action[Memory]:
        nonlocal rounds
        rounds -= 1
        return Action(view.state, halt=rounds <= 0)

    return step


algorithm = Algorithm(waiting_for(100), leader=Memory(), other=Memory())
