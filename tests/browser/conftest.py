from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

from tests.browser.harness import app_server, chromium, find_browser, settle
from tests.support import missing_tool

expect.set_options(timeout=30_000)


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


@pytest.fixture
def visit(browser):
    """Opens an address as a new visitor. No visit may meet an error or ask an outside host."""
    contexts, faults = [], []

    def check_request(request):
        address = urlsplit(request.url)
        if address.scheme.startswith("http") and address.hostname != "localhost":
            faults.append(request.url)

    def open_page(url, wait=True, **options):
        contexts.append(
            browser.new_context(**{"viewport": {"width": 1366, "height": 900}, **options})
        )
        page = contexts[-1].new_page()
        page.set_default_timeout(60_000)
        page.on("request", check_request)
        page.on("pageerror", faults.append)
        page.goto(url)
        if wait:
            settle(page)
        return page

    yield open_page
    for context in contexts:
        for page in context.pages:
            faults += page.get_by_test_id("stException").all_inner_texts()
        context.close()
    assert not faults
