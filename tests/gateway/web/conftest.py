import os
import shutil

import pytest

from tests.support.web import simulated_site


@pytest.fixture(scope="session")
def shared(tmp_path_factory):
    """The demo's day, for tests that change nothing."""
    with simulated_site(tmp_path_factory.mktemp("site") / "house.db") as site:
        yield site


@pytest.fixture
def site(tmp_path):
    with simulated_site(tmp_path / "house.db") as own:
        yield own


@pytest.fixture(scope="module")
def browser():
    """Not for the session: while Playwright is open, its thread cannot run another event loop."""
    from playwright.sync_api import expect, sync_playwright

    names = (os.environ.get("SPB_TEST_CHROMIUM"), "chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, filter(None, names))), None)
    if path is None:
        stop = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        stop("install Chromium, or name it in SPB_TEST_CHROMIUM")
    expect.set_options(timeout=30_000)
    with sync_playwright() as playwright:
        yield (chromium := playwright.chromium.launch(executable_path=path))
        chromium.close()


@pytest.fixture
def page(browser):
    # Neither the browser's language nor its time zone may show.
    context = browser.new_context(locale="en-US", timezone_id="Asia/Tokyo")
    page, faults = context.new_page(), []
    page.on("pageerror", faults.append)
    page.on("dialog", faults.append)
    page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
    page.on("request", lambda sent: "//127.0.0.1:" in sent.url or faults.append(sent.url))
    yield page
    context.close()
    assert faults == []
