"""Edits in a browser: one analysis stays one, refusals are in view, and spoiled data say so."""

import json

import pytest
from playwright.sync_api import expect

from tests.browser.harness import (
    enter,
    go_to,
    press,
    settle,
    type_sigma,
    unfold,
    upload,
)
from tests.support import FAULTS, FIXTURES

PLATE = (FAULTS / "plate.csv").read_bytes()


def mark(page, well, text):
    page.locator(f"[data-well={well}]").click()
    enter(page, "What is in the selected wells", text)


def recent(page):
    names = page.locator(".keeper details button").all_text_contents()
    return [name.rpartition(" (")[0] for name in names]


def test_marks_leave_the_curve_the_other_analyses_and_the_remembered_layout(start_on):
    page = start_on("Data")
    upload(page, "first.csv", PLATE)
    upload(page, "second.csv", PLATE)
    page.get_by_role("button", name="Shape: Straight line").click()
    press(page, "Dose–response (4PL)")
    for well in ("H10", "H11", "H12"):
        mark(page, well, f"new {well}")
    expect(page.get_by_role("button", name="Shape: Dose–response (4PL)")).to_be_visible()
    assert recent(page) == ["first.csv"]

    mark(page, "A12", "standards from nowhere")
    expect(page.locator(".refusal")).to_be_in_viewport()
    expect(page.get_by_label("What is in the selected wells")).to_have_value(
        "standards from nowhere"
    )
    press(page, "Undo")
    expect(page.locator("[data-well=H11]")).to_have_text("new H11")
    expect(page.locator("[data-well=H12]")).not_to_have_text("new H12")

    upload(page, "third.csv", PLATE.split(b"Layout")[0])
    mark(page, "A1", "a first mark")
    press(page, "Use the last layout")
    expect(page.locator("[data-well=H11]")).to_have_text("new H11")
    unfold(page, "Recent analyses")
    page.locator(".keeper").get_by_role("button", name="second.csv").click()
    expect(page.locator(".summary-line")).to_contain_text("second.csv")
    settle(page)
    mark(page, "G12", "later")
    assert recent(page) == ["third.csv", "first.csv"]


@pytest.mark.parametrize("version", [0, 1])
def test_a_remembered_layout_of_each_version_is_offered(start_on, version):
    page = start_on("Data")
    stored = (FIXTURES / f"layout-v{version}.json").read_text()
    stored = stored.replace("1798146000000", str(page.evaluate("Date.now()")))
    page.evaluate("stored => localStorage.l1l2Layout = stored", stored)
    upload(page, "bare.csv", PLATE.split(b"Layout")[0])
    press(page, "Use the last layout")
    expect(page.locator("[data-well=A4]")).to_have_text("P01")
    now = json.loads(page.evaluate("localStorage.l1l2Layout"))
    assert (
        now["version"] == 1 and [each["contents"]["C1"] for each in now["layouts"]] == ["500"] * 2
    )


def test_turned_data_still_say_so_after_a_reload(app, visit):
    page = visit(f"{app}/Data")
    # The search of ten rows ends well within its time, so it finds the same counts twice.
    header, *rows = (FAULTS / "weak_slope.csv").read_bytes().splitlines()
    upload(page, "mine.csv", b"\n".join([header, *rows[::2]]))
    go_to(page, "Bounds")
    promise = page.inner_text(".sign")
    press(page, "Turn it")
    expect(page.locator(".keeper")).to_contain_text("kept in this browser")
    page.reload()
    expect(page.locator(".badge")).to_contain_text("Altered on purpose")
    press(page, "Restore my data")
    expect(page.locator(".sign")).to_have_text(promise)
    expect(page.locator(".badge")).to_have_count(0)
    assert recent(page) == []


def test_a_refusal_stands_beside_its_control_with_the_text(start_on):
    page = start_on("Data")
    upload(page, "mine.csv", (FAULTS / "weak_slope.csv").read_bytes())
    go_to(page, "Fit")
    type_sigma(page, "-3")
    expect(page.locator(".st-key-sigma_bar .refusal")).to_be_in_viewport()
    expect(page.get_by_label("Type σ")).to_have_value("-3")
    type_sigma(page, "3")
    expect(page.locator(".refusal")).to_have_count(0)
    expect(page.get_by_text("σ = 3, set by hand")).to_be_visible()
