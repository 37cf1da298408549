"""examples/firmware/sequential.c against node/algorithms/sequential.py."""

import random

import pytest
from firmware_support import SEQUENTIAL, needs_compiler

import rhombus
from rhombus.coordinator.run import run
from rhombus.node.algorithms import sequential
from rhombus.node.program import Program
from rhombus.protocol import DIRECTIONS, SIDES
from rhombus.protocol.automaton import Automaton
from rhombus.protocol.errors import Fault
from rhombus.vectors import RARE

pytestmark = needs_compiler


@pytest.fixture(scope="module")
def port():
    return Program(str(SEQUENTIAL)).load()


def test_the_traces_differ_in_the_name_alone(port, tmp_path):
    def trace_of(algorithm, shape, seed):
        assert run(shape, algorithm, seed=seed, trace=tmp_path / "trace").outcome == "formed"
        return (tmp_path / "trace").read_text()

    names = ["line:1", "spiral:20", *["percent:6x6:70"] * 4, *["perlin:25"] * 2]
    shapes = [rhombus.load_shape(name, seed=seed) for seed, name in enumerate(names)]
    for seed, shape in enumerate([*shapes, rhombus.parse_grid(RARE)]):
        renamed = trace_of(port, shape, seed).replace('"sequential"', '"seq"', 1)
        assert renamed == trace_of(sequential(), shape, seed)


def test_the_actions_agree_on_views_that_no_run_need_reach(port):
    ours, theirs, draw = Automaton(port), Automaton(sequential()), random.Random(0)
    fields = [field for field in theirs.layout.fields.values() if field.name != "count"]

    def state():
        chosen = [field for field in fields if field.name == "phase" or draw.random() < 0.5]
        return sum(draw.randrange(field.domain.size) << field.shift for field in chosen)

    compared = 0
    for _ in range(10_000):
        percept, density = state(), draw.random()
        for direction in DIRECTIONS:
            if draw.random() < density:
                percept |= theirs.slot(state(), 0) << theirs.offsets[direction]
        for side in draw.sample(SIDES, draw.choice([0, 0, 1, 1, 2])):
            percept |= theirs.arrival(draw.randint(1, len(port.messages)), side, 0)
        try:
            expected = theirs.react(percept)
        except Fault:
            continue
        compared += 1
        assert ours.react(percept) == expected, theirs.view(percept)
    assert compared > 5_000
