import pytest
from viewing import FIELD, PHONE, command, drag, on_screen, saved, settle

import rhombus


@pytest.fixture
def editor(visit, tmp_path):
    def open_editor(*arguments, **options):
        command("edit", *arguments, "-o", tmp_path / "editor.html")
        return visit(tmp_path / "editor.html", **options)

    return open_editor


def rows(page):
    return page.input_value("#grid").split()


def test_a_drawn_shape_is_saved_as_a_text_grid_and_runs(editor, tmp_path):
    page = editor()
    assert page.is_disabled("#save")
    drag(page, (2, 5), (2, 3), (6, 3))
    drag(page, (5, 3), (5, 4))
    page.get_by_role("button", name="Leader").click()
    drag(page, (2, 3))
    drag(page, (2, 5))
    page.fill("#name", "my hook")
    with page.expect_download() as saving:
        page.click("#save")
    assert page.inner_text("#command") == f"rhombus run {saving.value.suggested_filename}"
    saving.value.save_as(path := tmp_path / saving.value.suggested_filename)
    assert (path.name, path.read_text()) == ("my-hook.txt", "L....\n#..#.\n#####\n")
    result = rhombus.run(path, "v2", engine="inline")
    assert (result.outcome, result.modules) == ("formed", 8)


def test_connectivity_is_checked_as_one_draws(editor):
    page = editor()
    drag(page, (2, 2), (3, 2))
    assert page.inner_text("#status") == "connected"
    drag(page, (4, 3))
    assert page.inner_text("#status") == "2 pieces"
    assert "only at a corner" in page.inner_text("#advice")
    assert page.is_disabled("#save")
    drag(page, (8, 8))
    assert page.inner_text("#verdict") == "4 modules in 3 pieces"
    drag(page, (8, 8), (3, 2))
    assert page.inner_text("#status") == "connected"
    assert page.is_enabled("#save")


def test_a_loaded_shape_can_be_erased_from_and_each_stroke_undone(editor, tmp_path):
    (tmp_path / "start.csv").write_text("x,y,leader\n50,7,1\n51,7,0\n52,7,0\n52,8,0\n")
    page = editor(tmp_path / "start.csv")
    assert rows(page) == ["..#", "L##"]
    drag(page, (2, 1))
    assert rows(page) == ["L##"]
    drag(page, (0, 0), (1, 0), button="right")
    assert rows(page) == ["#"]
    assert "No leader" in page.inner_text("#advice")
    page.click("#clear")
    for _ in range(3):
        page.keyboard.press("Control+z")
    assert rows(page) == ["..#", "L##"]
    page.click("#redo")
    assert rows(page) == ["L##"]


def test_the_keyboard_alone_draws_and_shift_drags_a_rectangle(editor):
    page = editor()
    for key in "ArrowRight", "l", "ArrowRight", " ", "ArrowUp", " ":
        page.keyboard.press(key)
    assert rows(page) == [".#", "L#"]
    page.click("#clear")
    page.keyboard.down("Shift")
    drag(page, (1, 1), (6, 6), (3, 2))
    assert rows(page) == ["###", "###"]


def test_on_a_phone_a_tap_draws_and_nothing_sticks_out(editor):
    page = editor(viewport=PHONE, has_touch=True)
    settle(page)
    for cell in (4, 4), (5, 4):
        page.touchscreen.tap(*on_screen(page, *cell))
    assert rows(page) == ["##"]
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE["width"]


def test_terrain_and_labels_are_loaded_drawn_and_saved(editor, tmp_path):
    (tmp_path / "start.txt").write_text(FIELD)
    page = editor(tmp_path / "start.txt")
    before = rhombus.parse_grid(FIELD)
    assert rhombus.parse_grid(page.input_value("#grid")) == before
    page.keyboard.press("o")
    drag(page, (5, 0), (5, 1))
    drag(page, (0, 0))
    drag(page, (7, 1))
    page.keyboard.press("p")
    drag(page, (1, 0))
    page.keyboard.press("n")
    drag(page, (0, 2))
    for name, cell in ("fuel", (1, 0)), ("x", (1, 1)), ("not a name", (3, 1)):
        page.fill("#label", name)
        drag(page, cell)
    page.get_by_role("button", name="Leader").click()
    drag(page, (1, 0))
    assert rhombus.load_shape(saved(page, "#save", tmp_path)) == rhombus.Shape(
        set(before.cells) - {(0, 0)},
        (1, 0),
        labels={(4, 0): "food", (1, 0): "fuel", (1, 1): "x"},
        obstacles=before.obstacles - {(7, 1)} | {(5, 0), (5, 1), (0, 0)},
        marks=before.marks | {(1, 0)},
    )


def test_a_target_is_saved_once_it_fits_the_modules_and_holds_the_leader(editor, tmp_path):
    page = editor("line:4")
    page.get_by_role("button", name="Target", exact=True).click()
    drag(page, (1, 1), (2, 1))
    assert page.inner_text("#target-advice") == "The target has 2 cells too few."
    drag(page, (2, 1), (2, 2), (3, 2))
    assert page.inner_text("#target-advice") == "Place the leader on a cell of the target."
    assert page.is_disabled("#save-target")
    drag(page, (3, 2))
    drag(page, (1, 0))
    page.get_by_role("button", name="Leader").click()
    drag(page, (1, 0))
    assert saved(page, "#save-target", tmp_path).read_text() == ".#\n##\nL.\n"
    assert page.inner_text("#command") == "rhombus run shape.txt --target shape-target.txt"
    assert rows(page) == ["#L##"]
    again = editor("line:4", "--target", tmp_path / "shape-target.txt")
    assert again.evaluate("editor.verdict.target.text") == ".#\n##\nL.\n"
