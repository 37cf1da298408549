"""With no leader, each module counts its turns, notes its mail, and passes its coin on."""

from typing import Annotated, Literal

from rhombus.protocol import SIDES, Action, Algorithm, Message, State


class Coin(Message):
    value: Annotated[int, range(4)]


class Memory(State):
    kind: Literal["plain", "fed"] = "plain"
    turns: Annotated[int, range(1 << 30)] = 0
    heard: Annotated[int, range(5**4)] = 0
    """The last inbox, as a digit for each side."""


def step(view):
    heard = sum((coin.value + 1) * 5 ** SIDES.index(side) for side, coin in view.inbox.items())
    send = {side: Coin(value=view.coin) for side in SIDES if view.coin and view.occupied(side)}
    me = view.state
    return Action(Memory(kind=me.kind, turns=me.turns + 1, heard=heard), send=send)


def algorithm(turns: int = 6):
    return Algorithm(
        step,
        other=Memory(),
        labelled={"food": Memory(kind="fed")},
        messages=[Coin],
        coin_bits=2,
        until=lambda snapshot: max(state.turns for state in snapshot.states) >= turns,
    )
