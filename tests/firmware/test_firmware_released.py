"""What users built and stored with release 0.1.0 keeps working."""

import shutil

import pytest
from firmware_support import EVERY_FIELD, RELEASED, needs_compiler, prebuilt, rhombus_command

import rhombus

pytestmark = needs_compiler


@pytest.mark.parametrize("engine", ["inline", "processes"])
@pytest.mark.parametrize("is_library", [False, True], ids=["source", "library"])
def test_released_firmware_writes_the_trace_that_it_did(tmp_path, engine, is_library):
    firmware, trace = tmp_path / "flood.c", tmp_path / "trace.jsonl"
    shutil.copy(RELEASED / "flood.c", firmware)
    if is_library:
        shutil.copy(RELEASED / "rhombus.h", tmp_path)
        firmware = prebuilt(firmware)
    rhombus.run("percent:4x4:70", firmware, engine=engine, trace=trace)
    assert trace.read_bytes() == (RELEASED / "flood.trace.jsonl").read_bytes()


@pytest.mark.parametrize(("algorithm", "name"), [("seq", "seq"), (EVERY_FIELD, "every_field")])
def test_vectors_have_the_bytes_that_they_had(tmp_path, algorithm, name):
    rhombus_command("vectors", algorithm, "--shape", "line:2", "-o", tmp_path / "vectors")
    assert (tmp_path / "vectors").read_bytes() == (RELEASED / f"{name}.vectors.jsonl").read_bytes()
