import sys

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import l1l2lab
from l1l2core import contaminate, error_bounds, fit_l1, fit_l1l2, fit_lse
from tests.browser.harness import (
    answer,
    app_server,
    choose,
    download,
    enter,
    go_to,
    make_plain,
    open_tab,
    other_data,
    press,
    settle,
    type_sigma,
    unfold,
    upload,
)
from tests.browser.reading import table_numbers, traces
from tests.support import EXAMPLES, FAULTS, HOSTILE, classic, hostile_csv

STACKLOSS = (EXAMPLES / "stackloss.csv").read_bytes()
PLAIN_STREAMLIT = (sys.executable, "-m", "streamlit", "run", "app.py", "--server.port")


def upload_stackloss(page):
    upload(page, "stackloss.csv", STACKLOSS)
    answer(page, "stack.loss", "Air.Flow", "Water.Temp", "Acid.Conc.")
    make_plain(page)


@pytest.mark.parametrize("path", ["", "Fit"])
def test_a_page_shows_a_result_as_the_first_under_plain_streamlit(visit, path):
    with app_server(PLAIN_STREAMLIT) as (url, _):
        page = visit(f"{url}/{path}", wait=False)
        page.locator(".js-plotly-plot .trace, [data-fit]").first.wait_for(state="attached")
        expect(page.locator(".st-key-navigation a")).to_have_count(9)
        expect(page.locator(".notice.error")).to_have_count(0)


def test_upload_inject_fit_and_bound(start_on):
    X, y = classic("stackloss")
    dirty = contaminate(X, y, k=2, size=10)
    page = start_on("Data")
    upload_stackloss(page)
    press(page, "Inject outliers and noise")
    enter(page, "Outliers", 2)
    go_to(page, "Fit")
    type_sigma(page, 2.5)
    fits = fit_l1l2(X, dirty.y, 2.5), fit_l1(X, dirty.y), fit_lse(X, dirty.y)
    shown = np.array(list(table_numbers(page, "coefficients").values()))
    np.testing.assert_allclose(shown.T, [fit.coef for fit in fits], rtol=1e-5)
    split = traces(page, "split")
    np.testing.assert_allclose(
        [split["Noise b"], split["Outlier part s"]], [fits[0].b, fits[0].s], atol=1e-9
    )
    np.testing.assert_allclose(split["Injected outlier e"], dirty.e[dirty.e != 0])

    go_to(page, "Theorems")
    bounds, shown = error_bounds(X, y, dirty.e, 2.5), table_numbers(page, "bounds")
    for row, field in (
        ("Actual error", "error"),
        ("Proven bound (a guarantee)", "proven"),
        ("Printed bound (not a guarantee)", "printed"),
    ):
        np.testing.assert_allclose(
            shown[row], [getattr(bounds.l1l2, field), getattr(bounds.l1, field)], rtol=1e-4
        )

    go_to(page, "Data")
    unfold(page, "Kind of outlier")
    press(page, "Undo injection")
    go_to(page, "Fit")
    assert table_numbers(page, "coefficients")["intercept"][0] == pytest.approx(
        fit_l1l2(X, y, 2.5).coef[0], rel=1e-5
    )


def test_break_it_suspects_and_the_counterexample(start_on):
    page = start_on("Data")
    upload_stackloss(page)
    go_to(page, "Theorems")
    expect(page.locator(".headline")).to_contain_text("Any 3 of these 21 responses")
    page.get_by_role("button", name="Break it").click()
    three, four = traces(page, "attack_3")["ℓ1"], traces(page, "attack_4")["ℓ1"]
    assert three[-1] == pytest.approx(three[-3]) and four[-1] > 90 * four[-3] > 1000 * three[-1]

    enter(page, "Suspect rows", "2, 3, 4, 22")
    expect(page.locator(".notice.warning")).to_contain_text("k = 4 exceeds m(X)")
    enter(page, "Suspect rows", "99")
    expect(page.locator(".notice.error")).to_contain_text("Row 99 is not among")

    page.get_by_role("button", name="Load the counterexample").click()
    expect(page.locator(".notice.warning")).to_contain_text(
        "exceeds the bound printed in the paper"
    )
    assert table_numbers(page, "bounds")["Printed bound (not a guarantee)"].tolist() == [
        32.636,
        33.378,
    ]
    press(page, "Undo: back to your previous data")
    expect(page.locator(".headline")).to_contain_text("Any 3 of these 21 responses")


def test_a_bad_upload_keeps_the_data_and_an_ambiguous_one_can_be_settled(start_on):
    page = start_on("Data")
    upload_stackloss(page)
    upload(page, "vague.csv", b"x;y\n1,234;1\n2,500;2\n9,100;4\n3,000;3\n")
    expect(page.locator(".notice.error")).to_contain_text("“1,234” in row 2")
    expect(page.locator(".summary-line").first).to_contain_text("stackloss.csv: 21 rows")
    choose(page, "Decimal mark", "comma")
    expect(page.locator(".summary-line").first).to_contain_text("vague.csv: 4 rows")
    settle(page)
    unfold(page, "See or correct the table")
    cells = page.locator(".rows tbody tr").first.locator("td:nth-last-child(-n + 2)")
    expect(cells).to_have_text(["1.234", "1"])


def test_two_visitors_never_see_each_others_data(app, visit, start_on):
    first, second = start_on("Data"), visit(f"{app}/Data")
    upload(first, "data.csv", b"alpha,secret\n1,2\n2,4\n3,7\n4,8\n")
    upload(second, "data.csv", b"beta,private\n1,9\n2,5\n3,3\n4,2\n")
    for name in ("Fit", "Theorems", "Data"):
        for page, own, other in ((first, "secret", "private"), (second, "private", "secret")):
            go_to(page, name)
            assert own in page.content() and other not in page.inner_text("body")
    assert "secret" not in visit(f"{app}/Fit").inner_text("body")


def test_users_text_stays_text_on_every_page_and_in_the_report(visit, start_on, tmp_path):
    def assert_inert(page):
        expect(
            page.locator("img[src='x'], img[src='b'], .notice .katex, .summary .katex")
        ).to_have_count(0)
        expect(page.get_by_test_id("stException")).to_have_count(0)
        assert page.evaluate("window.hit") is None

    page = start_on("Data")
    upload(page, "![a](b).csv", hostile_csv())
    expect(page.locator(".notice.offer").first).to_contain_text(HOSTILE[0])
    assert_inert(page)
    press(page, "Fit on all of them")
    unfold(page, "See or correct the table")
    assert all(text in page.inner_text("body") for text in HOSTILE)
    assert_inert(page)
    expect(page.locator(".summary-line").first).to_contain_text("6 coefficients")
    for name in ("Bounds", "Theorems", "Fit"):
        go_to(page, name)
        assert_inert(page)
    expect(page.locator(".st-key-overview .xtitle")).to_have_text("Change in $x$")
    expect(page.locator(".st-key-effect_0 .xtitle")).to_have_text(HOSTILE[0])
    for tab in ("Intervals", "Outlier test", "Effect of σ", "Predict", "Diagnostics"):
        open_tab(page, tab)
        assert_inert(page)

    open_tab(page, "Download")
    report = visit(download(page, "Report (HTML)", tmp_path).as_uri(), wait=False, offline=True)
    charts = 5 + 3  # The three predictors each have a panel.
    expect(report.locator(".js-plotly-plot")).to_have_count(
        charts + report.locator("section").count()
    )
    assert all(text in report.inner_text("body") for text in HOSTILE)
    assert_inert(report)


def test_downloads_and_reopening(app, visit, start_on, tmp_path):
    page = start_on("Fit")
    page.get_by_role("slider").press("ArrowLeft")
    expect(page.get_by_text("Generated data")).to_contain_text("set by hand")
    open_tab(page, "Outlier test")
    page.get_by_text("Fit without these rows").click()
    expect(page.locator(".summary.refit")).to_be_visible()
    flagged = sorted(map(int, table_numbers(page, "outliers")))
    open_tab(page, "Download")
    assert (
        pd.read_csv(download(page, "Each row", tmp_path)).query("flag == 1").row.tolist() == flagged
    )

    other = visit(f"{app}/Data")
    upload_stackloss(other)
    expect(other.locator(".summary-line")).not_to_contain_text("injected")
    other.locator("input[type=file]").set_input_files(download(page, "(JSON)", tmp_path))
    expect(other.locator(".summary-line").first).to_contain_text("injected")
    go_to(other, "Fit")
    assert other.inner_text(".coefficients") == page.inner_text(".coefficients")


def test_pasted_cells_a_polynomial_and_a_prediction(start_on):
    page = start_on("Data")
    other_data(page, "Paste")
    page.locator("textarea").fill("dose\tyield\n" + "".join(f"{x}\t{x * x},5\n" for x in range(9)))
    page.get_by_role("button", name="Use these cells").click()
    expect(page.locator(".summary-line").first).to_contain_text("Pasted cells: 9 rows")
    page.keyboard.press("Escape")
    make_plain(page)
    unfold(page, "Intercept, weights")
    choose(page, "Enters the model", "polynomial of degree 2")
    expect(page.locator(".summary-line").first).to_contain_text("3 coefficients")
    go_to(page, "Fit")
    open_tab(page, "Predict")
    expect(page.locator(".predictions td").nth(2)).to_have_text("16.5")  # at the median dose, 4


def test_a_failed_check_is_read_and_mended_by_its_button(start_on):
    path = FAULTS / "growing_spread.csv"
    page = start_on("Data")
    upload(page, path.name, path.read_bytes())
    go_to(page, "Fit")
    make_plain(page)
    expect(page.locator(".notice.check")).to_contain_text("The spread of the noise grows")
    expect(page.locator(".st-key-check_spread .js-plotly-plot")).to_be_visible()
    expect(page.locator(".answer")).to_contain_text("†")
    page.get_by_role("button", name="Weight by the fitted spread").click()
    expect(page.locator(".notice.good")).to_contain_text("All checks pass")
    shown = page.locator(".answer tbody tr").nth(1).locator("td").nth(2).inner_text()
    expected = l1l2lab.fit(path, auto=True).to_dict()["ci"]["l1l2"][1]
    assert [float(end) for end in shown.split(" to ")] == [round(end, 1) for end in expected]
    open_tab(page, "Outlier test")
    expect(page.get_by_text("0 of 24 rows flagged")).to_be_visible()
    page.get_by_role("button", name="Back to the plain fit").click()
    expect(page.locator(".notice.check")).to_be_visible()
