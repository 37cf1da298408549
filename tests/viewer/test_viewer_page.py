import gzip
from collections import Counter
from itertools import product

import pytest
from viewing import (
    FORMED,
    PHONE,
    VIOLATION,
    click_cell,
    go_to,
    on_screen,
    painted,
    press,
    records_of,
    rows_of,
    settle,
    shown_round,
    true_cells,
    write_records,
)

import rhombus
from rhombus.viewer.style import USUAL


@pytest.fixture(scope="module")
def parallel(tmp_path_factory):
    trace = tmp_path_factory.mktemp("v2") / "v2.jsonl"
    assert rhombus.run("percent:8x8:60", "v2", engine="inline", trace=trace).ok
    return trace


def test_after_seeking_forwards_and_back_the_canvas_shows_the_true_cells_and_phases(
    replay, parallel
):
    page = replay(parallel, "--layers", "", "--colour", "phase")
    history, trace = true_cells(parallel), rhombus.read_trace(parallel)
    states = [dict(enumerate(trace.header.states))]
    for played in trace.rounds():
        states.append(states[-1] | played.states)
    everywhere = sorted({cell for cells in history for cell in cells})
    last = len(history) - 1

    def check(number):
        assert shown_round(page) == number
        phases = [trace.decode(state)["phase"] for state in states[number].values()]
        expected = {cell: USUAL[phase] for cell, phase in zip(history[number], phases, strict=True)}
        assert painted(page, parallel, everywhere) == expected
        legend = dict(row.split("\n") for row in page.locator("#legend li").all_inner_texts())
        assert Counter({name: int(count) for name, count in legend.items()}) == Counter(phases)

    check(0)
    for keys, number in [
        (["End"], last),
        (["ArrowLeft", "Shift+ArrowLeft"], last - 11),
        (["Home", "ArrowLeft"], 0),
        (["Shift+ArrowRight", "Shift+ArrowRight", "ArrowRight"], 21),
    ]:
        press(page, *keys)
        check(number)
    for number in last // 2, 7, last - 30, last // 3:
        page.locator("#scrubber").fill(str(number))
        check(number)
    page.click("#back")
    check(last // 3 - 1)
    go_to(page, 10**6)
    check(last)


def test_a_convex_transition_passes_through_the_empty_cell_and_a_slide_goes_straight(replay):
    page = replay(FORMED, "--layers", "")

    def modules_at(time, spots):
        page.evaluate("(time) => { viewer.player.tick = () => (viewer.player.time = time) }", time)
        page.evaluate("viewer.player.onChange()")
        return set(painted(page, FORMED, spots))

    # Round 5 turns around (1, 1) from (0, 1) to (1, 2), and round 6 goes on to (2, 1).
    assert modules_at(4.5, [(0, 1), (0, 2), (1, 2)]) == {(0, 2)}
    assert modules_at(5.5, [(1, 2), (2, 2), (2, 1)]) == {(2, 2)}
    # Round 15 slides from (3, 1) to (3, 0).
    assert modules_at(14.5, [(3, 1.2), (3, 0.5), (3, -0.2)]) == {(3, 0.5)}


def test_it_plays_to_the_end_pauses_and_changes_speed_from_the_keyboard(replay):
    page = replay(FORMED, reduced_motion="no-preference")
    press(page, "ArrowDown", "ArrowDown", "ArrowDown", " ")
    assert page.input_value("#speed") == "0.5"
    page.locator("#play[aria-label=Pause]").wait_for()
    press(page, " ")
    page.locator("#play[aria-label=Play]").wait_for()
    assert shown_round(page) < 36
    press(page, *["ArrowUp"] * 9, " ")
    page.wait_for_url("**#round=36")
    assert page.get_attribute("#play", "aria-label") == "Play"
    press(page, "ArrowLeft", "ArrowLeft")
    page.wait_for_url("**#round=34")
    page.reload()
    page.locator("body.ready").wait_for()
    assert shown_round(page) == 34


def test_the_keys_still_step_after_another_control_was_used(replay):
    page = replay(FORMED)
    page.focus("#speed")
    press(page, "ArrowDown", "ArrowRight")
    page.fill("#module", "2")
    press(page, "Enter", "ArrowRight")
    page.get_by_label("Module numbers").check()
    press(page, "ArrowRight")
    assert (shown_round(page), page.input_value("#speed")) == (3, "8")
    assert page.inner_text("#whereabouts").startswith("At (1, 1).")


def test_it_pans_zooms_about_the_pointer_and_fits(replay):
    page = replay(FORMED)
    press(page, "f")
    left, top = fitted = on_screen(page, 0, 0)
    width = on_screen(page, 1, 0)[0] - left
    page.mouse.move(left, top)
    page.mouse.wheel(0, -200)
    settle(page)
    assert on_screen(page, 0, 0) == pytest.approx(fitted, abs=1)
    assert on_screen(page, 1, 0)[0] - left > 1.2 * width
    page.mouse.down()
    page.mouse.move(left + 50, top + 30)
    page.mouse.up()
    settle(page)
    assert on_screen(page, 0, 0) == pytest.approx((left + 50, top + 30), abs=1)
    assert page.is_hidden("#inspector")
    page.click("#fit")
    assert on_screen(page, 0, 0) == pytest.approx(fitted)


def test_each_layer_draws_where_the_trace_says_and_only_when_switched_on(replay):
    page = replay(FORMED, "--layers", "", "--round", "2")
    # Module 1 at (1, 0), whose frame is turned, has a request from the east and sends one north.
    for label, spot in [
        ("Request path", (1.5, 0)),
        ("Messages in flight", (1.22, 0.5)),
        ("Target outline", (3.5, 0)),
        ("target", (2, 0.52)),
    ]:
        assert not painted(page, FORMED, [spot])
        page.get_by_label(label, exact=True).check()
        assert painted(page, FORMED, [(spot[0] + d, spot[1]) for d in (-0.01, 0, 0.01)]), label
    go_to(page, 4)
    sides = [(0.52, 1), (0, 1.52), (-0.52, 1), (0, 0.48)]
    page.get_by_label("Request path").uncheck()
    page.get_by_label("parent").check()
    assert set(painted(page, FORMED, sides)) == {(0.52, 1)}


def test_a_click_tells_what_a_users_module_saw_and_did_in_its_own_frame(replay):
    page = replay(VIOLATION, "--round", "3")
    click_cell(page, VIOLATION, 2, 1)
    assert page.input_value("#module") == "4"
    assert "(2, 1).\nTurn 1: its north is the world's W" in page.inner_text("#whereabouts")
    assert page.inner_text("#inbox") == "Inbox: hello(up=E, hops=2) from its W"
    assert page.locator("#around button:enabled").all_inner_texts() == ["NW", "W", "self"]
    assert rows_of(page, "state") == {"mood": ["told"], "up": ["E", "N"], "hops": ["3"]}
    page.locator("#around").get_by_text("NW").click()
    settle(page)
    assert page.inner_text("#sight-hint") == "Module 2, at relative turn 3:"
    assert rows_of(page, "neighbour") == {"mood": ["told"], "up": ["E", "N"], "hops": ["1"]}

    press(page, "]")
    assert shown_round(page) == 4
    assert page.locator("#deeds li").all_inner_texts() == [
        "Slide to its N (the world's W), to (1, 1)",
        "mood: told → moved",
    ]
    click_cell(page, VIOLATION, 0, 1)
    assert "Slide to its S (the world's E), to (1, 1): blocked" in page.inner_text("#deeds")
    click_cell(page, VIOLATION, 1, 0)
    assert page.inner_text("#deeds") == "Nothing: it halted in round 1."
    press(page, "[")
    assert "Message hello(up=N, hops=1) to its W" in page.inner_text("#deeds")


def test_any_field_can_give_the_colours(replay):
    page = replay(VIOLATION, "--layers", "", "--round", "3")
    cells = list(product(range(3), range(2)))
    assert len(set(painted(page, VIOLATION, cells).values())) == 1
    page.select_option("#colour", "hops")
    colours = painted(page, VIOLATION, cells)
    assert colours[0, 0] == colours[2, 0] != colours[1, 0] != colours[0, 1] == colours[2, 1]


def test_a_violation_opens_at_its_round_and_cell(replay):
    page = replay(VIOLATION)
    assert "Round 5, module 1 at (0, 1): the slide" in page.inner_text("#notice")
    assert (shown_round(page), page.input_value("#module")) == (4, "1")
    assert "enters an occupied cell" in page.inner_text("#deeds")
    frame_and_blocked_goal = [(0, 1.52), (1, 1)]
    assert list(painted(page, VIOLATION, frame_and_blocked_goal).values()) == ["#c4122f"] * 2
    press(page, "Escape", "Home")
    assert not painted(page, VIOLATION, frame_and_blocked_goal)


@pytest.mark.parametrize(("lines", "last"), [(21, 19), (2, 0)])
def test_a_cut_off_trace_opens_up_to_its_last_whole_round_and_says_so(
    replay, tmp_path, lines, last
):
    cut = b"".join(FORMED.read_bytes().splitlines(True)[:lines])[:-5]
    (tmp_path / "cut.gz").write_bytes(gzip.compress(cut)[:-8])
    page = replay(tmp_path / "cut.gz", "--layers", "")
    assert f"cut off. It is shown up to round {last}," in page.inner_text("#notice")
    press(page, "End")
    cells = list(product(range(5), range(3)))
    assert set(painted(page, FORMED, cells)) == set(true_cells(FORMED)[last])


def test_names_from_a_file_stay_text(replay, tmp_path):
    name = "</script><!--<b id=injected>$&\\1 \u2028"
    text = VIOLATION.read_text()
    for word in "greeting", "mood", "bumped", "hello", "violation", "move", "up":
        text = text.replace(f'"{word}"', '"' + name.replace("\\", "\\\\") + word + '"')
    (trace := tmp_path / "<b id=injected>.jsonl").write_text(text, encoding="utf-8")
    page = replay(trace)
    settle(page)
    assert page.locator("#injected").count() == 0
    for part in "heading", "outcome", "notice", "legend", "pointers", "message-legend", "state":
        assert name in page.text_content(f"#{part}"), part
    assert trace.name in page.text_content("#subtitle")


def test_a_bare_header_far_cells_and_wide_states_lose_nothing(replay, tmp_path):
    far, wide = 2**60 + 1, 2**70 + 1
    header = records_of(FORMED)[0] | {"modules": [[far, 0, 0]], "leader": 0, "state_bits": 71}
    del header["fields"], header["message_types"], header["goal"]
    rounds = [{"round": 1, "states": [[0, wide]]}]
    page = replay(write_records(tmp_path / "t.jsonl", [header, *rounds]), "--round", "1")
    page.mouse.click(*on_screen(page, 0, 0))
    settle(page)
    assert f"({far}, 0)" in page.inner_text("#whereabouts")
    assert rows_of(page, "state") == {"state": [str(wide)]}
    assert page.get_by_label("Target outline").is_checked()


def test_on_a_phone_nothing_sticks_out_and_a_tap_selects(replay, parallel):
    page = replay(parallel, viewport=PHONE, has_touch=True, color_scheme="dark")
    page.touchscreen.tap(*on_screen(page, 0, 0))
    settle(page)
    assert page.inner_text("#whereabouts").startswith("The leader")
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]
    for control in "play", "speed":
        box = page.locator(f"#{control}").bounding_box()
        assert box["y"] + box["height"] < PHONE["height"]
