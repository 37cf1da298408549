"""What the Python functions make of their arguments, and of too little memory."""

import subprocess
import sys

import numpy as np
import pytest

from rhombus import InputError, format_grid, load_shape, parse_grid, save_shape

ONE = parse_grid("L")


@pytest.mark.parametrize("integer", [np.int8, np.uint64, np.array])
def test_integers_of_any_type_give_the_same_shape(integer):
    expected = load_shape("perlin:20", seed=3)
    leader = tuple(map(integer, expected.leader))
    assert repr(load_shape("perlin:20", seed=integer(3), leader=leader)) == repr(expected)


@pytest.mark.parametrize("bad", [None, 1.0, b"a", [2], 10**5000], ids=type)
@pytest.mark.parametrize(
    "call",
    [
        load_shape,
        lambda bad: load_shape("line:2", seed=bad),
        lambda bad: load_shape("line:2", leader=(bad, 0)),
        parse_grid,
        format_grid,
        lambda bad: save_shape(bad, "unwritten.txt"),
        lambda bad: save_shape(ONE, bad),
    ],
)
def test_an_argument_of_another_type_is_an_input_error(call, bad):
    with pytest.raises(InputError):
        call(bad)


SHORT_OF_MEMORY = """
import resource
from rhombus import InputError, Shape, load_shape, parse_grid

pages = int(open("/proc/self/statm").read().split()[0])
resource.setrlimit(resource.RLIMIT_AS, (pages * resource.getpagesize() + 20_000_000,) * 2)
try:
    {}
except InputError as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it limits the address space")
@pytest.mark.parametrize(
    "call",
    [
        "load_shape('line:1000000')",
        "parse_grid('#' * 10**6)",
        "Shape((x, 0) for x in range(10**6))",
    ],
)
def test_running_out_of_memory_is_a_refusal(call):
    command = [sys.executable, "-c", SHORT_OF_MEMORY.format(call)]
    assert "not enough memory" in subprocess.check_output(command, text=True, timeout=60)
