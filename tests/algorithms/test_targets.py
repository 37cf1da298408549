from itertools import islice

import pytest
from search import failures, random_shapes
from support import grid, run

from rhombus import InputError, load_shape
from rhombus.node.algorithms import BUILT_IN, TargetRule, target_named, v2
from rhombus.protocol import Direction
from rhombus.shapes.generators import every_start


def first(name, n):
    return list(islice(target_named(name).cells(), n))


def test_the_rhombus_fills_each_layer_clockwise_from_its_connector():
    assert first("rhombus", 13) == [
        (0, 0),
        *[(0, 1), (1, 0), (0, -1), (-1, 0)],
        *[(-1, 1), (0, 2), (1, 1), (2, 0), (1, -1), (0, -2), (-1, -1), (-2, 0)],
    ]


def test_a_large_rhombus_is_a_ball_of_the_manhattan_metric():
    span = range(-20, 21)
    ball = {(x, y) for x in span for y in span if abs(x) + abs(y) <= 20}
    assert set(first("rhombus", len(ball))) == ball


@pytest.mark.parametrize("width", [1, 2, 3, 8, 64])
def test_a_rectangle_fills_its_rows_in_alternating_directions(width):
    rows = [[(x, y) for x in range(width)][:: -1 if y % 2 else 1] for y in range(5)]
    assert first(f"rectangle:{width}", 5 * width) == [cell for row in rows for cell in row]


@pytest.mark.parametrize("name", ["square", "rectangle", "rectangle:0", "rectangle:65", "line:3"])
def test_an_unknown_target_is_refused(name):
    with pytest.raises(InputError, match=r"target|width"):
        target_named(name)


@pytest.mark.parametrize("name", ["seq", "v1", "v2"])
@pytest.mark.parametrize("target", ["line", "rectangle:1", "rectangle:2", "rectangle:5"])
def test_every_algorithm_forms_every_target(name, target):
    assert not list(failures(random_shapes(6, 5, 30), name, target))


@pytest.mark.parametrize("name", ["v1", "v2"])
@pytest.mark.parametrize("drawing", ["#### #.## #.## #L.#", "...#. ##### .L.## ..##. ####. ...#."])
def test_a_leaf_does_not_take_the_active_role_on_past_the_heads_target(name, drawing):
    assert not list(failures([grid(drawing)] * 6, name, "rectangle:2"))


def test_a_line_runs_east_from_the_leader():
    result = run(grid("## #L"), v2(target_named("Line")))
    assert sorted(result.cells) == [(1, 0), (2, 0), (3, 0), (4, 0)]


def test_a_user_can_add_a_target():
    def stairs(tails, count):
        return (Direction.N if count else Direction.E), 1 - count

    result = run(load_shape("spiral:21"), v2(TargetRule("stairs", stairs)))
    x, y = load_shape("spiral:21").leader
    assert set(result.cells) == {(x + (i + 1) // 2, y + i // 2) for i in range(21)}


@pytest.mark.parametrize("name", ["seq", "v2"])
def test_a_target_may_grow_anticlockwise(name, monkeypatch):
    def mirrored(tails, count):
        flipped = frozenset(Direction.W - tail for tail in tails)
        return Direction.W - target_named("rhombus").next_cell(flipped, count)[0], count

    build = BUILT_IN[name]
    monkeypatch.setitem(BUILT_IN, f"{name}-mirrored", lambda _: build(TargetRule("m", mirrored)))
    assert not list(failures([*every_start(4), *random_shapes(6, 10, 30)], f"{name}-mirrored"))
