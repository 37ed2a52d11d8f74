"""From a file of treatments, predictors or experiments to the sentence, the table and a figure."""

import pytest
from playwright.sync_api import expect

from tests.browser.harness import click_point, download, open_tab, press
from tests.support import MODELS, outside_file


def drop(page, path):
    """The first action."""
    page.locator("input[type=file]").set_input_files(path)
    page.wait_for_function("document.title.startsWith('Fit')")


@pytest.mark.parametrize(
    ("name", "button", "sentence", "quantity"),
    [
        ("chickwts", None, "higher for “sunflower” than for “horsebean”", "horsebean − casein"),
        ("birthwt", "Fit on all of them", "falls with smoke", "Slope, smoke"),
        ("spinach", "Answer across them", "EC50 1.35 (0.63 to 2.8", "EC50, bentazon"),
    ],
)
def test_five_actions_lead_to_the_sentence_the_table_and_a_figure(
    start_on, tmp_path, name, button, sentence, quantity
):
    page = start_on("Playground")
    drop(page, outside_file(f"models/{name}.csv") if name == "spinach" else MODELS / f"{name}.csv")
    if button:
        press(page, button)
    expect(page.locator(".headline").first).to_contain_text(sentence)
    open_tab(page, "Download")
    assert quantity in download(page, "This table (CSV)", tmp_path).read_text("utf-8-sig")
    assert download(page, "Figure (PDF)", tmp_path).read_bytes().startswith(b"%PDF")
    page.locator(".for-a-paper").click()
    assert "Standard error\t" in page.evaluate("getSelection().toString()")


def test_a_row_that_is_clicked_in_one_panel_is_marked_in_all(start_on):
    page = start_on("Playground")
    drop(page, MODELS / "birthwt.csv")
    press(page, "Fit on all of them")
    page.locator(".st-key-effect_0").scroll_into_view_if_needed()
    click_point(page, "effect_0", 131)
    for turn in (0, 1, 2):
        expect(page.locator(f".st-key-effect_{turn} .legend")).to_contain_text("Left out")
