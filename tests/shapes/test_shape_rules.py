from itertools import count

import pytest

from rhombus.coordinator import shape as shape_module
from rhombus.coordinator.shape import Shape
from rhombus.protocol.errors import InputError
from rhombus.shapes import parse_grid


def test_cells_are_sorted_whatever_order_they_came_in():
    shape = Shape([(1, 0), (0, 1), (0, 0)], (1, 0))
    assert shape.cells == ((0, 0), (0, 1), (1, 0))
    assert (len(shape), shape.leader, shape.notes) == (3, (1, 0), ())


@pytest.mark.parametrize(
    "picture",
    [
        "L",
        "#L#",
        "L#",  # a tie goes to the least x
        "#\nL",  # and before that to the least y
        "###\n#.#\n#L#",
        "#...\n#...\n#...\n#L##",
    ],
)
def test_without_a_leader_the_module_nearest_the_centroid_leads(picture):
    shape = parse_grid(picture.replace("L", "#"))
    assert shape == parse_grid(picture)
    assert shape.leader_is_automatic
    assert str(shape.leader) in shape.notes[0]


def test_the_centroid_is_exact_far_from_the_origin():
    far = 10**15 - 2
    assert Shape([(far + x, far) for x in range(3)]).leader == (far + 1, far)


def test_naming_a_leader_withdraws_only_the_note_about_choosing_one():
    shape = Shape([(0, 0), (1, 0)], notes=["from the reader"])
    renamed = shape.with_leader((1, 0))
    assert (renamed.leader, renamed.notes) == ((1, 0), ("from the reader",))
    assert shape.leader == (0, 0)


@pytest.mark.parametrize(
    ("cells", "leader", "cause"),
    [
        ([], None, "no modules"),
        ([(0, 0), (0, 0)], None, r"duplicate cell \(0, 0\)"),
        ([(0, 0), (1, 0)], (5, 0), r"\(5, 0\) is not on the shape.* nearest .*\(1, 0\)"),
        ([(0, 0), (1, 1)], None, r"2 pieces; \(0, 0\) and \(1, 1\) touch only at a corner"),
        ([(0, 1), (1, 0), (9, 9)], None, "3 pieces;.* touch only at a corner"),
        ([(0, 0), (0, 1), (1, 1), (3, 0)], None, r"2 pieces that do not touch.*\(3, 0\)"),
        ([(0, 0), (10**15, -(10**15))], None, "2 pieces"),
        ([(10**16, 0)], None, "too far out"),
        ([(0, 0, 0)], None, "two whole numbers"),
        ([(0.5, 0)], None, "two whole numbers"),
        ([(0, 0)], "00", "two whole numbers"),
    ],
)
def test_an_invalid_shape_is_refused_with_its_cause(cells, leader, cause):
    with pytest.raises(InputError, match=cause):
        Shape(cells, leader)


def test_the_limit_on_modules_is_exact_and_ends_an_endless_supply(monkeypatch):
    monkeypatch.setattr(shape_module, "MAX_MODULES", 10)
    assert len(Shape((x, 0) for x in range(10))) == 10
    with pytest.raises(InputError, match="more than 10 modules"):
        Shape((x, 0) for x in count())
