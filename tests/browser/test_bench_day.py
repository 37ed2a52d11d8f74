"""From an instrument's file to a result, with the guesses of reading in view."""

import json

import numpy as np
import pandas as pd
from playwright.sync_api import expect

import l1l2lab
from tests.browser.harness import (
    choose,
    click_point,
    download,
    go_to,
    make_plain,
    open_tab,
    press,
    settle,
    unfold,
    upload,
)
from tests.support import EXAMPLES, FAULTS, FIXTURES

PLATE = FIXTURES / "plate.csv"


def test_a_plate_is_filtered_read_off_drawn_saved_and_reopened(app, visit, start_on, tmp_path):
    page = start_on("Data")
    upload(page, PLATE.name, PLATE.read_bytes())
    make_plain(page)
    unfold(page, "Intercept, weights")
    choose(page, "Enters the model", "logarithm")
    go_to(page, "Fit")
    press(page, "Filter rows, compute a column")
    choose(page, "Keep rows where", "Target")
    choose(page, "Value", "GAPDH")
    press(page, "Filter")
    choose(page, "Name the rows by", "Sample")
    page.keyboard.press("Escape")
    settle(page)
    click_point(page, "overview", 9)
    expect(page.locator(".st-key-overview .legend")).to_contain_text("Left out")
    open_tab(page, "read off")
    page.get_by_text("Read off unknowns").click()
    expect(page.get_by_role("switch", name="Use the 3 unknowns")).to_be_checked()
    page.locator("textarea").fill("spare; 24,5; 24,6")
    press(page, "Calculate")
    expect(page.locator(".unknowns tbody tr")).to_have_count(4)
    shown = page.inner_text(".unknowns")
    ours = pd.read_csv(download(page, "Unknowns (CSV)", tmp_path))
    options = {"where": "Target=GAPDH", "exclude": 9, "label": "Sample", "unknowns": True}
    options |= {"invert": [[24.5, 24.6]], "auto": False}
    expected = l1l2lab.fit(PLATE, x="log(Quantity)", **options).to_dict()
    np.testing.assert_allclose(ours.iloc[:, 3:6], [[u["x"], *u["ci"]] for u in expected["inverse"]])
    np.testing.assert_allclose(ours.Quantity[1:], [300, 4000, 50_000], rtol=0.15)

    open_tab(page, "Download")
    page.get_by_text("See and style the figure").click()
    page.get_by_label("Title of the x axis").fill("Copies per well")
    page.keyboard.press("Enter")
    settle(page)
    assert "Copies per well" in download(page, "Figure (SVG)", tmp_path).read_text("utf-8")
    assert download(page, "Figure (PNG", tmp_path).read_bytes().startswith(b"\x89PNG")
    assert "Excluded by hand: row 9." in download(page, "Report", tmp_path).read_text("utf-8")
    saved = download(page, "(JSON)", tmp_path)
    assert json.loads(saved.read_bytes())["settings"]["figure"]["x_title"] == "Copies per well"

    other = visit(f"{app}/Data")
    other.locator("input[type=file]").set_input_files(saved)
    expect(other.locator(".summary-line")).to_contain_text("1 left out")
    go_to(other, "Fit")
    open_tab(other, "read off")
    assert other.inner_text(".unknowns") == shown
    assert other.inner_text(".coefficients") == page.inner_text(".coefficients")


def test_the_table_scrolls_sorts_and_takes_a_correction(start_on):
    page = start_on("Data")
    lines = (f"{i},{2 * i + i % 7 / 10 + 900 * (i == 5000)}\n" for i in range(100_000))
    upload(page, "long.csv", ("x,y\n" + "".join(lines)).encode())
    make_plain(page)
    unfold(page, "See or correct the table")
    rows = page.locator(".rows tbody tr")
    page.locator(".rows").evaluate("box => box.scrollTo(0, 1e9)")
    expect(rows.last).to_contain_text("100001")
    for arrow in "▲▼":
        page.get_by_role("button", name="Residual").click()
        expect(page.locator(".rows thead")).to_contain_text(f"Residual {arrow}")
    expect(rows.first).to_contain_text("5002flagged")
    rows.first.locator("td").last.dblclick()
    expect(page.get_by_label("New value")).to_be_focused()
    page.keyboard.type("10000,2")
    page.keyboard.press("Enter")
    expect(page.get_by_text("in row 5002 from 10900.2 to 10000.2")).to_be_visible()
    press(page, "Undo the last correction")
    page.get_by_label("Use row 5002").click()
    expect(page.locator(".summary-line")).to_contain_text("99,999 rows (1 left out)")


def test_without_webgl_many_points_are_drawn_as_svg(app, visit):
    page = visit("about:blank", wait=False)
    page.add_init_script("HTMLCanvasElement.prototype.getContext = () => null")
    page.goto(f"{app}/Data")
    upload(
        page,
        "many.csv",
        b"x,y\n" + b"".join(b"%d,%d.5\n" % (i, i + i * i % 11) for i in range(400)),
    )
    expect(page.locator(".st-key-data_overview .scatterlayer .point")).to_have_count(400)


def test_levels_groups_and_code_pages_on_the_page(start_on):
    page = start_on("Data")
    upload(page, "levels.csv", (FAULTS / "case_levels.csv").read_bytes())
    go_to(page, "Fit")
    press(page, "Change")
    choose(page, "One fit for each", "group")
    page.keyboard.press("Escape")
    expect(page.locator(".groups tbody tr")).to_have_count(2)
    expect(page.get_by_text("No difference of slopes shows")).to_be_visible()
    press(page, "Keep them apart")
    expect(page.locator(".groups tbody tr")).to_have_count(4)
    go_to(page, "Data")
    upload(page, "old.csv", "x,γάτα\n1,2\n2,4\n3,7\n".encode("cp1253"))
    unfold(page, "Change how the file is read")
    expect(page.get_by_placeholder("cp1252 (auto)")).to_be_visible()
    choose(page, "Encoding", "cp1253")
    expect(page.get_by_text("γάτα").first).to_be_visible()


def test_a_witness_turns_the_sign_and_the_guard_is_offered(start_on):
    page = start_on("Data")
    upload(page, "stars.csv", (EXAMPLES / "starsCYG.csv").read_bytes())
    make_plain(page)
    go_to(page, "Bounds")
    expect(page.locator(".sign")).to_contain_text("is negative, but one wrong response can turn it")
    unfold(page, "How far can each estimate move")
    expect(page.locator(".st-key-band .legend")).to_contain_text("stays here")
    press(page, "Turn it")
    expect(page.locator(".sign")).to_contain_text("went from -0.413 to 0.")
    press(page, "Put them right")
    unfold(page, "guard against")
    expect(page.get_by_text("withstands, m(X), from 4 to 14")).to_be_visible()
    press(page, "Guard the fit")
    expect(page.locator(".st-key-band .legend")).to_contain_text("sized by guard weight")
    go_to(page, "Theorems")
    expect(page.locator(".headline")).to_contain_text("Any 14 of these 47")
