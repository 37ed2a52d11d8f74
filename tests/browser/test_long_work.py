"""The work of a page itself says when it is long, can be cancelled, and ends with its session."""

import sys
import time

import pytest
from playwright.sync_api import expect

from tests.browser.harness import app_server, go_to, make_plain, press, settle, upload
from tests.support import FAULTS


@pytest.fixture(scope="module")
def held_app(browser, tmp_path_factory):
    """A server whose checks go on for as long as `gate` exists, and touch `stopped` if stopped."""
    gate = tmp_path_factory.mktemp("gate") / "gate"
    command = (sys.executable, "-m", "tests.browser.gated_app", gate, "--port")
    with app_server(command) as (url, _):
        yield url, gate.with_name("answer"), gate.with_name("stopped")


def appears(path):
    for _ in range(1200):
        if path.exists():
            return True
        time.sleep(0.1)
    return False


def test_long_checks_can_be_cancelled_and_taken_up_and_stop_when_the_tab_closes(held_app, visit):
    url, gate, stopped = held_app
    page = visit(f"{url}/Data")
    upload(page, "decay.csv", (FAULTS / "decay.csv").read_bytes())
    make_plain(page)
    working = page.locator(".st-key-working")
    gate.touch()
    page.get_by_role("link", name="Fit", exact=True).click()
    expect(working).to_contain_text("Working…")
    stopped.unlink(missing_ok=True)
    working.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("You cancelled the long work")).to_be_visible()
    assert appears(stopped)
    gate.unlink()
    press(page, "Carry on")
    expect(page.locator(".st-key-verdict")).to_contain_text("explains the data better")
    expect(working).to_have_count(0)

    # A control within a section of the page starts this one.
    gate.touch()
    page.get_by_role("button", name="Fit an exponential").click()
    expect(working).to_contain_text("Working…")
    gate.unlink()
    expect(page.locator(".headline")).to_contain_text("alf-life")
    settle(page)

    go_to(page, "Data")
    upload(page, "rounded.csv", (FAULTS / "rounded.csv").read_bytes())
    gate.touch()
    page.get_by_role("link", name="Fit", exact=True).click()
    expect(working).to_contain_text("Working…")
    stopped.unlink()
    page.close()
    assert appears(stopped)
    gate.unlink()
