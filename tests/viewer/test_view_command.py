import gzip
import math
import os
import shutil
import subprocess
import sys
from collections import Counter
from itertools import combinations

import pytest
from PIL import Image, ImageSequence
from viewing import (
    FORMED,
    VIOLATION,
    command,
    records_of,
    squares_of,
    texts_of,
    true_cells,
    view,
    write_records,
)

import rhombus
from rhombus import InputError
from rhombus.viewer import recording, style


def test_the_page_goes_beside_the_trace_and_is_named_last(tmp_path):
    (trace := tmp_path / "run.1.jsonl.gz").write_bytes(gzip.compress(FORMED.read_bytes()))
    for _ in range(2):
        assert command("view", trace) == f"wrote {tmp_path / 'run.1.html'}\n"
    assert (tmp_path / "run.1.html").read_text().startswith("<!doctype html>")


def test_a_page_of_the_users_own_is_not_replaced_unasked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FORMED, "run.jsonl")
    for page, arguments in ("run.html", ["view", "run.jsonl"]), ("rhombus-editor.html", ["edit"]):
        (tmp_path / page).write_text("mine")
        with pytest.raises(InputError, match="name a file with -o"):
            command(*arguments)
        assert (tmp_path / page).read_text() == "mine"


@pytest.mark.skipif(sys.platform != "linux", reason="tells a desktop by DISPLAY")
def test_on_a_desktop_the_page_is_opened_without_waiting_for_the_browser(tmp_path):
    # This browser cannot finish until the test reads the pipe, which it does after the command.
    os.mkfifo(pipe := tmp_path / "opened")
    (browser := tmp_path / "browser").write_text(f'#!/bin/sh\necho "$1" > "{pipe}"\n')
    browser.chmod(0o755)
    page = tmp_path / "a page.html"
    subprocess.run(
        [sys.executable, "-c", "from rhombus.cli import main; main()", "view", FORMED, "-o", page],
        env=os.environ | {"DISPLAY": "none", "BROWSER": str(browser)},
        capture_output=True,
        check=True,
        timeout=60,
    )
    opened = subprocess.run(["cat", pipe], capture_output=True, text=True, timeout=60)
    assert opened.stdout.strip() == page.as_uri()


@pytest.mark.parametrize(
    ("name", "options", "complaint"),
    [
        ("old.png", [], "must end in .html, .gif, .svg or .scen"),
        ("old.svg", ["--round", "37"], "the trace ends with round 36"),
        ("old.svg", ["--colour", "hue"], "no 'hue'; choose from phase, "),
        ("old.html", ["--layers", "parent,child"], "no 'child'; choose from outline, "),
        ("old.gif", ["--from", "9", "--round", "3"], "--from 9 is after"),
        ("old.scen", ["--round", "3"], "--round does not apply to a .scen file"),
    ],
)
def test_a_bad_option_is_refused_and_the_old_file_kept(tmp_path, name, options, complaint):
    (tmp_path / name).write_text("old")
    with pytest.raises(InputError, match=complaint):
        view(FORMED, tmp_path / name, *options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_neither_a_trace_nor_a_shape_is_overwritten_by_a_page(tmp_path):
    trace = shutil.copy(FORMED, tmp_path / "run.html")
    with pytest.raises(InputError, match="it is an input"):
        view(trace, trace)
    with pytest.raises(InputError, match=r"must end in \.html"):
        command("edit", "-o", tmp_path / "shape.txt")


def test_a_trace_past_the_limit_is_refused_with_how_much_of_it_fits(tmp_path, monkeypatch):
    monkeypatch.setattr(recording, "MOST_EVENTS", 10)
    with pytest.raises(InputError, match="its first 4 lines fit"):
        view(FORMED, tmp_path / "t.html")
    view(write_records(tmp_path / "t.jsonl", records_of(FORMED)[:4]), tmp_path / "t.html")


def test_an_svg_shows_the_round_asked_for_and_else_the_last(tmp_path):
    grey, active, head, tail = (style.USUAL[p] for p in ("PASSIVE", "ACTIVE", "HEAD", "TAIL"))
    svg = view(FORMED, tmp_path / "t.SVG", "--round", "5")
    assert squares_of(svg) == {(0, 2): active, (0, 1): grey, (0, 0): grey, (1, 0): head}
    assert "seq, round 5 of 36" in texts_of(svg)
    assert squares_of(view(FORMED, svg)) == {(0, 2): tail, (0, 1): tail, (1, 1): tail, (0, 0): head}


def test_a_picture_says_how_a_run_went_wrong_or_that_it_is_cut_off(tmp_path):
    svg = view(VIOLATION, tmp_path / "t.svg", "--round", "5")
    assert "violation in round 5 at (0, 1): move" in texts_of(svg)
    cut = write_records(tmp_path / "cut.jsonl", records_of(FORMED)[:8])
    assert "cut off after round 7" in command("view", cut, "-o", svg)
    assert "The trace is cut off after round 7." in texts_of(svg)


@pytest.mark.parametrize("ending", ["svg", "gif", "scen"])
def test_odd_names_stay_one_line_of_text(tmp_path, ending):
    header, *rest = records_of(VIOLATION)
    trace = write_records(tmp_path / "t", [header | {"algorithm": "<a>&\n\n\0\ud800é"}, *rest])
    output = view(trace, tmp_path / f"t.{ending}")
    if ending == "svg":
        assert "<a>&    é, round 4 of 4" in texts_of(output)
    elif ending == "scen":
        assert output.read_text("utf-8").splitlines()[0:3:2] == ["<a>&    é", "CUBE"]
    else:
        assert Image.open(output).n_frames > 4


def test_a_gif_runs_from_the_first_shape_to_the_last_in_the_time_given(tmp_path):
    gif = Image.open(view(FORMED, tmp_path / "t.gif", "--seconds", "3", "--layers", ""))
    frames = [
        (frame.convert("RGB"), frame.info["duration"]) for frame in ImageSequence.Iterator(gif)
    ]

    def modules_in(frame):
        areas = {"#" + bytes(colour).hex(): area for area, colour in frame.getcolors()}
        return +Counter(
            {p: round(areas.get(style.USUAL[p], 0) / 50**2) for p in ("PASSIVE", "TAIL")}
        )

    assert modules_in(frames[0][0]) == {"PASSIVE": 3}
    assert modules_in(frames[-1][0]) == {"TAIL": 3}
    assert len(frames) > 36
    assert 2000 < sum(duration for _, duration in frames[1:-1]) <= 3000


@pytest.mark.parametrize(("options", "frames"), [("--seconds 1", 26), ("--from 36", 1)])
def test_a_gif_leaves_out_rounds_for_which_it_has_no_time(tmp_path, options, frames):
    assert Image.open(view(FORMED, tmp_path / "t.gif", *options.split())).n_frames == frames


def test_a_scenario_moves_each_module_through_empty_cells_to_its_last_one(tmp_path):
    trace = tmp_path / "t.jsonl"
    result = rhombus.run("percent:6x6:60", "v2", engine="inline", trace=trace)
    head, groups, modules, *rounds = view(trace, tmp_path / "t.scen").read_text().split("\n\n")
    assert head.splitlines()[2:] == ["CUBE"]
    assert groups.splitlines() == ["0,0,114,178,90", "1,230,159,0,90"]

    def numbers(block):
        return [tuple(map(int, line.split(","))) for line in block.splitlines()]

    cells = {module: (x, y) for module, _, x, y, _ in numbers(modules)}
    assert list(cells.values()) == true_cells(trace)[0]
    codes = Counter()
    for block in rounds:
        assert block.startswith("*")
        occupied = set(cells.values())
        for module, code, dx, dy, dz in numbers(block[1:]):
            x, y = cells[module]
            first_leg = {0: (x + dx, y + dy), -1: (x + dx, y), -2: (x, y + dy)}[code]
            assert first_leg not in occupied
            assert (abs(dx) + abs(dy), dz) == (2 if code else 1, 0)
            cells[module] = x + dx, y + dy
            codes[code] += 1
    assert tuple(cells.values()) == result.cells
    assert (len(codes), codes.total()) == (3, result.moves)


def test_a_state_without_fields_and_a_field_of_many_values_both_get_colours(tmp_path):
    header = records_of(VIOLATION)[0] | {"fields": [], "state_bits": 0}
    trace = write_records(tmp_path / "t", [header | {"initial": {"leader": 0, "other": 0}}])
    assert set(squares_of(view(trace, tmp_path / "t.svg")).values()) == {style.BLUE}

    rounds = [{"round": value, "states": [[0, value]]} for value in range(1, 90)]
    write_records(trace, [header | {"fields": None, "state_bits": 7}, *rounds])
    labels = texts_of(view(trace, tmp_path / "t.svg"))
    assert labels[:9] == ["state: 0 to 9", *(f"{n} to {n + 9}" for n in range(10, 90, 10))]


# Full dichromacy in linear RGB, from Machado, Oliveira and Fernandes (2009), to three places.
EYES = {
    "usual": [(1, 0, 0), (0, 1, 0), (0, 0, 1)],
    "protan": [(0.152, 1.053, -0.205), (0.115, 0.786, 0.099), (-0.004, -0.048, 1.052)],
    "deutan": [(0.367, 0.861, -0.228), (0.280, 0.673, 0.047), (-0.012, 0.043, 0.969)],
    "tritan": [(1.256, -0.077, -0.179), (-0.078, 0.931, 0.148), (0.005, 0.691, 0.304)],
}
TO_XYZ = [(0.434, 0.376, 0.190), (0.213, 0.715, 0.072), (0.018, 0.109, 0.873)]


def cielab(colour, eye):
    def times(matrix, vector):
        return [max(sum(a * b for a, b in zip(row, vector, strict=True)), 0) for row in matrix]

    linear = [(byte / 255) ** 2.2 for byte in bytes.fromhex(colour[1:])]
    x, y, z = (part ** (1 / 3) for part in times(TO_XYZ, times(EYES[eye], linear)))
    return 116 * y - 16, 500 * (x - y), 200 * (y - z)


def least_difference(colours, eye):
    return min(math.dist(cielab(a, eye), cielab(b, eye)) for a, b in combinations(colours, 2))


@pytest.mark.parametrize("eye", EYES)
def test_colour_blind_people_can_tell_the_phases_apart(eye):
    assert least_difference({*style.USUAL.values(), *style.CATEGORIES}, eye) > 12


def test_that_measure_catches_a_red_and_a_green():
    assert least_difference(["#d62728", "#2ca02c"], "deutan") < 12
