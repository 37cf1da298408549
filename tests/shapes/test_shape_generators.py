from collections import Counter
from random import Random

import pytest

from rhombus.coordinator.world.connectivity import holds_together_without
from rhombus.protocol.errors import InputError
from rhombus.shapes import format_grid, load_shape, parse_grid
from rhombus.shapes.erosion import Erosion

PICTURES = {
    "line:5": "L####",
    "chain:19": """
        ....##.
        .....#.
        ###..##
        #.###.#
        ##..###
        .L.....""",
    "spiral:15": """
        #####
        #...#
        #.###
        #....
        ##L..""",
}


def degree(shape, cell):
    return sum(abs(x - cell.x) + abs(y - cell.y) == 1 for x, y in shape.cells)


@pytest.mark.parametrize("spec", PICTURES)
def test_structured_shapes_look_as_documented(spec):
    assert load_shape(spec) == parse_grid(PICTURES[spec])


@pytest.mark.parametrize("name", ["line", "chain", "spiral"])
def test_structured_shapes_are_paths_led_from_one_end(name):
    assert len(load_shape(f"{name}:1")) == 1
    for n in range(2, 50):
        shape = load_shape(f"{name}:{n}")
        assert Counter(degree(shape, cell) for cell in shape.cells) == Counter({1: 2, 2: n - 2})
        assert degree(shape, shape.leader) == 1


@pytest.mark.parametrize(
    ("spec", "modules"),
    [
        ("percent:10x10:50", 50),
        ("percent:32x32:85", 870),
        ("percent:5x5:50", 13),
        ("percent:5x1:10", 1),
        ("percent:5x5:58", 15),  # 14.5, which is 14.499… in floating point
        ("percent:6x6:0", 1),
        ("percent:3x7:100", 21),
        ("percent:1x40:12.5", 5),
        (" Percent: 4 X 4 : 50% ", 8),
        ("perlin:1", 1),
        ("PERLIN:200", 200),
    ],
)
def test_random_shapes_have_exactly_the_modules_asked_for(spec, modules):
    assert [len(load_shape(spec, seed=seed)) for seed in range(3)] == [modules] * 3


def test_percent_stays_within_its_rectangle():
    shape = load_shape("percent:9x4:90")
    assert (max(x for x, _ in shape.cells), max(y for _, y in shape.cells)) == (8, 3)


@pytest.mark.parametrize("seed", range(10))
def test_erosion_removes_exactly_the_modules_that_the_rest_can_do_without(seed):
    chance, erosion = Random(seed), Erosion(9, 7)
    while len(erosion.occupied) > 1:
        place = chance.choice(sorted(erosion.occupied))
        removable = holds_together_without(place, erosion.occupied)
        assert erosion.try_to_remove(place) == removable


def test_percent_removes_modules_evenly_and_leads_from_any():
    # A 2 by 2 square less one module, under each of three leaders: 12 shapes, equally likely.
    seen = Counter(load_shape("percent:2x2:75", seed=seed) for seed in range(1200))
    assert len(seen) == 12
    assert all(65 < times < 135 for times in seen.values())


@pytest.mark.parametrize("spec", ["percent:8x8:50", "perlin:32"])
def test_each_seed_gives_its_own_shape(spec):
    assert len({load_shape(spec, seed=seed).cells for seed in range(-5, 5)}) == 10


@pytest.mark.parametrize(
    ("spec", "rows"),
    [
        ("percent:7x4:60", "...###. #...#.. #.#.##L #######"),
        ("perlin:16", "##..... ##..... .###... ..L#.#. ..##### ....#.."),
    ],
)
def test_a_seed_keeps_its_shape_so_that_published_runs_can_be_repeated(spec, rows):
    assert format_grid(load_shape(spec, seed=1)).split() == rows.split()


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("line:0", "1 or more"),
        ("line:-3", "1 or more"),
        ("chain:", "expected chain:N"),
        ("spiral:2.5", "expected spiral:N"),
        ("perlin:1000001", "1,000,000"),
        ("percent:10x10", "expected percent:WxH:P"),
        ("percent:0x10:50", "1 or more"),
        ("percent:10x10:101", "0 to 100"),
        ("percent:100000x100000:1", "1,000,000"),
        ("blob:10", "no such file, nor a generator .*spiral:N"),
    ],
)
def test_a_bad_generator_is_refused_by_name(spec, cause):
    with pytest.raises(InputError, match=f"^{spec}: .*{cause}"):
        load_shape(spec)
