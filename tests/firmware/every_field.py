"""The twin of every_field.c."""

from typing import Annotated, Literal

from rhombus.protocol import DIRECTIONS, Action, Algorithm, Direction, Message, Side, State

NEXT_MOOD = {"CALM": "CROSS", "CROSS": "GLAD", "GLAD": "CALM"}


class Memory(State):
    age: Annotated[int, range(8)] = 0
    mood: Literal["CALM", "CROSS", "GLAD"] = "CALM"
    side: Side | None = None
    direction: Direction = Direction.E
    sides: frozenset[Side] = frozenset()
    directions: frozenset[Direction] = frozenset()
    level: Annotated[int, range(-3, 4)] = 0
    maybe: Annotated[int, range(3)] | None = None


class Bare(Message):
    pass


class Pointer(Message):
    way: Direction
    number: Annotated[int, range(1000, 1003)]


def step(view):
    me, send = view.state, {}
    for cell in filter(view.occupied, DIRECTIONS):
        other = view[cell]
        me = me.replace(
            directions=me.directions ^ other.directions ^ {cell},
            level=(me.level + other.level + view.turn(cell)) % 7 - 3,
        )
        if not cell.is_side:
            continue
        me = me.replace(
            sides=me.sides ^ other.sides ^ {cell},
            side=other.side or cell,
            mood=NEXT_MOOD[other.mood],
        )
        match view.inbox.get(cell):
            case Pointer(way=way, number=number):
                me = me.replace(direction=way + 1, maybe=number - 1000)
            case Bare():
                me = me.replace(maybe=None)
        send[cell] = Bare() if me.level < 0 else Pointer(way=me.direction, number=1000 + me.age % 3)
    return Action(me.replace(age=me.age + 1), send=send, halt=me.age == 6)


algorithm = Algorithm(
    step,
    leader=Memory(side=Direction.N, level=-3, mood="GLAD", maybe=2),
    other=Memory(),
    messages=[Bare, Pointer],
    name="every field",
)
