"""Labels, obstacles and marks in text grids, CSV and JSON."""

import random

import pytest

from rhombus import InputError, Shape, format_grid, load_shape, parse_grid, save_shape
from rhombus.shapes.sources import parse_shape

SCENE = Shape(
    [(0, 1), (1, 1), (2, 1)],
    (0, 1),
    labels={(2, 1): "food"},
    obstacles=[(x, 0) for x in range(5)],
    marks=[(0, 1), (4, 1)],
)
ROWS = "K#f.*\nOOOOO\n"
LEGEND = "legend: * = mark, O = obstacle, f = label food, K = leader on mark\n"
FLOOR = "".join(f"{x},0,obstacle\n" for x in range(5))
TABLE = f"x,y,role\n0,1,leader on mark\n1,1,module\n2,1,label food\n{FLOOR}4,1,mark\n"

SPELLINGS = {
    "grid": ROWS + LEGEND,
    "legend above, in a comment": f"A foot on the floor\n# {LEGEND}{ROWS}",
    "legend in lines": ROWS + LEGEND.replace(", ", "\nLegend: ").replace(" = ", "="),
    "other symbols": "@#7.é\n22222\nlegend: @ = Leader on a mark; 7 = module labelled food; "
    "é = MARK; 2 = obstacle; # = module.",
    "spaced out": "K # f . *\nO O O O O\n" + LEGEND,
    "spreadsheet": f'K;#;f;;*\nO;O;O;O;O\n"{LEGEND.strip()}";;;;',
    "table": TABLE,
    "table without a header": TABLE.removeprefix("x,y,role\n"),
    "table with spaces": TABLE.replace(",", " "),
    "mark in a row of its own": TABLE.replace("leader on mark", "1\n0,1,mark"),
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "cp1252"])
def test_a_scene_reads_the_same_in_every_spelling(text, encoding):
    shape = parse_shape(text.encode(encoding))
    assert (shape, shape.notes) == (SCENE, ())


def test_a_scene_is_written_as_one_would_draw_it(tmp_path):
    assert format_grid(SCENE) == ROWS + LEGEND
    assert save_shape(SCENE, tmp_path / "a.csv") == ()
    assert (tmp_path / "a.csv").read_text() == TABLE
    assert "holds no labels or terrain" in save_shape(SCENE, tmp_path / "a.json")[0]


@pytest.mark.parametrize("ending", [".txt", ".csv", ".json"])
def test_any_scene_reads_back_whole(ending, tmp_path):
    chance = random.Random(0)
    names = ["food", "Food", "mark", "on", "leader", "x", "y", "0", "1e5", "_a-b"]
    box = [(x, y) for x in range(-1, 4) for y in range(-1, 4)]
    for seed in range(100):
        cells = load_shape(f"perlin:{chance.randint(1, 6)}", seed=seed).cells
        scene = Shape(
            cells,
            chance.choice(cells),
            labels={cell: chance.choice(names) for cell in cells if chance.random() < 0.5},
            obstacles=set(chance.sample(box, chance.choice([0, 3, 25]))) - set(cells),
            marks=chance.sample(box, chance.choice([1, 9])),
        )
        save_shape(scene, path := tmp_path / f"scene{ending}")
        assert load_shape(path) == (scene.at_origin() if ending == ".txt" else scene)


def test_a_grid_with_too_few_letters_says_so_and_writes_nothing(tmp_path):
    labels = {(x, 0): f"n{x}" for x in range(60)}
    with pytest.raises(InputError, match=r"45 kinds.*\.csv or \.json"):
        save_shape(Shape(labels, labels=labels), tmp_path / "a.txt")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "text",
    [
        "L#\nOOOO",
        "O = obstacle\nOOOO\nL#",
        "Legend: # = module, L = leader, . = empty, S = start\nL#",
        "legend: X = obstacle\nLX",
        "x,y,leader,label,role\n0,0,1,food,mark\n1,0,0,nest,obstacle",
        '{"cubes":[{"x":0,"y":0},{"x":1,"y":0}],"obstacles":[[0,1]]}',
    ],
)
def test_a_file_that_only_resembles_a_scene_stays_plain_with_a_note(text):
    shape = parse_shape(text.encode())
    assert shape == parse_grid("L#")
    assert shape.source_notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("##\n#f\nL#", "line 2, column 2: unknown symbol 'f'.*legend"),
        ("Lf\nlegend: f = food", "'f = food' in the legend is passed over.*label NAME"),
        ("K#f.*\nOO?OO\n" + LEGEND, r"line 2, column 3: unknown symbol '\?'"),
        ("KL\n" + LEGEND, "line 1: two leaders"),
        ("LO#\n" + LEGEND, "2 pieces"),
        (TABLE + "1,1,obstacle", r"line 11: the module at \(1, 1\) \(line 3\) is in an obstacle"),
        (TABLE + "3,1,label two words", "line 11: .*a role"),
        ("x,y,z,role\n0,0,0,leader\n0,0,1,mark", "line 3: the shape is 3D"),
        ('{"cells":[[0,0]],"obstacle":[[1,1]]}', "unknown key 'obstacle'"),
        ('{"cells":[[0,0]],"version":2}', "version 2"),
        ('{"cells":[[0,0]],"marks":[[1]]}', r'"marks", entry 1: expected \[x, y\]'),
        ('{"cells":[[0,0]],"labels":[[0,0,"a"],[0,0,"b"]]}', "entry 2: a second label"),
        ('{"cells":[[0,0]],"labels":[[1,0,"a"]]}', "on no module"),
    ],
)
def test_a_faulty_scene_is_refused_with_its_cause_and_place(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_shape(text.encode())
