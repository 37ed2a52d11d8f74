"""Whose work a browser keeps, for how long, and which of several edits."""

import json
import random
from contextlib import ExitStack
from io import BytesIO

import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.harness import (
    app_server,
    download,
    free_port,
    go_to,
    open_tab,
    other_data,
    press,
    settle,
    type_sigma,
    unfold,
    upload,
)
from tests.browser.kept import (
    ENGEL,
    IN_THE_TAB,
    ON_THE_COMPUTER,
    WATCH_DEMO,
    agree_to_keep,
    assert_shows,
    at_work,
    confirm,
    duplicate,
    edit,
    listed,
    new_tab,
    ready,
    recent,
    reopen,
    session_of,
    wait_for_another_session,
)
from tests.support import FAULTS, FIXTURES

QUESTION = "Keep your work on this computer?"
FILL = """async (stored) => {
    const opening = indexedDB.open("l1l2lab", 1);
    opening.onupgradeneeded = () => opening.result.createObjectStore("work");
    await new Promise((resolve) => (opening.onsuccess = resolve));
    const writing = opening.result.transaction("work", "readwrite");
    stored.indexedDB.forEach(([key, value]) => writing.objectStore("work").put(value, key));
    await new Promise((resolve) => (writing.oncomplete = resolve));
    Object.assign(localStorage, stored.localStorage);
    Object.assign(sessionStorage, stored.sessionStorage);
}"""
DUMP = """async () => {
    const opening = indexedDB.open("l1l2lab", 1);
    await new Promise((resolve) => (opening.onsuccess = resolve));
    const reading = opening.result.transaction("work").objectStore("work").getAll();
    await new Promise((resolve) => (reading.onsuccess = resolve));
    return JSON.stringify([reading.result, { ...localStorage }]);
}"""


def asks_before_closing(page):
    return page.evaluate("!dispatchEvent(new Event('beforeunload', { cancelable: true }))")


def years_later(page):
    page.context.add_init_script("Date.now = () => new Date().getTime() + 3 * 365 * 864e5;")


def test_until_the_user_agrees_the_next_person_finds_nothing(app, visit, tmp_path):
    page = visit(f"{app}/Simulate")
    press(page, "Draw new data")
    go_to(page, "Data")
    expect(page.get_by_text(QUESTION)).to_have_count(0)
    assert not asks_before_closing(page)
    upload(page, "plate.csv", (FAULTS / "plate.csv").read_bytes())
    expect(page.get_by_text(QUESTION)).to_be_in_viewport()
    upload(page, "mine.csv", ENGEL)
    page.reload()
    expect(page.locator(".summary-line").first).to_contain_text("mine.csv")
    ready(page)
    assert recent(page) == ["plate.csv", "Generated data (gaussian)"]
    stored, local = json.loads(page.evaluate(DUMP))
    assert stored == [] and not any("l1l2" in key for key in local)

    press(page, "No, only in this tab")
    expect(page.locator(".autosave")).to_contain_text(IN_THE_TAB)
    other = new_tab(page, app)
    assert other.inner_text(".autosave") == ""
    with page.expect_event("dialog") as asked:
        page.close(run_before_unload=True)
    assert asked.value.type == "beforeunload"
    asked.value.accept()

    go_to(other, "Data")
    upload(other, "next.csv", ENGEL)
    expect(other.locator(".autosave")).to_contain_text(IN_THE_TAB)
    expect(other.get_by_text(QUESTION)).to_have_count(0)
    assert ".csv" not in other.evaluate(DUMP) and asks_before_closing(other)
    go_to(other, "Fit")
    open_tab(other, "Download")
    download(other, "(JSON)", tmp_path)
    assert not asks_before_closing(other)

    press(other, "Keep this analysis on this computer")
    expect(other.locator(".autosave")).to_contain_text(ON_THE_COMPUTER)
    go_to(other, "Data")
    upload(other, "private.csv", ENGEL)
    expect(other.locator(".autosave")).to_contain_text(f"Your work is {IN_THE_TAB}")
    assert "next.csv" in other.evaluate(DUMP) and "private" not in other.evaluate(DUMP)


def test_any_number_of_analyses_stay_for_years_until_they_are_deleted(app, visit):
    page, names = visit(f"{app}/Data"), [f"run{count}.csv" for count in range(14)]
    for count, name in enumerate(names):
        upload(page, name, b"x,y\n1,2\n2,4\n3,7\n4,%d\n" % count)
        if count == 1:
            agree_to_keep(page)
    expect(page.locator(".autosave")).to_contain_text(ON_THE_COMPUTER)
    assert not asks_before_closing(page)
    years_later(page)
    later = new_tab(page)
    assert recent(later) == names[::-1]
    reopen(later, "run0.csv")
    expect(later.locator(".summary-line").first).to_contain_text("run0.csv: 4 rows")

    unfold(later, "Recent analyses")
    entry = later.locator(".autosave li", has_text="run13.csv")
    confirm(later, entry.get_by_role("button", name="Delete"))
    expect(page.locator(".summary-line").first).to_contain_text("Generated data")
    assert recent(page) == names[-2::-1]
    stored = json.loads(later.evaluate(DUMP))[0]
    assert "run13" not in str(stored) and sum(isinstance(each, str) for each in stored) == 13

    page.goto("about:blank")
    confirm(later, later.get_by_role("button", name="Forget my data"))
    page.go_back()
    ready(page)
    assert recent(page) == [] and "run" not in page.evaluate(DUMP)


def test_only_an_edit_is_newer_and_two_that_diverge_are_both_listed(app, visit):
    page = at_work(visit, app, "1", keep=True)
    twin = duplicate(page)
    assert_shows(twin, 1)
    edit(twin, 2)
    twin.close()
    go_to(page, "Data")
    go_to(page, "Fit")
    page.reload()
    assert_shows(page, 1)
    assert [entry.split(";")[0] for entry in listed(page)] == ["mine.csv (power, σ = 2"]
    edit(page, 3)
    reopen(page, "σ = 2;")
    assert_shows(page, 2)
    press(page, "Undo: back to your previous data")
    assert_shows(page, 3)
    found = [entry.split(";")[0] for entry in listed(new_tab(page))]
    assert found == ["mine.csv (power, σ = 3", "mine.csv (power, σ = 2"]


class Server:
    """A server that can be restarted under the open tabs."""

    def __init__(self):
        self.port, self.running = free_port(), ExitStack()
        self.url = self.running.enter_context(app_server(port=self.port))[0]

    def restart(self, tabs):
        sessions = list(map(session_of, tabs))
        self.running.close()
        self.running.enter_context(app_server(port=self.port))
        for tab, session in zip(tabs, sessions, strict=True):
            wait_for_another_session(tab, session)


@pytest.fixture
def server(browser):
    with (server := Server()).running:
        yield server


def test_no_restart_turns_an_old_widget_into_an_edit_or_shows_the_demonstration(server, visit):
    """The fault showed in three restarts of seven, so seven would miss it one time in fifty."""
    tabs = [at_work(visit, server.url, "0.5")]
    tabs[0].context.add_init_script(WATCH_DEMO)
    tabs[0].evaluate(WATCH_DEMO)
    tabs += [duplicate(tabs[0]), duplicate(tabs[0])]
    for tab in tabs:
        assert_shows(tab, 0.5)
        if not tab.get_by_role("textbox", name="Type σ").is_visible():
            unfold(tab, "Exact or automatic σ")
    version = "l1l2Autosave.current.edits"
    before = tabs[0].evaluate(version)
    for _ in range(7):
        server.restart(tabs)
        for tab in tabs:
            assert_shows(tab, 0.5)
            assert tab.evaluate(version) == before
            assert tab.evaluate("sessionStorage.sawDemo") is None
            if not tab.get_by_role("textbox", name="Type σ").is_visible():
                unfold(tab, "Exact or automatic σ")


def play(server, visit, seed, count):
    """Act at random. An edit may give way only to a later one that was made on top of it."""
    dice, first = random.Random(seed), at_work(visit, server.url, "1", keep=True)
    shown, latest = {first: 1}, {1}
    actions = ["edit"] * 4 + [
        "reload",
        "duplicate",
        "duplicate",
        "close",
        "look",
        "open",
        "restart",
    ]
    actions = (actions * count)[:count]
    dice.shuffle(actions)
    for sigma, action in enumerate(actions, start=2):
        tab = dice.choice(list(shown))
        if action == "edit":
            edit(tab, sigma)
            latest, shown[tab] = latest - {shown[tab]} | {sigma}, sigma
        elif action == "reload":
            tab.reload()
        elif action == "duplicate" and len(shown) < 3:
            shown[duplicate(tab)] = shown[tab]
        elif action in ("close", "duplicate") and len(shown) > 1:
            tab.close()
            del shown[tab]
        elif action == "look":
            go_to(tab, "Data")
            go_to(tab, "Fit")
        elif action == "open" and (others := sorted(latest - {shown[tab]})):
            shown[tab] = dice.choice(others)
            reopen(tab, f"σ = {shown[tab]};")
        elif action == "restart":
            server.restart(list(shown))
        for each, value in shown.items():
            assert_shows(each, value)
    last = new_tab(next(iter(shown)))
    assert len(listed(last)) == len(latest)
    for sigma in latest:
        reopen(last, f"σ = {sigma};")
        assert_shows(last, sigma)
    return latest


def test_after_edits_reloads_duplicates_and_restarts_every_edit_can_be_reached(server, visit):
    assert len(play(server, visit, seed=3, count=22)) > 1


def test_work_kept_by_b965681_opens_whole_and_stays(app, visit):
    page = visit(f"{app}/_stcore/health", wait=False)
    page.evaluate(FILL, json.loads((FIXTURES / "browser-b965681.json").read_text()))
    years_later(page)
    page.goto(f"{app}/Fit")
    line = page.get_by_text("hidden_cols.xlsx: 20 rows")
    expect(line).to_contain_text("σ = 0.5, set by hand")
    expect(page.locator(".headline")).to_contain_text("× raw")
    ready(page)
    expect(page.get_by_text(QUESTION)).to_have_count(0)
    assert recent(page) == ["hidden_cols.xlsx", "plate.csv"]

    type_sigma(page, 0.6)
    expect(line).to_contain_text("σ = 0.6, set by hand")
    expect(page.locator(".autosave")).to_contain_text(f"Your work is {ON_THE_COMPUTER}")
    other = new_tab(page)
    assert recent(other) == ["hidden_cols.xlsx", "hidden_cols.xlsx", "plate.csv"]
    line = other.get_by_text("hidden_cols.xlsx: 20 rows")
    for sigma in (0.6, 7):
        reopen(other, "hidden_cols.xlsx")
        expect(line).to_contain_text(f"σ = {sigma}, set by hand")
    reopen(other, "plate.csv")
    expect(other.get_by_text("plate.csv:").first).to_be_visible()


def test_a_lessons_link_can_be_undone_and_a_bare_one_leaves_the_data(app, visit):
    page = visit(app)
    press(page, "Share a link")
    link = page.get_by_test_id("stCode").inner_text().strip()
    page.keyboard.press("Escape")
    go_to(page, "Data")
    other_data(page, "Paste")
    page.locator("textarea").fill("x\ty\n1\t2.1\n2\t3.9\n3\t6.2\n4\t7.9\n5\t10")
    page.locator("textarea").press("Control+Enter")
    expect(page.locator(".autosave")).to_contain_text(IN_THE_TAB)

    page.goto(link)
    ready(page)
    go_to(page, "Data")
    expect(page.locator(".summary-line").first).to_contain_text("Generated data")
    press(page, "Undo: back to your previous data")
    expect(page.locator(".summary-line").first).to_contain_text("Pasted cells: 5 rows")

    page.goto(f"{app}/?lesson=exact")
    ready(page)
    page.reload()
    ready(page)
    assert page.evaluate("JSON.parse(l1l2Autosave.current.state).lesson") == "exact"
    go_to(page, "Data")
    expect(page.locator(".summary-line").first).to_contain_text("Pasted cells: 5 rows")


def test_a_reload_keeps_signals_picture(app, visit):
    page, greys = visit(f"{app}/Signal"), np.arange(4096).reshape(64, 64) % 251
    sent = page.locator(".pictures img").first
    usual = sent.get_attribute("src")
    unfold(page, "Redundancy, an adversary")
    Image.fromarray(greys.astype(np.uint8)).save(picture := BytesIO(), "PNG")
    file = {"name": "me.png", "mimeType": "image/png", "buffer": picture.getvalue()}
    page.locator("input[type=file]").set_input_files(file)
    expect(sent).not_to_have_attribute("src", usual)
    expect(page.locator(".autosave")).to_contain_text(IN_THE_TAB)
    settle(page)
    mine = sent.get_attribute("src")
    page.reload()
    ready(page)
    expect(sent).to_have_attribute("src", mine)


def test_undo_brings_back_the_points_that_a_link_or_another_analysis_replaced(app, visit):
    def move_a_point(key):
        go_to(page, "Playground")
        handle.press(key)
        settle(page)
        return handle.get_attribute("aria-label")

    page = visit(f"{app}/Data")
    handle = page.locator(".handle").first
    upload(page, "first.csv", ENGEL)
    first = move_a_point("Shift+ArrowUp")
    go_to(page, "Data")
    upload(page, "second.csv", ENGEL + b"1,2\n")
    second = move_a_point("Shift+ArrowRight")
    reopen(page, "first.csv")
    expect(handle).to_have_attribute("aria-label", first)
    press(page, "Undo: back to your previous data")
    expect(handle).to_have_attribute("aria-label", second)

    page.goto(f"{app}/?lesson=exact")
    ready(page)
    expect(handle).not_to_have_attribute("aria-label", second)
    press(page, "Undo")
    expect(handle).to_have_attribute("aria-label", second)
