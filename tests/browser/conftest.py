from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.harness import app_server, chromium, find_browser, go_to, settle
from tests.support import missing_tool

expect.set_options(timeout=30_000)
_FAILURES = "[data-testid=stException], [role=alert]:has-text('BidiComponent Error')"


@pytest.fixture(scope="session")
def browser():
    if not find_browser():
        missing_tool("no Chromium found: install it, or set L1L2_BROWSER to its path")
    with chromium() as browser:
        yield browser


@pytest.fixture(scope="session")
def app(browser):
    with app_server() as (url, _):
        yield url


def _watched_page(browser, faults, **options):
    """A page in a profile of its own. Its errors, and requests to outside hosts, go to `faults`."""

    def check_request(request):
        address = urlsplit(request.url)
        if address.scheme.startswith("http") and address.hostname != "localhost":
            faults.append(request.url)

    context = browser.new_context(**{"viewport": {"width": 1366, "height": 900}, **options})
    context.set_default_timeout(60_000)
    context.on("request", check_request)
    context.on("weberror", lambda fault: faults.append(fault.error))
    return context.new_page()


def _exceptions(context):
    shown = (page.locator(_FAILURES).all_inner_texts() for page in context.pages)
    return [text for texts in shown for text in texts]


@pytest.fixture
def visit(browser):
    """Opens an address as a new visitor. No visit may meet an error or ask an outside host."""
    contexts, faults = [], []

    def open_page(url, wait=True, **options):
        page = _watched_page(browser, faults, **options)
        contexts.append(page.context)
        page.goto(url)
        if wait:
            settle(page)
        return page

    yield open_page
    for context in contexts:
        faults += _exceptions(context)
        context.close()
    assert not faults


@pytest.fixture(scope="session")
def _loaded(browser, app):
    faults = []
    page = _watched_page(browser, faults)
    page.goto(app)
    settle(page)
    return page, faults


@pytest.fixture
def start_on(_loaded):
    """Like `visit`, in a tab that has forgotten the last test: loading the app takes seconds."""
    page, faults = _loaded

    def open_page(name):
        if not page.title().startswith(name):
            go_to(page, name)
        return page

    yield open_page
    found, faults[:] = faults + _exceptions(page.context), []
    page.keyboard.press("Escape")
    go_to(page, "Playground")
    page.evaluate("l1l2Autosave.deleteAll()")
    page.wait_for_function("l1l2Autosave.connection.isAnswered")
    settle(page)
    assert not found
