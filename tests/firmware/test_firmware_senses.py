"""Coins, terrain, labels and the experimenter's functions, for C on the host and as an image."""

import pytest
from firmware_support import (
    EVERY_SENSE,
    FIELD,
    FLOOD,
    c_file,
    image_of,
    needs_compiler,
    needs_cross_compiler,
    trace_of,
)

import rhombus


@pytest.fixture(
    params=[
        pytest.param("host", marks=needs_compiler),
        pytest.param("image", marks=needs_cross_compiler),
    ]
)
def built(request, tmp_path):
    if request.param == "host":
        return lambda source: source
    pytest.importorskip("unicorn")
    return lambda source: image_of(source, tmp_path)


def test_c_senses_what_python_does(built, tmp_path):
    expected, firmware = (
        trace_of(tmp_path, FIELD, EVERY_SENSE.with_suffix(".py")),
        built(EVERY_SENSE),
    )
    assert expected[0]["leader"] is None
    for engine in "inline", "processes":
        assert trace_of(tmp_path, FIELD, firmware, engine) == expected


@pytest.mark.parametrize(
    ("step", "bits", "outcome"),
    [
        ("", 16, "stalled"),
        ("rh_coin(view, action);", 16, "round-limit"),
        ("rh_coin(view, action);", 2, "stalled"),
        ("action->halt = rh_coin(view, action) == 3;", 2, "halted"),
        (
            "rh_coin(view, action); *action = (rh_action){view->state, .move = RH_NONE};",
            16,
            "round-limit",
        ),
        ("rh_coin(view, action);", 0, "violation"),
    ],
)
def test_a_run_rests_only_if_no_coin_could_make_a_module_act(built, tmp_path, step, bits, outcome):
    firmware = built(c_file(tmp_path, step=step, more=f".coin_bits = {bits}"))
    assert rhombus.run("line:2", firmware, engine="inline", max_rounds=60).outcome == outcome


@pytest.mark.parametrize(("wanted", "outcome"), [(True, "solved"), (False, "wrong-result")])
def test_a_python_file_says_what_success_means_for_c(built, tmp_path, wanted, outcome):
    (experiment := tmp_path / "experiment.py").write_text(f"""
from dataclasses import replace
import rhombus

algorithm = replace(
    rhombus.load_algorithm({str(built(FLOOD))!r}),
    success=lambda end: all(state.informed == {wanted} for state in end.states),
)""")
    engine = "processes" if wanted else "inline"
    assert rhombus.run("line:3", experiment, engine=engine).outcome == outcome
