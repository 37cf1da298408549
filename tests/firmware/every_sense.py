"""The twin of every_sense.c."""

from typing import Annotated

from rhombus.protocol import DIRECTIONS, Action, Algorithm, State


class Memory(State):
    age: Annotated[int, range(4)] = 0
    stirred: Annotated[int, range(256)] = 0


def step(view):
    me, coin = view.state, view.coin
    around = sum(view.obstacle(d) + 3 * view.marked(d) << d for d in DIRECTIONS)
    stirred = 7 * me.stirred + around + 5 * view.on_mark + coin + (coin >> 24)
    return Action(Memory(age=me.age + 1, stirred=stirred % 256), halt=me.age == 2)


labelled = {"food": Memory(stirred=7), "nest-2": Memory(age=1)}
algorithm = Algorithm(step, other=Memory(), labelled=labelled, coin_bits=32)
