import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

import pfail

DEADLINE_MS = 60_000
expect.set_options(timeout=DEADLINE_MS)


@pytest.fixture(scope="package")
def browser():
    """Playwright leaves an event loop running in this thread, so it must not outlive these tests."""
    chromium = shutil.which("chromium")
    if chromium is None:
        pytest.skip("Chromium is not on PATH. On Debian: apt-get install chromium")
    offline = ["--disable-background-networking", "--disable-component-update", "--no-proxy-server"]
    no_lookups = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=[*offline, no_lookups])


@contextmanager
def watched_page(browser, url):
    """Fails on a console error or a request to another host.

    Chromium logs every refusal as an error. A test that provokes one adds its status to `page.refusals`.
    """
    with browser.new_context(base_url=url, viewport={"width": 1280, "height": 800}) as context:
        context.set_default_timeout(DEADLINE_MS)
        errors, requests = [], []
        context.on("console", lambda message: message.type == "error" and errors.append(message.text))
        context.on("weberror", lambda error: errors.append(str(error.error)))
        context.on("request", lambda request: requests.append(request.url))
        page = context.new_page()
        page.refusals = set()
        yield page
    assert not [each for each in errors if not any(f"status of {code}" in each for code in page.refusals)]
    assert not [each for each in requests if not each.startswith((f"{url}/", "blob:", "data:", "file:"))]


def sign_in(page, token):
    assert page.request.post("/session", headers={"Authorization": f"Bearer {token}"}).status == 204


@pytest.fixture
def visitor(browser, server):
    """A page that is not signed in. Its addresses are relative to the shared server."""
    with watched_page(browser, server.url) as page:
        yield page


@pytest.fixture
def page(visitor, server):
    """The same, signed in with the admin token."""
    sign_in(visitor, server.token)
    return visitor


@pytest.fixture(scope="session")
def client(server):
    with pfail.Client(server.url, server.token) as connected:
        yield connected
