"""A browser that refuses to store anything, or has no room."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.harness import go_to, other_data, press, settle, type_sigma, upload
from tests.browser.kept import (
    ENGEL,
    IN_THE_TAB,
    ON_THE_COMPUTER,
    agree_to_keep,
    assert_shows,
    confirm,
    new_tab,
    ready,
    recent,
    reopen,
)
from tests.support import FAULTS

PLATE = (FAULTS / "plate.csv").read_bytes()
NOT_KEPT = "This browser cannot keep your work. Download the analysis to keep it."
REFUSE = "() => { throw new DOMException('Access is denied.', 'SecurityError'); }"
BLOCKS = {
    name: f"Object.defineProperty(window, '{name}', {{ get: {REFUSE} }});"
    for name in ("sessionStorage", "localStorage", "indexedDB", "BroadcastChannel")
}
BLOCKS["transactions"] = f"IDBDatabase.prototype.transaction = {REFUSE};"
BLOCKS["everything"] = "".join(BLOCKS.values())


def blocked_visit(visit, url, script):
    page = visit("about:blank", wait=False)
    page.add_init_script(script)
    page.goto(url)
    # The style sheet gives up waiting without this mark, so only the script can have set it.
    expect(page.locator("body[data-l1l2-ready]")).to_be_attached()
    settle(page)
    return page


def test_the_app_works_and_says_that_nothing_is_kept(app, visit):
    page = blocked_visit(visit, f"{app}/Data", BLOCKS["everything"])
    expect(page.locator(".autosave-top")).to_have_text(NOT_KEPT)
    expect(page.locator(".autosave-top")).to_be_in_viewport()
    upload(page, "plate.csv", PLATE)
    expect(page.locator("[data-well=A1]")).to_be_visible()
    go_to(page, "Fit")
    expect(page.locator(".headline").first).to_be_visible()
    expect(page.locator(".autosave-top")).to_have_text(NOT_KEPT)


def test_without_cookies_the_line_leads_to_pasting(app, visit):
    no_cookies = "Object.defineProperty(document, 'cookie', { get: () => '', set() {} });"
    page = blocked_visit(visit, f"{app}/Data", BLOCKS["everything"] + no_cookies)
    expect(page.locator(".autosave-top")).to_contain_text("Uploads need a cookie")
    other_data(page, "Paste")
    cells = page.locator("textarea")
    cells.fill("x\ty\n1\t2.1\n2\t3.9\n3\t6.2\n4\t7.9\n5\t10")
    cells.press("Control+Enter")
    expect(page.get_by_text("Pasted cells: 5 rows").first).to_be_attached()


@pytest.mark.parametrize("what", ["localStorage", "BroadcastChannel", "indexedDB", "transactions"])
def test_work_is_kept_and_forgotten_with_what_storage_is_left(app, visit, what):
    page = blocked_visit(visit, f"{app}/Data", BLOCKS[what])
    upload(page, "plate.csv", PLATE)
    expect(page.locator(".autosave")).to_contain_text(IN_THE_TAB)
    page.reload()
    expect(page.locator(".summary-line").first).to_contain_text("plate.csv")
    ready(page)
    confirm(page, page.get_by_role("button", name="Forget my data"))
    expect(page.locator(".autosave")).to_have_text("")
    expect(page.locator(".summary-line").first).to_contain_text("Generated data")


def test_without_the_tabs_storage_nothing_is_called_kept_until_the_user_agrees(app, visit):
    page = blocked_visit(visit, f"{app}/Data", BLOCKS["sessionStorage"])
    upload(page, "plate.csv", PLATE)
    expect(page.locator(".autosave-top")).to_contain_text(NOT_KEPT)
    agree_to_keep(page)
    page.reload()
    ready(page)
    assert recent(page) == ["plate.csv"]


def noise(rows, seed):
    values = np.random.default_rng(seed).normal(size=(rows, 2))
    return b"x,y\n" + b"".join(b"%.15f,%.15f\n" % tuple(row) for row in values.tolist())


def test_a_full_browser_says_so_and_loses_nothing_that_it_holds(app, visit):
    page = visit(f"{app}/Data")
    upload(page, "mine.csv", ENGEL)
    go_to(page, "Fit")
    type_sigma(page, 44)
    go_to(page, "Data")
    page.evaluate("sessionStorage.filler = 'x'.repeat(4_600_000)")
    upload(page, "large.csv", noise(30_000, 0))
    warning = page.locator(".autosave-top .warning")
    expect(warning).to_contain_text("This tab has no room for these data")
    expect(warning).to_be_in_viewport()

    tools = page.context.new_cdp_session(page)
    tools.send("Storage.overrideQuotaForOrigin", {"origin": app, "quotaSize": 300_000})
    press(page, "Yes, keep it")
    expect(warning).to_contain_text("This browser has no room for these data")
    other = new_tab(page, f"{app}/Fit")
    assert recent(other) == ["large.csv", "mine.csv"]
    reopen(other, "mine.csv")
    assert_shows(other, 44)

    tools.send("Storage.overrideQuotaForOrigin", {"origin": app})
    confirm(other, other.get_by_role("button", name="Delete this analysis"))
    expect(page.locator(".autosave")).to_contain_text(f"Your work is {ON_THE_COMPUTER}")
    expect(warning).to_have_count(0)
