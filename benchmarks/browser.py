"""Delays that a visitor feels, in Chromium. Takes other CHECKOUTS, each with its .venv, as
peers.
"""

import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from playwright.sync_api import Page
from pyarrow import csv, table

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
    page.evaluate(_WATCH_DRAG)
    x, y = centre(page.locator(".handle").nth(9))
    page.mouse.move(x, y)
    page.mouse.down()
    for step in range(1, 61):
        page.mouse.move(x + step, y + 3 * step)
        page.wait_for_function(f"window.delays.length >= {step}")
    page.mouse.up()
    _report("pointer move to redrawn lines", page.evaluate("window.delays"))


def _upload_and_slide(page: Page, n: int, p: int) -> None:
    X, y = problem(n, p)
    columns = {f"x{j}": column.round(6) for j, column in enumerate(X.T)} | {"y": y.round(6)}
    go_to(page, "Data")
    with tempfile.TemporaryDirectory() as folder:
        csv.write_csv(table(columns), path := Path(folder, f"rows{n}x{p}.csv"))
        started = perf_counter()
        page.locator("input[type=file]").set_input_files(path)
        page.locator(".summary-line").filter(has_text=path.name).wait_for()
        page.locator(".js-plotly-plot .xtitle").filter(
            has_text="Fitted" if p > 1 else "x0"
        ).wait_for()
        what = f"upload to first chart, {n:,} × {p} ({path.stat().st_size / 1e6:.0f} MB)"
        _report(what, [1000 * (perf_counter() - started)])
    settle(page)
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
    _report(f"σ move to both charts redrawn, {n:,} × {p}", delays)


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
            for n, p in ((1000, 1), (1000, 10), (10**6, 1), (10**6, 10)):
                _upload_and_slide(page, n, p)
            if checkout == ROOT:
                _experiment(page)


if __name__ == "__main__":
    main()
