"""Invitations grow a breadth-first tree from the leader, which halts when the tree is whole."""

from rhombus.protocol import SIDES, Action, Algorithm, Message, Side, State, View


class Invite(Message):
    """Be my child, unless you have a parent."""


class Memory(State):
    root: bool = False
    joined: bool = False
    parent: Side | None = None
    done: bool = False


def step(view: View[Memory]) -> Action[Memory]:
    me = view.state
    neighbours = {side: view.peek(side) for side in SIDES if view.occupied(side)}

    if not me.joined:
        if not (me.root or view.inbox):
            return Action(me)
        invitations = {side: Invite() for side, other in neighbours.items() if not other.joined}
        parent = min(view.inbox, default=None)
        return Action(me.replace(joined=True, parent=parent), send=invitations)

    children = [other for side, other in neighbours.items() if other.parent == side.opposite]
    if all(other.joined for other in neighbours.values()) and all(c.done for c in children):
        return Action(me.replace(done=True), halt=True)
    return Action(me)


algorithm = Algorithm(step, leader=Memory(root=True), other=Memory(), messages=[Invite])
