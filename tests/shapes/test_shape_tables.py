import pytest

from rhombus.coordinator.shape import Shape
from rhombus.protocol.errors import InputError
from rhombus.shapes.sources import parse_shape

SHAPE = Shape([(-1, 2), (0, 2), (0, 3)], leader=(0, 3))
CLEAN = "x,y,leader\n-1,2,0\n0,2,0\n0,3,1\n"

AS_PEOPLE_SAVE_IT = {
    "clean": CLEAN,
    "no header": "-1,2,0\n0,2,0\n0,3,1",
    "ragged": "-1,2\n0,2\n0,3,L",
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "padded": CLEAN.replace(",", " , ").replace("\n", " \n  "),
    "upper case": "X,Y,Leader\n-1,2,FALSE\n0,2,False\n0,3,TRUE",
    "German": "sep=;\nx;y;leader\n-1,00;2,00;FALSCH\n0,00;2,00;FALSCH\n0,00;3,00;WAHR",
    "quoted": '"x","y","leader"\n"-1","2",""\n"0","2",""\n"0","3","yes"',
    "other order": "leader,y,x\n0,2,-1\n0,2,0\n1,3,0",
    "other columns": 'name,x,y,is_leader\n"a, b",-1,2,no\n#2,0,2,no\nc,0,3,yes',
    "longer names": "pos_x,Y (cells),Leader?\n-1,2,\n0,2,\n0,3,x",
    "pandas": ",x,y,leader\n0,-1.0,2.0,False\n1,0.0,2.0,False\n2,0.0,3.0,True",
    "numpy": "# y x leader\n2.0e+00 -1.0e+00 0.0e+00\n2.0e+00 0.0e+00 0.0e+00\n3.0e+00 0 1.0e+00",
    "title": "Shape 1, 2024,,\n,,\n" + CLEAN + ",,\nExported today,,",
    "title that starts with numbers": "2024 12 shapes\n" + CLEAN,
    "title that names the columns": "cells: x, y\n" + CLEAN,
    "title and no header": "My shape\n\n-1;2\n0;2\n0;3;1",
    "comments": "# start\n-1,2\n# middle\n0,2 # here\n#9,9\n0,3,1",
    "away from the sheet's corner": ",,,,\n,,-1,2,\n,,0,2,\n,,0,3,1",
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "tuples": "(-1, 2)\n(0, 2)\n(0, 3), leader",
    "header in a comment": "# x y leader\n-1,2,0\n0,2,0\n0,3,1",
    "accounting": CLEAN.replace("-1", "(1)"),
    "accounting without a header": "(1);2;0\n0;2;0\n0;3;1",
    "accounting with decimals": CLEAN.replace("-1", '" (1.00)"'),
    "line breaks": 'a,x,y,"is\nleader",b\n"1\n\n""2""",-1,2,0,"3\n4"\n,0,2,0,5"\n,0,3,1,6"',
    "roles": "x y role\n-1 2 module\n0 2 Module\n0 3 leader",
    "flat z": "x,y,z,leader\n-1,2,5,0\n0,2,5,0\n0,3,5,1",
}


@pytest.mark.parametrize("text", AS_PEOPLE_SAVE_IT.values(), ids=AS_PEOPLE_SAVE_IT)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_reads_the_same_however_it_was_saved(text, encoding):
    assert parse_shape(text.replace("\n", "\r\n").encode(encoding)) == SHAPE


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("rows", [["0,0", "1,0", "1,1"], ["0,0,0", "1,0,1", "1,1,0"]])
def test_zeros_and_ones_in_up_to_three_columns_are_coordinates(rows, separator):
    text = "\n".join(rows).replace(",", separator)
    assert parse_shape(text.encode()) == Shape([(0, 0), (1, 0), (1, 1)], (1, 0))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("x,y\n", "no modules"),
        ("0,0\n1,0\n0,0", r"line 3: duplicate cell \(0, 0\), first given by line 1"),
        ("x,y,leader\n0,0,1\n1,0,1", r"line 3: two leaders.*line 2"),
        ("0,0\n1,", "line 2: y must be a whole number"),
        ("0,0\n1", "line 2: y must be a whole number"),
        ("O,0\n1,0\n2,0", "line 1: x must be a whole number, not 'O'"),
        ("x,y\n0,0\n1.5,0", "line 3: x must be a whole number, not '1.5'"),
        ("x,y\n0,0\nfoo,bar", "line 3: x must be a whole number"),
        ("x,y\n0,0\nbanana", "line 3: x must be a whole number"),
        ("x,y\n0,0\n#DIV/0!,1", "line 3: x must be a whole number, not '#DIV/0!'"),
        ("#N/A;0\n1;0", "line 1: x must be a whole number"),
        ("0,\n1,\n2,", "line 1: y must be a whole number"),
        ("x,y\nfoo,bar\n0,0", "line 2: x must be a whole number"),
        ("0,0\nsome words\n1,0", "line 2: x must be a whole number"),
        ("x,y\n0,0\n1e999,0", "line 3: x must be a whole number"),
        ("x,y,leader\n0,0,maybe", "line 2: the leader column .* not 'maybe'"),
        ('x,y,note\n0,0,"a\nb"\n1,?,c', "line 4: y must be a whole number"),
        ("x,y,a,b\n1,1,1,1\n1,1,1,1", "line 3: duplicate"),
        ("0,1\n0,0\n0,1", "line 3: duplicate.*pandas"),
        ("x,y,z\n0,0,0\n0,0,1", "line 3: the shape is 3D"),
        ("0,0,0\n0,0,1\n0,0,2", "line 2: duplicate.*3D"),
        ("1,1,1\n1,0,1\n1,1,1", "line 2: two leaders.*picture"),
        ("0,0,0,7\n1,0,0,8", "line 1: more than three columns need a header"),
        ("0,0\n1000000000000,1000000000000", "2 pieces"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause_and_line(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_shape(text.encode())


@pytest.mark.parametrize(
    ("text", "modules", "note"),
    [
        ("0,1\n0,0\n1,0", 3, "pandas"),
        ("y x role\n0 0 module", 1, "names y before x"),
        ("x,y,label\n0,0,food", 1, "'label' is passed over"),
        ("x,y,kind\n0,0,\n1,0,obstacle", 2, "'kind' is passed over"),
        ('x,y\n"1,000",0', 1, "1,000 is read as 1"),
        ('x,y,note\n0,0,"\n1,0,"', 1, "line 2 runs on"),
    ],
)
def test_a_doubtful_reading_is_reported(text, modules, note):
    shape = parse_shape(text.encode())
    assert len(shape) == modules
    assert note in shape.notes[0]


def test_a_title_that_might_have_been_a_module_is_reported():
    shape = parse_shape(b"about 0,0\n1,0,L\n2,0")
    assert len(shape) == 2
    assert shape.notes == ("read as a title or a comment, and not as a module: line 1",)
