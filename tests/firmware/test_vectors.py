import gzip
import json
import subprocess

import pytest
from firmware_support import (
    EVERY_FIELD,
    EXAMPLES,
    SEQUENTIAL,
    build,
    needs_compiler,
    rhombus_command,
)
from support import Flag, algorithm_of, grid

from rhombus.node.algorithms import sequential
from rhombus.node.program import Program
from rhombus.protocol import Action
from rhombus.vectors import BadRun, collect, spread, write_vectors

SANITIZERS = "-fsanitize=address,undefined", "-fno-sanitize-recover=all"


def checker(source, folder, flags=()):
    flags = f'-DALGORITHM="{source}"', *flags
    return build(folder / "check", *flags, EXAMPLES / "check_vectors.c")


def check(program, vectors):
    return subprocess.run(program, input=vectors, capture_output=True, text=True)


@pytest.fixture(scope="module")
def sequential_vectors(tmp_path_factory):
    path, starts = tmp_path_factory.mktemp("vectors") / "seq.jsonl", spread(0)
    write_vectors(sequential(), [*starts[:-1:8], starts[-1]], path)
    return path.read_text()


def test_a_vector_is_one_view_and_its_action(tmp_path):
    path = tmp_path / "vectors.jsonl.gz"
    assert write_vectors(sequential(), [(grid("L"), 0), (grid("L"), 1)], path) == 1
    header, vector = map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
    assert (header["format"], header["version"], header["vectors"]) == ("rhombus-vectors", 1, 1)
    shifts = {field["name"]: field["shift"] for field in header["fields"]}
    assert vector.pop("next") >> shifts["halted"] == 1
    assert vector == {
        "state": header["initial"]["leader"],
        "near": [None] * 8,
        "turn": [None] * 8,
        "inbox": [0] * 4,
        "send": [0] * 4,
        "move": None,
        "if_blocked": None,
        "halt": True,
    }


def test_no_input_stands_twice(sequential_vectors):
    inputs = [line.partition('"next"')[0] for line in sequential_vectors.splitlines()]
    assert len(set(inputs)) == len(inputs) > 1_000


def test_a_step_that_is_no_function_gives_no_vectors():
    halts = iter([True, False])
    algorithm = algorithm_of(lambda view: Action(Flag(leader=True), halt=next(halts)))
    with pytest.raises(BadRun, match="two actions for one view"):
        collect(algorithm, [(grid("L"), 0), (grid("L"), 0)])


def test_a_failed_run_leaves_the_old_file(tmp_path):
    source, output = tmp_path / "idle.py", tmp_path / "vectors.jsonl"
    source.write_text(
        "from rhombus.protocol import *\n"
        "algorithm = Algorithm(lambda view: Action(view.state), leader=State(), other=State())"
    )
    output.write_text("old")
    done = rhombus_command("vectors", source, "-o", output)
    assert (done.returncode, output.read_text()) == (1, "old")
    assert "stalled" in done.stderr
    assert rhombus_command("vectors", source, "-o", source).returncode == 2


def test_the_command_runs_the_given_shapes(tmp_path):
    output = tmp_path / "vectors.jsonl"
    done = rhombus_command("vectors", "v1", "--target", "line", "--shape", "line:1", "-o", output)
    assert "wrote 1 vectors from 4 runs" in done.stderr
    assert json.loads(output.read_text().splitlines()[0])["target"] == "line"


@needs_compiler
class TestTheChecker:
    @pytest.fixture
    def sanitizers(self, tmp_path):
        (tmp_path / "empty.c").write_text("int main(void) { return 0; }")
        try:
            subprocess.run(build(tmp_path / "empty", *SANITIZERS, tmp_path / "empty.c"), check=True)
        except subprocess.CalledProcessError:
            pytest.skip("the sanitizers do not work here")
        return SANITIZERS

    def test_the_port_agrees_under_the_sanitizers(self, sequential_vectors, sanitizers, tmp_path):
        done = check(checker(SEQUENTIAL, tmp_path, sanitizers), sequential_vectors)
        count = sequential_vectors.count("\n") - 1
        assert (done.returncode, done.stderr) == (0, "")
        assert done.stdout == f"{count} of {count} vectors agree\n"

    def test_it_packs_every_kind_of_field_as_python_does(self, sanitizers, tmp_path):
        twin = Program(str(EVERY_FIELD.with_suffix(".py"))).load()
        write_vectors(twin, spread(0, ["percent:4x4:70"]), tmp_path / "vectors")
        done = check(checker(EVERY_FIELD, tmp_path, sanitizers), (tmp_path / "vectors").read_text())
        assert (done.returncode, done.stderr) == (0, "")

    @pytest.mark.parametrize(
        ("right", "wrong", "complaint"),
        [
            ("lands ? LANDED : ACTIVE", "ACTIVE", '"next" differs'),
            ("act->state.parent = ahead;", "act->state.parent = ahead + 1;", '"next" differs'),
            ("act->send[parent].type = CLEANUP", "act->send[parent].type = 9", '"send" differs'),
            ("act->move = move;", "act->move = parent;", '"move" differs'),
            ("act->if_blocked = act->state;", "act->if_blocked.count = 1;", '"if_blocked" differs'),
            ("act->halt = act->state.halted;", "", '"halt" differs'),
            (".north = RH_N}", ".north = RH_E}", "the first states differ"),
        ],
    )
    def test_a_wrong_port_fails(self, sequential_vectors, tmp_path, right, wrong, complaint):
        (source := tmp_path / "wrong.c").write_text(SEQUENTIAL.read_text().replace(right, wrong))
        done = check(checker(source, tmp_path), sequential_vectors)
        assert done.returncode == 1
        assert complaint in done.stdout

    def test_a_file_that_is_cut_off_does_not_pass(self, sequential_vectors, tmp_path):
        program, lines = checker(SEQUENTIAL, tmp_path), sequential_vectors.splitlines(keepends=True)
        for text in "", lines[0], "".join(lines[:-1]), sequential_vectors[:-20]:
            assert check(program, text).returncode == 2
