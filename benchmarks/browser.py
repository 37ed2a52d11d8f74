"""Delays that a visitor feels, in Chromium. Takes other CHECKOUTS, each with its .venv, as
peers.
"""

import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from playwright.sync_api import Page
from pyarrow import csv, table

from l1l2core.validation import Floats
from tests.browser.harness import ROOT, centre, chromium, go_to, settle

from .common import print_row, problem
from .visitors import servers

# From the pointer's move to the first frame whose lines are the fits of the moved point.
_WATCH_DRAG = """() => {
  const host = [...document.querySelectorAll('.st-key-board *')].find(e => e.shadowRoot);
  const root = host.shadowRoot.querySelector('.board');
  window.delays = [];
  let moved = null;
  root.addEventListener('pointermove', e => { if (e.buttons) moved = e.timeStamp; }, true);
  new MutationObserver(() => {
    if (moved === null || root.dataset.settled !== 'true') return;
    const since = moved;
    moved = null;
    requestAnimationFrame(() => window.delays.push(performance.now() - since));
  }).observe(root, { attributeFilter: ['data-settled'] });
}"""
_IS_DRAWN = """([file, title]) => {
  const says = (where, text) =>
    [...document.querySelectorAll(where)].some(each => each.textContent.includes(text));
  return says('.summary-line', file) && says('.js-plotly-plot .xtitle', title);
}"""
# From the key that moves σ to the frame after both charts have drawn the new fit.
_WATCH_SIGMA = """() => {
  const charts = [...document.querySelectorAll(
    ':is(.st-key-overview, .st-key-split) .js-plotly-plot')];
  const drawn = charts.map(chart => new Promise(done => chart.once('plotly_react', done)));
  window.redrawn = new Promise(done => addEventListener('keydown', async key => {
    await Promise.all(drawn);
    requestAnimationFrame(() => setTimeout(() => done(performance.now() - key.timeStamp)));
  }, { once: true, capture: true }));
}"""


def _report(what: str, delays: list[float]) -> None:
    print_row([what, f"{np.median(delays):,.0f}", f"{max(delays):,.0f}", len(delays)])


def _drag(page: Page) -> None:
    page.locator(".handle").first.wait_for()
    page.evaluate(_WATCH_DRAG)
    x, y = centre(page.locator(".handle").nth(9))
    page.mouse.move(x, y)
    page.mouse.down()
    for step in range(1, 61):
        page.mouse.move(x + step, y + 3 * step)
        page.wait_for_function(f"window.delays.length >= {step}")
    page.mouse.up()
    _report("pointer move to redrawn lines", page.evaluate("window.delays"))


def _upload(page: Page, name: str, X: Floats, y: Floats) -> tuple[float, float]:
    """Return the milliseconds from the upload to the first chart, and the file's megabytes."""
    columns = {f"{name}{j}": column.round(6) for j, column in enumerate(X.T)} | {"y": y.round(6)}
    go_to(page, "Data")
    with tempfile.TemporaryDirectory() as folder:
        csv.write_csv(table(columns), path := Path(folder, f"{name}{X.size}.csv"))
        title = "Change in y" if X.shape[1] > 1 else f"{name}0"
        started = perf_counter()
        page.locator("input[type=file]").set_input_files(path)
        page.wait_for_function(_IS_DRAWN, arg=[path.name, title], polling=20)
        found = 1000 * (perf_counter() - started), path.stat().st_size / 1e6
    settle(page)
    return found


def _slide(page: Page, what: str) -> None:
    go_to(page, "Fit")
    delays = []
    for key in ("overview", "split"):
        page.locator(f".st-key-{key} .legend").wait_for()
    page.get_by_role("slider").focus()
    for step in range(21):
        page.evaluate(_WATCH_SIGMA)
        page.keyboard.press("ArrowLeft" if step % 10 < 5 else "ArrowRight")
        delays.append(page.evaluate("window.redrawn"))
        settle(page)
    _report(f"σ move to both charts redrawn, {what}", delays)


def _short_tables(page: Page) -> None:
    """Each upload has new rows, and its own name for x, by which its chart is known."""
    random = np.random.default_rng(0)
    for kind, shape in (("curve", lambda x: 30 * x / (2 + x)), ("line", lambda x: 1 + 2 * x)):
        delays = []
        for letter in "abcdefg":
            x = random.uniform(0, 10, 100)
            y = random.normal(shape(x)) + 15 * (random.random(100) < 0.03)
            delays.append(_upload(page, f"{kind}_{letter}", x[:, None], y)[0])
        _report(f"upload to first chart, a {kind} of 100 rows", delays)
    _slide(page, "100 × 1")


def _long_table(page: Page, n: int, p: int) -> None:
    delay, megabytes = _upload(page, "x", *problem(n, p))
    _report(f"upload to first chart, {n:,} × {p} ({megabytes:.0f} MB)", [delay])
    _slide(page, f"{n:,} × {p}")


def _experiment(page: Page) -> None:
    go_to(page, "Experiment")
    started = perf_counter()
    page.get_by_role("button", name="Run").click()
    page.locator(".st-key-run_Normal-outliers .trace").first.wait_for(state="attached")
    _report("quick experiment, first curves", [1000 * (perf_counter() - started)])
    page.get_by_text("Done in").wait_for()
    _report("quick experiment, done", [1000 * (perf_counter() - started)])


def main() -> None:
    print_row(["delay", "median (ms)", "longest (ms)", "runs"], header=True)
    for checkout, (url, _) in servers():
        with chromium() as browser:
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.set_default_timeout(60_000)
            page.goto(url)
            settle(page)
            _drag(page)
            _short_tables(page)
            for n, p in ((1000, 10), (10**6, 1), (10**6, 10)):
                _long_table(page, n, p)
            if checkout == ROOT:
                _experiment(page)


if __name__ == "__main__":
    main()
