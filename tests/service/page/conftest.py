import pytest
from playwright.sync_api import expect, sync_playwright

from tests.service.page.workbench import Workbench

_OFFLINE = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


# Not for the session: while Playwright runs, no other test can start an event loop.
@pytest.fixture(scope="module")
def browser(require_program):
    path = require_program("chromium")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def server(live_server):
    return live_server


@pytest.fixture
def bench(browser, server):
    """A new tab. The test fails on any console error, policy violation or request elsewhere."""
    with browser.new_context(
        viewport={"width": 1280, "height": 720}, permissions=["clipboard-read", "clipboard-write"]
    ) as context:
        bench = Workbench(context.new_page(), server.url)
        yield bench
    assert bench.complaints == []
