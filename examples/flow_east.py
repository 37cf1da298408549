"""A line of modules flows east for ever, and climbs over what is in its way.

The rearmost module walks along the top of the body, and settles at its front:

    . w .          . . .          . . w O        Where an obstacle keeps it from the front,
    # # #    ->    # # # w        # # # O        it settles on top, and the body turns north.
"""

from rhombus import Shape, Snapshot
from rhombus.protocol import SIDES, Action, Algorithm, Side, State, View


class Memory(State):
    east: Side | None = None
    """The leader's east, once word of it has come."""
    wall: Side | None = None
    """For a walker, the module on its right hand."""


def step(view: View[Memory]) -> Action[Memory]:
    me, walkers = view.state, view.having("wall")
    if me.east is None:
        return Action(Memory(east=next((view.peek(d).east for d in view.having("east")), None)))
    east, north, west, south = (me.east + eighths for eighths in (0, 2, 4, 6))
    if me.wall is None:
        body = [side for side in SIDES if view.occupied(side)]
        is_rearmost = body in ([east], [north]) and not walkers
        return Action(me.replace(wall=body[0]) if is_rearmost else me)

    ahead, diagonal = me.wall + 2, me.wall + 1
    if me.wall == west or (me.wall == south and view.obstacle(diagonal)):
        return Action(me.replace(wall=None))
    if ahead in walkers or diagonal in walkers:
        return Action(me)
    if view.occupied(ahead):
        return Action(me.replace(wall=ahead))
    if view.occupied(diagonal):
        return Action(me, move=ahead)
    return Action(me.replace(wall=me.wall - 2), move=diagonal)


def is_a_line_before_hills(shape: Shape) -> bool:
    """What rises to the line's row or above lies east of it, and does not overhang."""
    front, row = shape.cells[-1]
    return (
        len(shape) > 1
        and all(y == row for _, y in shape.cells)
        and all(x > front for x, y in shape.obstacles if y >= row)
        and all((x, y - 1) in shape.obstacles for x, y in shape.obstacles if y > row)
    )


def has_passed(snapshot: Snapshot) -> bool:
    """Whether all of it is east of where its rear began, and of every obstacle."""
    behind = snapshot.start.cells[0], *snapshot.start.obstacles
    return min(snapshot.cells).x > max(behind).x


algorithm = Algorithm(
    step,
    leader=Memory(east=SIDES[0]),
    other=Memory(),
    assumes=is_a_line_before_hills,
    until=has_passed,
)
