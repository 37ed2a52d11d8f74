"""Edits in a browser: one analysis stays one, refusals are in view, and spoiled data say so."""

import re

import pytest
from playwright.sync_api import expect

from tests.browser.harness import (
    enter,
    go_to,
    make_plain,
    press,
    settle,
    type_sigma,
    upload,
    use_layout,
)
from tests.browser.kept import recent, reopen
from tests.support import FAULTS, FIXTURES

PLATE = (FAULTS / "plate.csv").read_bytes()


def mark(page, well, text):
    page.locator(f"[data-well={well}]").click()
    enter(page, "What is in the selected wells", text)


def test_marks_leave_the_curve_the_other_analyses_and_the_remembered_layout(start_on):
    page = start_on("Data")
    upload(page, "first.csv", PLATE)
    upload(page, "second.csv", PLATE)
    page.get_by_role("button", name="Shape:").click()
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
    use_layout(page, "second.csv")
    expect(page.locator("[data-well=H11]")).to_have_text("new H11")
    reopen(page, "second.csv")
    expect(page.locator(".summary-line").first).to_contain_text("second.csv")
    settle(page)
    mark(page, "G12", "later")
    assert recent(page) == ["third.csv", "first.csv"]


@pytest.mark.parametrize("version", [0, 1])
def test_a_remembered_layout_of_each_version_is_offered(start_on, version):
    page = start_on("Data")
    stored = (FIXTURES / f"layout-v{version}.json").read_text()
    page.evaluate("stored => localStorage.l1l2Layout = stored", stored.replace("1798146", "1"))
    upload(page, "bare.csv", PLATE.split(b"Layout")[0])
    use_layout(page, "An earlier layout")
    expect(page.locator("[data-well=A4]")).to_have_text("P01")
    expect(page.locator("[data-well=C1]")).to_have_text("500")


def test_a_layout_is_picked_by_name_and_stays_whole_after_a_plate_with_fewer_wells(start_on):
    page, bare = start_on("Data"), PLATE.split(b"Layout")[0]
    for name in ("elisa", "bca"):
        upload(page, f"{name}.csv", PLATE + b"\n" * len(name))
        mark(page, "H1", f"last of {name}")
    upload(page, "part.csv", re.sub(rb"(?m)^([GH]),.*", rb"\1" + b"," * 12, bare))
    use_layout(page, "elisa.csv")
    expect(page.locator("[data-well=A4]")).to_have_text("P01")
    reopen(page, "bca.csv")
    upload(page, "whole.csv", bare)
    use_layout(page, "elisa.csv")
    expect(page.locator("[data-well=H1]")).to_have_text("last of elisa")


def test_turned_data_still_say_so_after_a_reload(app, visit):
    page = visit(f"{app}/Data")
    # The search of ten rows ends well within its time, so it finds the same counts twice.
    header, *rows = (FAULTS / "weak_slope.csv").read_bytes().splitlines()
    upload(page, "mine.csv", b"\n".join([header, *rows[::2]]))
    go_to(page, "Bounds")
    promise = page.inner_text(".sign")
    press(page, "Turn it")
    expect(page.locator(".autosave")).to_contain_text("Your work is kept")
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


def open_shapes(page):
    if not page.get_by_label("Or type a formula").is_visible():
        page.get_by_role("button", name="Shape:").click()
    settle(page)


def test_refused_text_outlasts_other_edits_and_no_typed_formula_is_erased(start_on):
    page, first, second = start_on("Data"), "a*exp(-k*x) + c", "a/(1 + k*x) + c"
    rows = "".join(f"{x},{1 + 9 * 0.7**x + 0.03 * (x * x % 5):.3f}\n" for x in range(14))
    upload(page, "mine.csv", f"x,y\n{rows}".encode())
    open_shapes(page)
    enter(page, "Or type a formula", first)
    open_shapes(page)
    refused = {"Or type a formula": "a*exp(-k*x) + ((", "Derive values": "half = log(2)/rate"}
    for label, text in refused.items():
        enter(page, label, text)
    enter(page, "Compare with other formulas", second)
    page.keyboard.press("Escape")
    go_to(page, "Fit")
    type_sigma(page, "0.3")
    go_to(page, "Data")
    open_shapes(page)
    for label, text in refused.items():
        expect(page.get_by_label(label)).to_have_value(text)
    expect(page.get_by_text("This is not in use.")).to_have_count(2)

    enter(page, "Or type a formula", first)
    open_shapes(page)
    number = re.search(rf"Formula (\d): {re.escape(second)}", page.inner_text("body"))[1]
    press(page, f"Formula {number}")
    open_shapes(page)
    expect(page.get_by_label("Or type a formula")).to_have_value(second)
    expect(page.get_by_label("Compare with other formulas")).to_have_value(f"{second}; {first}")


def test_a_hidden_column_is_named_and_fitted_once_it_is_asked_for(start_on):
    page = start_on("Data")
    upload(page, "hidden.xlsx", (FAULTS / "hidden_cols.xlsx").read_bytes())
    expect(page.get_by_text("A (“patient”) and C (“raw”) are left out")).to_be_visible()
    expect(page.locator(".summary-line").first).to_contain_text("2 coefficients")
    make_plain(page)
    press(page, "Read raw")
    expect(page.locator(".summary-line").first).to_contain_text("3 coefficients")
    expect(page.get_by_text("The hidden column A (“patient”) is left out")).to_be_visible()
