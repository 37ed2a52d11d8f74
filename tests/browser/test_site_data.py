"""A browser that refuses to store anything, and what one that does store must let expire."""

import json

import pytest
from playwright.sync_api import expect

from tests.browser.harness import go_to, other_data, settle, upload
from tests.support import FAULTS, FIXTURES

PLATE = (FAULTS / "plate.csv").read_bytes()
DAY = 86_400_000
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


@pytest.mark.parametrize(
    "what", ["everything", "sessionStorage", "indexedDB", "transactions", "BroadcastChannel"]
)
def test_the_app_works_and_says_that_nothing_is_kept(app, visit, what):
    page = blocked_visit(visit, f"{app}/Data", BLOCKS[what])
    expect(page.locator(".keeper")).to_have_text(NOT_KEPT)
    expect(page.locator(".keeper")).to_be_in_viewport()
    upload(page, "plate.csv", PLATE)
    expect(page.locator("[data-well=A1]")).to_be_visible()
    go_to(page, "Fit")
    expect(page.locator(".headline").first).to_be_visible()
    expect(page.locator(".keeper")).to_have_text(NOT_KEPT)


def test_without_cookies_the_line_leads_to_pasting(app, visit):
    no_cookies = "Object.defineProperty(document, 'cookie', { get: () => '', set() {} });"
    page = blocked_visit(visit, f"{app}/Data", BLOCKS["everything"] + no_cookies)
    expect(page.locator(".keeper")).to_contain_text("Uploads need a cookie")
    other_data(page, "Paste")
    cells = page.locator("textarea")
    cells.fill("x\ty\n1\t2.1\n2\t3.9\n3\t6.2\n4\t7.9\n5\t10")
    cells.press("Control+Enter")
    expect(page.get_by_text("Pasted cells: 5 rows").first).to_be_attached()


def test_work_is_kept_and_forgotten_without_local_storage(app, visit):
    page = blocked_visit(visit, f"{app}/Data", BLOCKS["localStorage"])
    upload(page, "plate.csv", PLATE)
    expect(page.locator(".keeper")).to_contain_text("Your work is kept")
    page.reload()
    expect(page.locator(".summary-line")).to_contain_text("plate.csv")
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Forget my data").click()
    expect(page.locator(".keeper")).to_have_text("")


def stored(page, key):
    return json.loads(page.evaluate("key => localStorage.getItem(key)", key) or "null")


def store(page, key, value):
    page.evaluate("([key, text]) => localStorage.setItem(key, text)", [key, json.dumps(value)])


def come_back(page, days):
    """Open the page again, so many days after the present."""
    page.add_init_script(f"Date.now = () => new Date().getTime() + {days * DAY};")
    page.reload()
    page.wait_for_function("window.l1l2Keeper?.session")
    settle(page)


def test_layouts_and_ranges_are_erased_after_seven_days_by_any_page(app, visit):
    page = visit(f"{app}/Signal")
    now = page.evaluate("Date.now()")
    memories = {"l1l2Layout": ("layout-v1", "layouts"), "l1l2Cells": ("cells-v1", "forms")}
    for key, (name, field) in memories.items():
        memory = json.loads((FIXTURES / f"{name}.json").read_text())
        memory[field] = [memory[field][0] | {"time": time} for time in (now, now - 2 * DAY)]
        store(page, key, memory)
    come_back(page, 6)
    for key, (_, field) in memories.items():
        assert [entry["time"] for entry in stored(page, key)[field]] == [now]
    come_back(page, 8)
    assert [stored(page, key) for key in memories] == [None, None]


def test_an_undated_layout_gets_seven_days_and_a_later_version_is_left_alone(app, visit):
    page = visit(f"{app}/Signal")
    undated, later = json.loads((FIXTURES / "layout-v0.json").read_text()), {"version": 99}
    store(page, "l1l2Layout", undated)
    store(page, "l1l2Cells", later)
    come_back(page, 0)
    assert stored(page, "l1l2Layout")["layouts"][0]["contents"] == undated["contents"]
    come_back(page, 8)
    assert stored(page, "l1l2Layout") is None and stored(page, "l1l2Cells") == later


def test_a_tab_that_stays_open_does_not_offer_an_expired_layout(start_on):
    page = start_on("Data")
    memory = json.loads((FIXTURES / "layout-v1.json").read_text())
    memory["layouts"][0]["time"] = page.evaluate("Date.now()") - 8 * DAY
    store(page, "l1l2Layout", memory)
    upload(page, "bare.csv", PLATE.split(b"Layout")[0])
    expect(page.locator("[data-well=A1]")).to_be_visible()
    expect(page.get_by_role("button", name="Use the last layout")).to_be_hidden()
