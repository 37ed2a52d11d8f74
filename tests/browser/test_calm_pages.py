"""Each page is short, fits its task on a screen, and serves a keyboard and a screen reader."""

from dataclasses import replace

from playwright.sync_api import expect

from l1l2lab.storage.links import Generated, Link, link_query
from l1l2lab.teaching.datasets import FIRST_INJECTION, FIRST_RECIPE
from l1l2lab.teaching.lessons import LESSONS
from l1l2lab.ui.page import PAGES
from tests.browser.harness import go_to, press, settle, slide, upload
from tests.browser.reading import clutter, traces
from tests.support import FAULTS, ROOT, missing_tool

AXE = ROOT / ".venv" / "node_modules" / "axe-core" / "axe.min.js"
OURS = ".notice, .summary, .board, .rows, .plate, .pictures, .proven, .autosave, .chart, .screen"


def serious_faults(page):
    """Anything in our own markup, and poor contrast anywhere."""
    if not AXE.exists():
        missing_tool("axe-core is not installed: `make axe` fetches it with npm")
    if not page.evaluate("'axe' in window"):
        page.evaluate(AXE.read_text("utf-8") + ";0")
    return page.evaluate(
        """async (ours) => {
            const { violations } = await axe.run({ resultTypes: ["violations"], elementRef: true });
            return violations.filter(({ impact }) => ["serious", "critical"].includes(impact))
                .flatMap(({ id, nodes }) => nodes
                    .filter(({ element }) => id === "color-contrast" || element.closest(ours))
                    .map(({ html, failureSummary }) => [id, html.slice(0, 150), failureSummary]));
        }""",
        OURS,
    )


def test_every_page_is_short_and_accessible(start_on):
    page, faults = start_on("Playground"), []
    for name in PAGES:
        go_to(page, name)
        counts = clutter(page)
        assert counts["widgets"] <= 12, name
        assert name != "Bounds" or (counts["words"] <= 80 and counts["numbers"] <= 15)
        for chart in page.locator(".js-plotly-plot").all():
            assert len(chart.evaluate("c => c.closest('[aria-label]').ariaLabel").split()) > 4
        faults += serious_faults(page)
    go_to(page, "Data")
    upload(page, "plate.csv", (FAULTS / "plate.csv").read_bytes())
    faults += serious_faults(page)
    go_to(page, "Fit")
    assert faults + serious_faults(page) == []


DEMONSTRATION = ("sliders", "design", "simulated_fits", "simulated_split", "growth", "bounds")


def assert_all_is_in_view(page):
    assert {"Robust fit (ℓ1□ℓ2)", "ℓ1", "Least squares"} <= traces(page, "simulated_fits").keys()
    for key in DEMONSTRATION:
        expect(page.locator(f".st-key-{key}")).to_be_in_viewport(ratio=1)
    assert page.locator(".st-key-simulated_fits .nsewdrag").bounding_box()["height"] >= 300


def test_the_teachers_task_is_one_click_away_and_fits_one_screen_in_the_dark_too(app, visit):
    page = visit(app, viewport={"width": 1366, "height": 768}, color_scheme="dark")
    for words in ("ℓ1□ℓ2, the solid line", "The noise b is", "The outlier part s is", "m(X) = 2:"):
        expect(page.get_by_text(words)).to_be_in_viewport(ratio=1)
    page.get_by_role("link", name="Simulate outliers and noise").click()
    page.locator(".st-key-growth .legend").wait_for()
    settle(page)
    assert_all_is_in_view(page)
    press(page, "Draw new data")
    slide(page, "Outliers", "ArrowRight")
    slide(page, "Noise sd", "ArrowLeft")
    before, card = traces(page, "simulated_split"), page.inner_text(".card")
    for _ in range(3):
        slide(page, "σ", "ArrowLeft")
    after = traces(page, "simulated_split")
    assert abs(after["Noise b"]).max() < 0.7 * abs(before["Noise b"]).max()
    assert (after["Outlier part s"] != 0).sum() > (before["Outlier part s"] != 0).sum()
    assert page.inner_text(".card") != card
    error, bound = map(float, page.locator(".card tbody tr").first.inner_text().split()[-2:])
    assert 0 < error <= bound
    assert_all_is_in_view(page)
    for name in ("Simulate", "Data", "Fit", "Algorithm", "Playground"):
        go_to(page, name)
        assert serious_faults(page) == []


def test_it_fits_one_screen_without_noise_with_five_predictors_and_with_a_curve(app, visit):
    page = visit(app, viewport={"width": 1366, "height": 768})
    for noise, design in ((0.0, {}), (2.0, {"p": 6}), (2.0, {"design": "logistic"})):
        injection = replace(FIRST_INJECTION, noise=noise)
        data = Generated(replace(FIRST_RECIPE, **design), injection, None, 1.96)
        page.goto(f"{app}/Simulate?{link_query(Link('play', 0.6, LESSONS['play'].points, data))}")
        settle(page)
        assert_all_is_in_view(page)


def tab_to(page, name, key="Tab"):
    for _ in range(80):
        page.keyboard.press(key)
        if name in "".join(page.locator(":is(a, button, [role=tab]):focus").all_inner_texts()):
            return
    raise AssertionError(f"the keyboard does not reach {name}")


def test_the_scientists_path_by_keyboard_alone(app, visit):
    page = visit(app)
    page.on("filechooser", lambda chooser: chooser.set_files(FAULTS / "decay.csv"))

    def activate(name, key="Tab"):
        tab_to(page, name, key)
        page.keyboard.press("Enter")
        settle(page)

    activate("Data")
    activate("Upload")
    expect(page.locator(".summary-line")).to_contain_text("decay.csv")
    settle(page)
    activate("See the answer")
    expect(page.locator(".headline")).to_contain_text("alf-life")
    tab_to(page, "Filter rows, compute a column")
    page.keyboard.press("Tab")
    expect(page.get_by_role("switch", name="Plain fit")).to_be_focused()
    page.keyboard.press("Space")
    expect(page.locator(".headline")).to_contain_text("signal = ")
    settle(page)
    activate("Fit an exponential")
    expect(page.locator(".headline")).to_contain_text("alf-life")
    assert page.evaluate("document.activeElement.closest('.st-key-verdict') !== null")
    tab_to(page, "Noise and outliers")
    page.keyboard.press("End")
    page.keyboard.press("Enter")
    settle(page)
    with page.expect_download() as started:
        activate("Report (HTML)")
    assert "half_life" in started.value.path().read_text("utf-8")
