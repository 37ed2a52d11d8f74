"""Each of three jobs takes at most five actions from the upload to a downloaded figure."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from benchmarks.measured import two_methods
from tests.browser.harness import download, enter, go_to, open_tab, press, settle, upload
from tests.browser.reading import clutter, traces
from tests.browser.test_calm_pages import serious_faults
from tests.support import FIXTURES


def figure_after(page, name, content, choice, folder):
    upload(page, name, content)
    if choice:
        page.get_by_text(choice, exact=True).click()
        settle(page)
    assert clutter(page)["widgets"] <= 12
    go_to(page, "Fit")
    open_tab(page, "Download")
    return download(page, "Figure (SVG)", folder).read_text("utf-8")


def test_error_bars_on_both_axes(start_on, tmp_path):
    page, content = start_on("Data"), (FIXTURES / "pearson_york.csv").read_bytes()
    figure = figure_after(page, "york.csv", content, None, tmp_path)
    expect(page.locator(".st-key-choices")).to_contain_text("give the error bars")
    assert figure.count('id="LineCollection') == 2
    expect(page.locator(".st-key-overview .errorbar")).to_have_count(10)
    expect(page.locator(".lab")).to_contain_text("-0.481 ± 0.071")
    page.get_by_text("Trust the error bars").click()
    expect(page.locator(".lab")).to_contain_text("-0.481 ± 0.058")
    press(page, "Undo")
    expect(page.locator(".lab")).to_contain_text("-0.481 ± 0.071")
    go_to(page, "Bounds")
    expect(page.locator(".headline")).to_contain_text("take x as exact")


def test_two_methods(start_on, tmp_path):
    columns = two_methods(np.random.default_rng(0), 40, False)
    content = (
        pd.DataFrame({"old": columns["x"], "new": 1.4 * columns["y"]}).to_csv(index=False).encode()
    )
    page = start_on("Data")
    figure = figure_after(page, "two.csv", content, "Compare two methods", tmp_path)
    assert "Identity" in figure and "Limits of agreement" in figure
    enter(page, "Give the bias at", "4,5")
    expect(page.locator(".headline")).to_contain_text("differs from 1; the intercept")
    expect(page.locator(".headline")).to_contain_text("At 4.5, the bias of “new”")
    expect(page.locator(".methods tbody tr")).to_contain_text(["ℓ1□ℓ2", "Deming", "Passing–Bablok"])
    np.testing.assert_allclose(
        traces(page, "differences")["Data"], 1.4 * columns["y"] - columns["x"]
    )
    assert serious_faults(page) == []


def test_limits_of_detection(start_on, tmp_path):
    x = np.array([0, 1, 2, 4, 6, 8.0]).repeat(3)
    y = 0.1 + 0.5 * x + 0.05 * np.random.default_rng(0).normal(size=18)
    content = pd.DataFrame({"amount": x, "signal": y}).to_csv(index=False).encode()
    page = start_on("Data")
    assert "Detection limit" in figure_after(
        page, "standards.csv", content, "Detection limits", tmp_path
    )
    expect(page.locator(".limits + .footnote")).to_contain_text("DIN 32645")
    expect(page.locator(".recovery tbody tr")).to_have_count(6)
