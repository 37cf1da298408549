import os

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
    """Opens a file, offline. The test fails if the page throws or asks for anything else."""
    contexts, problems = [], []

    def open_page(path, **options):
        options = {"viewport": LAPTOP, "reduced_motion": "reduce", "offline": True} | options
        contexts.append(browser.new_context(**options))
        page = contexts[-1].new_page()
        own = path.as_uri(), "data:", "blob:"
        page.on("pageerror", problems.append)
        page.on("console", lambda entry: entry.type == "error" and problems.append(entry.text))
        page.on("request", lambda r: r.url.startswith(own) or problems.append(r.url))
        page.goto(path.as_uri())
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
