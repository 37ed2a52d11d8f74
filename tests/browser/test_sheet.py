"""Pointing at the cells of a sheet, and marking the wells of a plate."""

import numpy as np
from playwright.sync_api import expect

from tests.browser.harness import centre, download, go_to, open_tab, press, settle, unfold, upload
from tests.browser.test_calm_pages import serious_faults
from tests.support import FAULTS, FIXTURES


def odd_sheet(slope, count=6):
    """The doses run across the top, and their readings down the side, among words."""
    doses = np.arange(1, count + 1)
    lines = ["made by hand", f"dose,{','.join(map(str, doses))}", ""]
    lines += [f"note,,,well {k},{slope * k + k % 2 / 100}" for k in doses]
    return "\n".join(lines).encode()


def offer(page, name, content):
    file = {"name": name, "mimeType": "text/plain", "buffer": content}
    page.locator("input[type=file]").set_input_files(file)


def cell(page, row, column):
    return page.locator(".sheet tr").nth(row).locator("td").nth(column)


def test_a_sheet_that_no_rule_understands_is_fitted_by_pointing_and_reopens_so(
    app, visit, tmp_path
):
    page = visit(f"{app}/Data")
    offer(page, "odd.csv", odd_sheet(3))
    expect(page.locator(".sheet table")).to_be_in_viewport()
    settle(page)
    assert serious_faults(page) == []
    page.mouse.move(*centre(cell(page, 2, 1)))
    page.mouse.down()
    page.mouse.move(*centre(cell(page, 2, 6)), steps=6)
    page.mouse.up()
    press(page, "x")
    expect(page.get_by_text("Now say which cells are the readings")).to_be_visible()
    cell(page, 4, 4).click()
    for _ in range(5):
        page.keyboard.press("Shift+ArrowDown")
    expect(page.get_by_label("Range")).to_have_value("E4:E9")
    press(page, "Readings")
    expect(page.locator(".roles")).to_contain_text("x: B2:G2Readings: E4:E9")
    go_to(page, "Fit")
    expect(page.locator(".headline")).to_contain_text("dose")
    answer = page.locator(".headline").inner_text()
    assert "2.99" in answer
    page.reload()
    expect(page.locator(".headline")).to_have_text(answer)
    settle(page)
    open_tab(page, "Download")
    saved = download(page, "(JSON)", tmp_path)

    other = visit(f"{app}/Data")
    offer(other, "saved.json", saved.read_bytes())
    expect(other.get_by_text("Read from the cells x=B2:G2, readings=E4:E9")).to_be_visible()
    settle(other)
    offer(other, "next.csv", odd_sheet(7))
    other.get_by_role("button", name="Read it like the last file").click()
    expect(other.locator(".roles")).to_contain_text("Readings: E4:E9")
    go_to(other, "Fit")
    expect(other.locator(".headline")).to_contain_text("6.99")


def test_remembered_ranges_take_in_all_of_a_longer_file(start_on):
    def run(count):
        rows = "".join(f"ok,{x},,{2 * x + x % 3 / 10}\n" for x in range(1, count + 1))
        return f"state,time,,signal\n{rows},Mean,,{count}\n".encode()

    page = start_on("Data")
    upload(page, "short.csv", run(10))
    unfold(page, "See the sheet")
    for role, cells in (("x", "B2:B11"), ("Readings", "D2:D11")):
        page.get_by_label("Range").fill(cells)
        press(page, role)
    expect(page.get_by_text("Read from the cells")).to_be_visible()
    upload(page, "long.csv", run(25))
    page.get_by_role("button", name="Read it like the last file").click()
    expect(page.get_by_text("Read from the cells x=B2:B26, readings=D2:D26")).to_be_visible()
    expect(page.locator(".summary-line").first).to_contain_text("long.csv: 25 rows")


def test_remembered_ranges_of_version_1_are_offered_and_taps_select(app, visit):
    page = visit(f"{app}/Data", has_touch=True)
    stored = (FIXTURES / "cells-v1.json").read_text()
    page.evaluate("text => localStorage.l1l2Cells = text", stored)
    offer(page, "odd.csv", odd_sheet(3))
    expect(page.get_by_role("button", name="Read it like the last file")).to_be_visible()
    settle(page)
    cell(page, 4, 3).tap()
    cell(page, 9, 4).tap()
    expect(page.get_by_label("Range")).to_have_value("D4:E9")


def test_marking_shows_a_preview_and_survives_a_double_click_and_a_second_tap(app, visit):
    page = visit(f"{app}/Data", has_touch=True)
    upload(page, "plate.csv", (FAULTS / "overflow.csv").read_bytes())
    well, name = "[data-well={}]".format, page.get_by_label("What is in the selected wells")
    page.locator(well("C3")).tap()
    name.fill("1042")
    page.get_by_label("Dilution").fill("1:1,000")
    expect(page.get_by_label("Preview")).to_have_text("C3: sample 1042, diluted 1:1,000")
    page.get_by_role("button", name="Mark").dblclick()
    expect(page.locator(well("C3"))).to_contain_text("1042")
    settle(page)
    page.locator(well("E5")).tap()
    name.fill("next")
    press(page, "Mark")
    expect(page.locator(well("E5"))).to_have_text("next")
    expect(page.locator(well("C3"))).to_contain_text("1042")
    press(page, "Exclude")
    expect(page.locator(well("E5"))).to_have_class("excluded")
