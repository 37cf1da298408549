"""What the viewer's tests share."""

import json
import shutil
from pathlib import Path

from typer.testing import CliRunner

from rhombus.cli import app

FORMED = Path(__file__).parents[1] / "traces" / "version-1-formed.jsonl"
VIOLATION = Path(__file__).parents[1] / "traces" / "version-1-violation.jsonl"
LAPTOP = {"width": 1280, "height": 720}
PHONE = {"width": 360, "height": 700}
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


def find_browser():
    return next(filter(None, map(shutil.which, BROWSERS)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=find_browser())


def command(*arguments):
    """Runs `rhombus` in this process, with no browser, and lets InputError through."""
    result = CliRunner().invoke(app, [*map(str, arguments), "--no-open"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.output


def view(trace, output, *options):
    command("view", trace, "-o", output, *options)
    return output


def records_of(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def write_records(path, records):
    path.write_text("".join(json.dumps(record) + "\n" for record in records))
    return path


def true_cells(trace):
    """Every module's cell after each round from 0, by none of the project's code."""
    header, *rounds = records_of(trace)
    history = [[(x, y) for x, y, _ in header["modules"]]]
    for record in rounds:
        if "round" in record:
            moved = {module: (x, y) for module, x, y in record.get("moves", ())}
            history.append([moved.get(module, cell) for module, cell in enumerate(history[-1])])
    return history


def settle(page):
    """Waits until whatever was asked of the page has been drawn."""
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")


def on_screen(page, x, y):
    """Where a cell of the viewer's or the editor's own grid is in the window."""
    left, top = page.evaluate("(c) => (window.viewer ?? editor).camera.toScreen(...c)", [x, y])
    box = page.locator("#stage").bounding_box()
    return box["x"] + left, box["y"] + top
