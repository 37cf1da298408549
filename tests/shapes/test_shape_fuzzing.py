"""Whatever the bytes, a reader gives a shape or an InputError that is safe to print."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rhombus.protocol.errors import InputError
from rhombus.shapes import format_grid, parse_grid
from rhombus.shapes.sources import parse_shape

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=200)
endings = st.sampled_from(["", ".json", ".xml"])

SAMPLES = {
    "grid": b"# title\n.##.\n##..\n.L##\n",
    "sheet": b';x;x;\n"x";x;;\n;L;x;x\n',
    "table": b'title\nx,y,leader\n0,0,1\n"1",0,0\n1,1.0,\n',
    "legend": b"LMf*\nOOOO\nlegend: O = obstacle, * = mark, M = module on mark, f = label food\n",
    "roles": b'x,y,role,note\n0,0,leader on mark,"a\nb"\n(1),0,label food\n1,0,obstacle\n',
    "own": b'{"cells":[[0,0]],"leader":[0,0],"labels":[[0,0,"a"]],"marks":[[1,1]]}',
    "matrix": b"1.0e+00 1.0 1.0 1.0\n1.0 0.0 0.0 1.0\n",
    "scenario": b"a\nb\nCUBE\n\n0,1,2,3,90\n\n0,0,0,0,0\n1,0,1,0,0\n\n*1,0,1,0,0\n",
    "plain picture": b"P2\n2 2\n9\n0 0\n0 9\n",
    "raw picture": b"P4\n2 2\n\xc0\x80",
    "cubes": b'{"_version":1,"cubes":[{"x":0,"y":0},{"x":1,"y":0}]}',
    "modules": b'{"order":2,"modules":[{"position":[0,0],"static":true}]}',
    "world": b'<?xml version="1.0"?><world gridSize="5,5,2"><blockList><block position="0,0,0"/>'
    b'<blocksLine line="1" values="11"/><blockBox boxOrigin="0,2,0" boxSize="2,2,1"/>'
    b"</blockList></world>",
}
TOKENS = [
    *(bytes([byte]) for byte in b'#.Lxy019-,;"\t\n\r <>&[]{}\x1b\xdb\xff'),
    *b"null 1e99 1e999 \\ud800 <!-- <!DOCTYPE \xc2\xb2 \xe2\x80\x83 \xc2\x85 \xd9\xa3".split(b" "),
]
fragments = st.lists(st.sampled_from(TOKENS), max_size=4).map(b"".join)


def check(data, ending=""):
    try:
        shape = parse_shape(data, ending)
    except InputError as error:
        message = str(error)
    else:
        message = "".join(shape.notes)
        assert len(parse_grid(format_grid(shape))) == len(shape)
    assert message.isprintable()


@seeded
@given(st.binary(), endings)
def test_arbitrary_bytes_give_only_input_errors(data, ending):
    check(data, ending)


@seeded
@given(st.text(), st.sampled_from(["utf-8", "utf-16", "utf-32"]), endings)
def test_arbitrary_text_gives_only_input_errors(text, encoding, ending):
    check(text.encode(encoding), ending)


@seeded
@given(st.lists(fragments).map(b"".join))
def test_jumbled_symbols_give_only_input_errors(data):
    check(data)


@pytest.mark.parametrize("sample", SAMPLES.values(), ids=SAMPLES)
@settings(seeded, max_examples=80)
@given(edits=st.lists(st.tuples(st.integers(0, 250), st.integers(0, 5), fragments), max_size=3))
def test_damaged_files_give_only_input_errors(sample, edits):
    parse_shape(sample)
    for place, length, fragment in edits:
        start = place % (len(sample) + 1)
        sample = sample[:start] + fragment + sample[start + length :]
    check(sample)
