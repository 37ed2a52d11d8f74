"""A plate of traces becomes one table, and the app answers while it is fitted."""

import sys

import pandas as pd
import pytest
from playwright.sync_api import expect

import l1l2lab
from tests.browser.harness import (
    app_server,
    download,
    enter,
    go_to,
    make_plain,
    press,
    settle,
    upload,
)
from tests.browser.reading import clutter
from tests.browser.test_calm_pages import serious_faults
from tests.screens import as_file, kinetic_plate
from tests.support import HOSTILE

WELLS = as_file(kinetic_plate())


def listed(page):
    return page.locator(".screen tbody th").all_text_contents()


def panels(page):
    return page.locator(".screen .panels button > :first-child").all_text_contents()


def test_384_wells_go_from_upload_to_a_sorted_table_and_a_figure_in_four_actions(
    start_on, tmp_path
):
    page = start_on("Data")
    upload(page, "growth.csv", WELLS)
    page.get_by_role("link", name="See the answer").click()
    page.get_by_role("button", name="Growth rate").click()
    expect(page.locator(".screen th[aria-sort=ascending]")).to_have_text("Growth rate")
    settle(page)
    page.set_default_timeout(300_000)  # Every well that grows gets a panel.
    figure = download(page, "Figure (PDF)", tmp_path)

    assert figure.read_bytes().count(b"/Type /Page ") == 10
    expect(page.locator(".lead")).to_contain_text("of 384 groups respond")
    table = pd.read_csv(download(page, "Table (CSV)", tmp_path), index_col="group")
    assert listed(page) == panels(page) == table.growth_rate.nsmallest(24).index.tolist()
    assert table.index[:24].tolist() == listed(page)
    assert table.responds[~table.index.str.fullmatch("[A-P]1")].all()
    assert clutter(page)["widgets"] <= 12 and serious_faults(page) == []

    page.get_by_label("Next page").click()
    expect(page.locator(".screen output")).to_have_text("25–48 of 384")
    assert panels(page) == table.growth_rate.nsmallest(48).index[24:].tolist()
    page.get_by_label("Filter the groups").fill("growth rate > 0.6")
    fastest = table.growth_rate[table.growth_rate > 0.6].sort_values().index.tolist()
    expect(page.locator(".screen output")).to_contain_text(f"of {len(fastest)}")
    assert listed(page) == fastest[:24]
    page.locator(".screen .panels button").first.click()
    expect(page.locator(".st-key-open_group h2")).to_have_text(f"well: {fastest[0]}")
    expect(page.locator(".st-key-overview")).to_be_in_viewport()

    page.get_by_label("Picture").select_option("Yield")
    expect(page.locator(".screen .well")).to_have_count(384)
    assert page.locator(".screen .well[style*=color-mix]").count() == len(fastest)
    page.locator('.screen .well[title^="C7:"]').click()
    expect(page.locator(".st-key-open_group h2")).to_have_text("well: C7")
    settle(page)
    assert serious_faults(page) == []
    press(page, "Close")
    expect(page.locator(".st-key-overview")).to_have_count(0)


@pytest.fixture(scope="module")
def slow_app(browser, tmp_path_factory):
    """A server whose fits of many groups pause for as long as `gate` exists."""
    folder = tmp_path_factory.mktemp("gate")
    command = (sys.executable, "-m", "tests.browser.gated_app", folder / "gate", "--port")
    with app_server(command) as (url, _):
        yield url, folder / "gate"


def test_the_app_answers_while_384_wells_are_fitted(slow_app, visit):
    url, gate = slow_app
    page = visit(f"{url}/Data")
    upload(page, "growth.csv", WELLS)
    go_to(page, "Fit")
    make_plain(page)
    waiting = page.locator(".st-key-waiting")
    gate.touch()
    page.get_by_role("button", name="Fit a sigmoid").click()
    expect(waiting).to_contain_text("of 384")
    page.get_by_role("button", name="Cancel").click()
    expect(waiting).to_have_count(0)
    settle(page)
    expect(page.get_by_role("button", name="Shape: Straight line")).to_be_visible()
    expect(page.get_by_text("You cancelled that change")).to_be_visible()

    page.get_by_role("button", name="Fit a sigmoid").click()
    expect(waiting).to_contain_text("of 384")
    go_to(page, "Playground")
    expect(page.locator(".board")).to_be_visible()
    page.get_by_role("link", name="Fit", exact=True).click()
    expect(waiting).to_contain_text("of 384")
    gate.unlink()
    expect(page.get_by_role("button", name="Greatest rate")).to_be_visible(timeout=120_000)
    settle(page)

    gate.touch()
    page.reload()
    expect(waiting.get_by_text("of 384")).to_be_visible()
    gate.unlink()
    expect(page.get_by_role("button", name="Greatest rate")).to_be_visible(timeout=120_000)


def test_names_stay_text_and_the_table_fits_a_phone_in_the_dark(app, visit, tmp_path):
    page = visit(f"{app}/Data", viewport={"width": 390, "height": 800}, color_scheme="dark")
    names = {"A2": HOSTILE[0], "A3": HOSTILE[1], "A4": HOSTILE[2]}
    table = kinetic_plate(2, 6).melt("Time (h)", var_name="well").replace({"well": names})
    l1l2lab.fit(table, by="well", save=tmp_path / "odd.json")
    page.locator("input[type=file]").set_input_files(tmp_path / "odd.json")
    expect(page.locator(".summary-line")).to_contain_text("12 groups")
    go_to(page, "Fit")
    assert set(names.values()) <= set(listed(page)) == set(panels(page))
    page.locator(".screen tbody").get_by_role("button", name=HOSTILE[0]).press("Enter")
    expect(page.locator(".st-key-open_group h2")).to_have_text(f"well: {HOSTILE[0]}")
    enter(page, "Least effect", "50")
    expect(page.locator(".lead")).to_contain_text("0 of 12 groups respond")
    assert page.locator(".screen").bounding_box()["width"] < 390
    assert page.locator(".st-key-content img").count() == 0 and serious_faults(page) == []
