"""Breaks `messages`: the news goes to every module in sight, those at a corner included."""

from rhombus.protocol import DIRECTIONS, Action, Algorithm, Message, State, View


class News(Message):
    pass


class Memory(State):
    informed: bool = False


def step(view: View[Memory]) -> Action[Memory]:
    if view.state.informed or view.inbox:
        news = {direction: News() for direction in DIRECTIONS if view.occupied(direction)}
        return Action(Memory(informed=True), send=news, halt=True)
    return Action(view.state)


algorithm = Algorithm(step, leader=Memory(informed=True), other=Memory(), messages=[News])
