import io
import re

import numpy as np
import pytest

from rhombus.coordinator.shape import Shape
from rhombus.protocol.errors import InputError
from rhombus.shapes import format_grid
from rhombus.shapes.sources import parse_shape

CLEAN = ".##.\n##..\n.L##\n"
SHAPE = Shape([(1, 2), (2, 2), (0, 1), (1, 1), (1, 0), (2, 0), (3, 0)], leader=(1, 0))


def read(text):
    return parse_shape(text.encode())


def separated(text, separator):
    return "\n".join(map(separator.join, text.splitlines()))


AS_PEOPLE_TYPE_IT = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "ragged": ".##\n##\n.L##",
    "indented": "    .##.\n    ##..\n    .L##",
    "indented and ragged": "\t.##\n\t##\n\t.L##",
    "unevenly indented": ".##.\n   ##..\n\t.L##",
    "padded": ".##. \n##..\t\n.L##\xa0",
    "blank lines": "\n\n.##.\n\n##..\n  \n.L##\n\n",
    "lower case": CLEAN.lower(),
    "X": CLEAN.replace("#", "X"),
    "x": CLEAN.replace("#", "x"),
    "blocks": CLEAN.replace("#", "█"),
    "digits": "0110\n1100\n0L11",
    "mixed symbols": "0X█.\n#1\n L#x",
    "spaces": " ##\n##\n L##",
    "spaces, indented": "     ##\n    ##\n     L##",
    "ones and spaces": " 11\n11\n L11",
    "spaced out": separated(CLEAN, " "),
    "commas": separated("0110\n1100\n0L11", ","),
    "semicolons": ";x;x;\nx;x;;\n;L;x;x\n;;;\n",
    "tabs": "\t#\t#\t\n#\t#\t\t\n\tL\t#\t#",
    "quoted cells": '"","#","#",""\n"#","#","",""\n"","L","#","#"',
    "rows in one column of a sheet": ".##.;;\n##..;;\n.L##;;\n",
    "quoted rows": '".##."\n"##.."\n".L##"',
}


@pytest.mark.parametrize("text", AS_PEOPLE_TYPE_IT.values(), ids=AS_PEOPLE_TYPE_IT)
def test_a_grid_reads_the_same_however_it_was_typed(text):
    assert read(text) == SHAPE


@pytest.mark.parametrize(
    "words",
    [
        "My shape",
        "# a comment",
        "#comment",
        "### Heading",
        "####Title####",
        "# L shape, 7 modules",
        "# x, y",
        "# v2",
        "// L",
        "10x10",
        "# 1",
        "2024-01-01",
        "12, 30",
        "Title\n-----",
        "# one\n#\n# two",
        "#######\n# box #\n#######",
        "```",
        "[draft]",
        "形状",
    ],
)
@pytest.mark.parametrize("layout", ["{words}\n{grid}", "{words}\n\n{grid}", "{grid}{words}\n"])
def test_words_above_or_below_are_not_modules(words, layout):
    assert read(layout.format(words=words, grid=CLEAN)) == SHAPE


@pytest.mark.parametrize("top", ["#", "#########"])
def test_a_row_of_modules_stays_one_under_a_comment(top):
    assert len(read(f"# comment\n{top}\nL\n")) == len(top) + 1


@pytest.mark.parametrize(
    ("text", "modules"),
    [
        ("1 111\n111 1", 8),
        ("my shape\n1 111\n111 1", 8),
        ("11\n10", 3),
        ("1", 1),
        ("10\n11\n01", 4),
        ("1 1 1 1\n1 0 0 1", 6),
    ],
)
def test_a_grid_of_digits_is_not_taken_for_coordinates(text, modules):
    assert len(read(text)) == modules


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp437", "cp850", "cp866"],
)
def test_a_grid_reads_the_same_in_any_encoding(encoding):
    text = "Größe\r\n" + CLEAN.replace("#", "█")
    assert parse_shape(text.encode(encoding, errors="replace")) == SHAPE


@pytest.mark.parametrize(
    ("encoding", "title"), [("cp1252", "Größe… \u2013 1"), ("cp1251", "Фигура"), ("gbk", "形状")]
)
def test_a_title_in_a_windows_code_page_is_passed_over(encoding, title):
    assert parse_shape(f"{title}\n{CLEAN}".encode(encoding)) == SHAPE


@pytest.mark.parametrize(
    "text", ["0110\n0110\n@@@@", "011\n01@\n1@11", "0,1,1,0\n0,1,1,0\n@,@,@,@"]
)
def test_pathfinders_static_modules_are_modules(text):
    shape = read(text)
    assert shape == read(".##.\n.##.\n####")
    assert '"static" is ignored' in shape.notes[0]


@pytest.mark.parametrize(
    "layout", ["@@@@@@@@\n{}\n@@@@@@@@", "@@@\n\n{}", "@@@\nMy title\n{}", "{}\n\n10 @", "{}\n@"]
)
def test_an_ornament_of_pathfinders_symbol_is_no_row(layout):
    assert read(layout.format("111\n1L0")) == read("###\n#L.")


@pytest.mark.parametrize("line", ["@@@@", "oooo", "~~", "abcd", "o o", "#### top row", "2222"])
@pytest.mark.parametrize("layout", ["{}\nL###", "L###\n\n{}"])
def test_no_line_that_could_be_a_row_is_dropped_without_a_note(line, layout):
    shape = read(layout.format(line))
    assert shape == read("L###")
    assert "not as modules" in shape.notes[0]


@pytest.mark.parametrize("title", ["My shape", "# a comment", "## Heading", "Staircase", "// L"])
def test_plain_words_need_no_note(title):
    assert read(f"{title}\n{CLEAN}").notes == ()


@pytest.mark.parametrize("style", ["%.18e", "%.1f", "%g", "%3d"])
@pytest.mark.parametrize("delimiter", [" ", ",", ";", "\t"])
@pytest.mark.parametrize("grid", ["1111\n1001\n1101", "1111\n1111"])
def test_a_matrix_reads_as_numpy_saves_it(grid, delimiter, style):
    file = io.StringIO()
    matrix = [list(map(int, row)) for row in grid.split()]
    np.savetxt(file, matrix, style, delimiter, header="my shape")
    assert read(file.getvalue()) == read(grid)


def test_a_narrow_matrix_with_decimals_is_one_if_it_cannot_be_coordinates():
    assert read("1,0;1,0\n1,0;0,0\n1,0;1,0") == read("##\n#.\n##")


def test_empty_rows_and_columns_count_towards_the_coordinates():
    assert read("....\n..L#\n....").cells == ((2, 1), (3, 1))


@pytest.mark.parametrize(
    ("text", "note"), [("10x10\nL#", "title or a comment.*line 1"), ("L#\n\n##", "blank lines")]
)
def test_a_close_call_is_reported(text, note):
    (reported,) = read(text).notes
    assert re.search(note, reported)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no modules"),
        ("...\n...", "no modules"),
        ("only words", "no modules: line 1"),
        ("title\nL#\n#L", r"line 3: two leaders, at \(1, 0\) and at \(0, 1\)"),
        ("L.\n.#", "2 pieces.*corner"),
        ("L #", "2 pieces"),
        ("1 1 1   1", "4 pieces"),
        ("L#\n..\n##", "2 pieces"),
        ("###\n#?#\n#L#", r"line 2, column 2: unknown symbol '\?'"),
        ("#o#\n#L#", "line 1, column 2: unknown symbol 'o'"),
        ("#L#\n#.2", "line 2, column 3: unknown symbol '2'"),
        ("#.# <- top row\n#L#", "line 1, column 5"),
        ("L#\n# a comment\n##", "line 2.*comments go above or below"),
        ("L,#,#\n###", "line 2.*separator"),
        ("L#\n#\x1b\n##", r"'\\x1b'"),
    ],
)
def test_a_faulty_grid_is_refused_with_its_cause_and_place(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_a_grid_is_written_as_its_bounding_box():
    moved = Shape([(x - 70, y + 10**12) for x, y in SHAPE.cells], leader=(-69, 10**12))
    assert format_grid(SHAPE) == format_grid(moved) == CLEAN


def test_a_grid_too_large_to_read_back_is_not_built():
    corner = Shape([(0, 0), *((i, 0) for i in range(1, 9000)), *((0, i) for i in range(1, 9000))])
    with pytest.raises(InputError, match=r"9,000 by 9,000.*\.csv"):
        format_grid(corner)


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize("kind", [int, float, bool, np.uint8])
@pytest.mark.parametrize(
    "grid", ["1111\n1001", f"{'1' * 50}\n{'10' * 25}"], ids=["short", "wrapped"]
)
def test_a_matrix_reads_as_numpy_prints_it(grid, kind, show):
    matrix = np.array([list(map(int, row)) for row in grid.split()], kind)
    assert read(show(matrix)) == read(grid)


def test_a_printed_array_of_pairs_is_coordinates():
    assert read(str(np.array([[-1, 5], [0, 5]]))).cells == ((-1, 5), (0, 5))


@pytest.mark.parametrize(
    ("matrix", "cause"), [(np.ones((40, 40)), "left out part"), (np.full((2, 4), 7), "not '7'")]
)
def test_a_printed_array_that_is_no_whole_matrix_says_why(matrix, cause):
    with pytest.raises(InputError, match=cause):
        read(str(matrix))


@pytest.mark.parametrize(
    "text",
    [
        ",0,1,2\n0,1,1,1\n1,1,0,0\n",
        "0,1,2\n1,1,1\n1,0,0\n",
        ",a,b,c\n0,True,True,True\n1,True,False,False\n",
        ";0;1;2\n7;1,0;1,0;1,0\n8;1,0;0,0;0,0\n",
        "   0  1  2\n0  1  1  1\n1  1  0  0\n",
    ],
)
def test_the_header_and_index_of_pandas_are_no_part_of_a_matrix(text):
    assert read(text) == read("###\n#..")
