import os
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
from viewing import LAPTOP, find_browser, launch, view


# One for each file and not for the session: while Playwright is up, it owns the thread's event
# loop, and no asyncio test could run.
@pytest.fixture(scope="module")
def browser():
    give_up = pytest.fail if os.environ.get("REQUIRE_BROWSER") else pytest.skip
    if not find_browser():
        give_up("no Chromium or Chrome on PATH, so the pages are not tested")
    try:
        from playwright.sync_api import Error, sync_playwright
    except ImportError:
        give_up("Playwright is not installed, so the pages are not tested")
    with sync_playwright() as playwright:
        try:
            launched = launch(playwright)
        except Error as error:
            give_up(f"{find_browser()} does not start: {error.message.splitlines()[0]}")
        yield launched
        launched.close()


@pytest.fixture
def visit(browser):
    """Opens a file, offline, or a live page. It must not throw, or ask for anything else."""
    contexts, problems = [], []

    def open_page(place, **options):
        is_file = isinstance(place, Path)
        address = place.as_uri() if is_file else place
        options = {"viewport": LAPTOP, "reduced_motion": "reduce", "offline": is_file} | options
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        own = address, "data:", "blob:"
        page.on("pageerror", problems.append)
        page.on("console", lambda entry: entry.type == "error" and problems.append(entry.text))
        page.on("request", lambda r: r.url.startswith(own) or problems.append(r.url))
        page.goto(address)
        page.locator("body.ready").wait_for()
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert not problems


@pytest.fixture
def replay(visit, tmp_path):
    return lambda trace, *flags, **options: visit(
        view(trace, tmp_path / "t.html", *flags), **options
    )


@pytest.fixture
def serve():
    """Starts `rhombus live`, and gives its process, with its `address` and temporary `folder`."""
    servers = []

    def start(*arguments):
        program = [sys.executable, "-c", "from rhombus.cli import main; main()"]
        server = subprocess.Popen(
            [*program, "live", *map(str, arguments), "--no-open"],
            stdout=subprocess.PIPE,
            text=True,
            env=os.environ | {"TMPDIR": folder},
        )
        servers.append(server)
        server.address, server.folder = server.stdout.readline().split()[-1], Path(folder)
        return server

    with tempfile.TemporaryDirectory() as folder:
        yield start
        for server in servers:
            server.terminate()
            server.communicate(timeout=60)
