"""Spreads the leader's number by messages, each repeated until its receiver shows that it came.

So it survives any rate of loss below 1. With --set repeat=false, one lost message can defeat it.
"""

from typing import Annotated

from rhombus import Snapshot
from rhombus.protocol import SIDES, Action, Algorithm, Message, State, View

Number = Annotated[int, range(16)]


class News(Message):
    number: Number


class Memory(State):
    number: Number | None = None


def algorithm(number: int = 7, repeat: bool = True) -> Algorithm[Memory]:
    def step(view: View[Memory]) -> Action[Memory]:
        known = view.state.number
        if known is None:
            return Action(Memory(number=next((n.number for n in view.inbox.values()), None)))
        unaware = [side for side in SIDES if view[side] == Memory(number=None)]
        news = dict.fromkeys(unaware, News(number=known))
        return Action(view.state, send=news, halt=not (unaware and repeat))

    def informed(snapshot: Snapshot) -> int:
        return snapshot.states.count(Memory(number=number))

    return Algorithm(
        step,
        leader=Memory(number=number),
        other=Memory(),
        messages=[News],
        success=lambda snapshot: informed(snapshot) == len(snapshot.cells),
        measures={"informed": informed},
    )
