"""One module walks once around the boundary that it stands on, and stops where it began."""

from enum import Enum

from rhombus.protocol import SIDES, Action, Algorithm, Side, State, View

Role = Enum("Role", "IDLE HOLDER PASSED WALKER DONE")


class Memory(State):
    role: Role = Role.IDLE
    side: Side | None = None
    """Where the token came from, where it went, or the wall that the walker holds on to."""


def walk(view: View[Memory], wall: Side) -> Action[Memory]:
    """One step with the wall on the right hand."""
    ahead, diagonal = wall + 2, wall + 1
    if view.occupied(ahead):
        return Action(Memory(role=Role.WALKER, side=ahead))
    if view.occupied(diagonal):
        return Action(Memory(role=Role.WALKER, side=wall), move=ahead)
    return Action(Memory(role=Role.WALKER, side=wall - 2), move=diagonal)


def step(view: View[Memory]) -> Action[Memory]:
    me = view.state
    near = {side: view.peek(side) for side in SIDES if view.occupied(side)}
    idle = [side for side in near if near[side].role is Role.IDLE]
    givers = [side for side in near if near[side] == Memory(role=Role.PASSED, side=side.opposite)]
    home = me.role is Role.WALKER and me.side in givers

    if home or not near or any(other.role is Role.DONE for other in near.values()):
        return Action(Memory(role=Role.DONE), halt=True)
    if me.role is Role.IDLE and givers:
        return Action(Memory(role=Role.HOLDER, side=givers[0]))
    if me.role is Role.HOLDER and idle:
        return Action(Memory(role=Role.PASSED, side=idle[0]))
    if me.role in (Role.HOLDER, Role.WALKER) and me.side is not None:
        return walk(view, me.side)
    return Action(me)


algorithm = Algorithm(step, leader=Memory(role=Role.HOLDER), other=Memory())
