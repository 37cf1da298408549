"""`rhombus run` as a person or a script meets it."""

import json
import os
import pty
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import rhombus

RHOMBUS = Path(sys.executable).with_name("rhombus")
INLINE = ("--engine", "inline")


def command(*arguments, **options):
    return subprocess.run(
        [RHOMBUS, *map(str, arguments)], capture_output=True, text=True, timeout=120, **options
    )


def test_by_default_processes_form_a_rhombus_with_v2_and_a_person_sees_both_shapes():
    done = command("run", "line:5")
    assert (done.returncode, done.stderr) == (0, "")
    assert "L # # # #" in done.stdout
    assert "# L #" in done.stdout
    assert "formed rhombus with v2: 5 modules" in done.stdout


def test_json_is_alone_on_standard_output_and_agrees_with_the_api(tmp_path):
    (tmp_path / "row.txt").write_text("###\n")
    done = command("run", "row.txt", *INLINE, "--json", "--seed", 3, cwd=tmp_path)
    result = rhombus.run(tmp_path / "row.txt", engine="inline", seed=3)
    assert json.loads(done.stdout) == result.as_json() | {"leader": [1, 0]}
    assert "nearest the centroid" in done.stderr


def test_an_algorithm_at_fault_exits_with_1():
    done = command("run", "line:5", *INLINE, "--max-rounds", 3, "--json")
    assert (done.returncode, json.loads(done.stdout)["outcome"]) == (1, "round-limit")


@pytest.mark.parametrize(
    ("option", "cause"),
    [
        (("--leader", "9,9"), "not on the shape"),
        (("--algorithm", "v3"), "unknown algorithm"),
        (("--engine", "threads"), "unknown engine"),
        (("--target", "circle"), "unknown target"),
        (("--trace", "missing/run.jsonl"), "no folder"),
        (("--trace", "row.txt"), "an input"),
    ],
)
def test_bad_usage_exits_with_2_and_loses_nothing(tmp_path, option, cause):
    (tmp_path / "row.txt").write_text("L##\n")
    done = command("run", "row.txt", *option, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (2, "")
    assert cause in done.stderr
    assert "Traceback" not in done.stderr
    assert (tmp_path / "row.txt").read_text() == "L##\n"


def test_progress_is_shown_on_a_terminal():
    ours, theirs = pty.openpty()
    arguments = [RHOMBUS, "run", "line:9", *INLINE, "--json"]
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, stderr=theirs, env=environment) as run:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # how a terminal says that its other end has closed
            while chunk := os.read(ours, 4096):
                shown += chunk
        assert json.load(run.stdout)["outcome"] == "formed"
    os.close(ours)
    assert b"in place, round" in shown


def test_it_works_with_standard_error_closed():
    arguments = ["sh", "-c", '"$0" run line:3 --json 2>&-', RHOMBUS]
    assert json.loads(subprocess.check_output(arguments, timeout=120))["outcome"] == "formed"


def test_help_shows_examples_and_the_version_can_be_asked_for():
    assert "percent:10x10:50" in command("run", "--help").stdout
    assert command("--version").stdout.startswith("sliding-squares 0.")


def test_a_run_loads_no_heavy_library():
    done = command("run", "line:2", "--json", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "zmq" in imported
    assert not imported & {"numpy", "scipy", "dask", "distributed", "matplotlib", "PIL", "elftools"}
