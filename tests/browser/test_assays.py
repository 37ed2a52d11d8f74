"""From an assay's file to concentrations, a figure and a saved analysis."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.browser.harness import (
    centre,
    download,
    go_to,
    open_tab,
    settle,
    upload,
    use_layout,
)
from tests.support import FAULTS

PLATE = (FAULTS / "plate.csv").read_bytes()
IN_PLATE = [354, 224, 71, 178, 445, 885, 704, 89, 142, 1400, 281, 560, 113, 45, 1113, 57]


def concentrations(page, folder):
    return pd.read_csv(download(page, "Concentrations (CSV)", folder))


def assert_reopens(page, folder):
    parts = (".headline", ".answer", ".concentrations")
    saved, before = download(page, "(JSON)", folder), list(map(page.inner_text, parts))
    go_to(page, "Data")
    upload(page, "other.csv", b"a,b\n1,2\n2,4\n3,7\n4,8\n")
    page.locator("input[type=file]").set_input_files(saved)
    expect(page.locator(".summary-line", has_text="4 parameters")).to_be_visible()
    settle(page)
    go_to(page, "Fit")
    assert list(map(page.inner_text, parts)) == before


def test_an_elisa_goes_from_upload_to_unknowns_a_figure_and_back(start_on, tmp_path):
    page = start_on("Data")
    upload(page, "elisa.csv", (FAULTS / "elisa.csv").read_bytes())
    expect(page.get_by_role("button", name="Shape: Dose–response (4PL)")).to_be_visible()
    go_to(page, "Fit")
    expect(page.locator(".notice.good")).to_contain_text("Row 12")
    expect(page.locator(".headline")).to_contain_text("10 unknowns are read off")
    expect(page.locator(".answer")).to_contain_text("ec50")
    found = concentrations(page, tmp_path)
    truth = [22, 48, 80, 140, 210, 330, 480, 760, 1300]
    np.testing.assert_allclose(found.iloc[:9, 3].astype(float), truth, rtol=0.15)
    assert "above the top standard" in found.Note[9]
    open_tab(page, "Download")
    page.get_by_text("See and style the figure").click()
    settle(page)
    assert "OD450" in download(page, "Figure (SVG)", tmp_path).read_text("utf-8")
    assert_reopens(page, tmp_path)


def test_a_plate_with_its_layout_takes_four_actions(start_on, tmp_path):
    page = start_on("Data")
    upload(page, "plate.csv", PLATE)
    go_to(page, "Fit")
    expect(page.locator(".headline")).to_contain_text("16 unknowns are read off")
    expect(page.locator(".notice.good")).to_contain_text("Well C2 is an outlier")
    shown = page.locator(".concentrations tbody td:nth-child(4)").all_inner_texts()
    np.testing.assert_allclose(np.array(shown, float), IN_PLATE, rtol=0.15)
    open_tab(page, "Download")
    page.get_by_text("See and style the figure").click()
    settle(page)
    assert download(page, "Figure (PNG", tmp_path).read_bytes().startswith(b"\x89PNG")


def test_a_plate_is_marked_by_mouse_and_keyboard(start_on, tmp_path):
    page, bare = start_on("Data"), PLATE.split(b"Layout")[0]

    def well(name):
        return page.locator(f"[data-well={name}]")

    def say(text, last, shown):
        page.keyboard.press("Enter")
        page.keyboard.type(text)
        page.keyboard.press("Enter")
        expect(well(last)).to_have_text(shown)
        settle(page)

    def keys(*names):
        for name in names:
            page.keyboard.press(name)

    upload(page, "bare.csv", bare)
    page.mouse.move(*centre(well("A1")))
    page.mouse.down()
    page.mouse.move(*centre(well("G3")), steps=5)
    page.mouse.up()
    say("standards from 2000, halving", "G3", "31.25")
    keys("ArrowDown", *["Shift+ArrowLeft"] * 2)
    say("blank", "H1", "blank")
    keys(*["ArrowRight"] * 3, *["Shift+ArrowRight"] * 2, *["Shift+ArrowUp"] * 7)
    say("samples P01", "H6", "P08")
    go_to(page, "Fit")
    np.testing.assert_allclose(concentrations(page, tmp_path).iloc[:, 3], IN_PLATE[:8], rtol=0.15)
    open_tab(page, "Download")
    assert_reopens(page, tmp_path)
    go_to(page, "Data")
    expect(page.locator(".plate .flagged")).to_have_attribute("data-well", "C2")

    upload(page, "next.csv", bare)
    use_layout(page, "bare.csv")
    expect(well("H6")).to_have_text("P08")
