"""A line of modules that touches a block with one end wraps itself around it. No module leads.

The far end walks clockwise along the rest, and stops as soon as it touches the block. Nothing
that it could sweep before then is an obstacle, so it never has to look where it is going.
"""

from rhombus import Shape, Snapshot
from rhombus.protocol import DIRECTIONS, SIDES, Action, Algorithm, Cell, Side, State, View


class Memory(State):
    wall: Side | None = None
    """For a walker, the module on its right hand."""


def step(view: View[Memory]) -> Action[Memory]:
    if any(map(view.obstacle, DIRECTIONS)):
        return Action(Memory(), halt=True)
    wall, walkers = view.state.wall, view.having("wall")
    if wall is None:
        body = [side for side in SIDES if view.occupied(side)]
        return Action(Memory(wall=body[0] if len(body) == 1 and not walkers else None))

    ahead, diagonal = wall + 2, wall + 1
    if ahead in walkers or diagonal in walkers:
        return Action(view.state)
    if view.occupied(ahead):
        return Action(Memory(wall=ahead))
    if view.occupied(diagonal):
        return Action(view.state, move=ahead)
    return Action(Memory(wall=wall - 2), move=diagonal)


def around(cells: frozenset[Cell]) -> set[Cell]:
    return {cell.neighbour(direction) for cell in cells for direction in DIRECTIONS} - cells


def is_a_line_at_a_block(shape: Shape) -> bool:
    """The block is a rectangle, with room around it for every module."""
    xs, ys = ({cell[axis] for cell in shape.obstacles} for axis in (0, 1))
    if not xs or len(shape.obstacles) != (max(xs) - min(xs) + 1) * (max(ys) - min(ys) + 1):
        return False
    coat, ends = around(shape.obstacles), {shape.cells[0], shape.cells[-1]}
    is_straight = any(len({cell[axis] for cell in shape.cells}) == 1 for axis in (0, 1))
    touching = coat.intersection(shape.cells)
    return is_straight and len(touching) == 1 and touching <= ends and len(shape) <= len(coat)


def is_coated(snapshot: Snapshot) -> bool:
    return around(snapshot.start.obstacles).issuperset(snapshot.cells)


algorithm = Algorithm(step, other=Memory(), assumes=is_a_line_at_a_block, success=is_coated)
