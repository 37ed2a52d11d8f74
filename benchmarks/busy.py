"""One session's move of σ while three others run large screens, and the server after they leave.

The three are in Chromium. The fourth speaks the browser's protocol, so its delay is the server's.
"""

import asyncio
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from time import perf_counter, sleep
from typing import Any

import numpy as np
import psutil
from streamlit.proto.BackMsg_pb2 import BackMsg

import l1l2lab
from tests.browser.harness import app_server, chromium, settle

from .common import print_row
from .screens import as_frame, responding
from .visitors import connection, run_page

_CURVES, _BUSY_SESSIONS, _MOVES = 10_000, 3, 30
_SECONDS_BETWEEN = 0.5
# The server is idle once it uses less than this share of a core, over a stretch this long.
_IDLE_SHARE, _STRETCH = 0.05, 0.5


async def _moves(url: str) -> list[float]:
    delays = []
    async with connection(url) as socket:
        request = BackMsg()
        request.rerun_script.page_name = "Fit"
        slider, _ = await run_page(socket, request)
        move = request.rerun_script.widget_states.widgets.add(id=slider.id)
        for turn in range(_MOVES):
            await asyncio.sleep(_SECONDS_BETWEEN)
            move.string_array_value.data[:] = [sigma := slider.options[3 + turn % 17]]
            started = perf_counter()
            _, text = await run_page(socket, request)
            delays.append(1000 * (perf_counter() - started))
            assert f"σ = {sigma}, set by hand" in text
    return delays


def _report(load: str, url: str) -> float:
    with ThreadPoolExecutor(1) as apart:  # The browser's driver has a loop in this thread.
        delays = apart.submit(asyncio.run, _moves(url)).result()
    print_row([load, *(f"{value:.0f}" for value in np.quantile(delays, [0.5, 0.95]))])
    return float(np.median(delays))


def _busy_session(browser: Any, url: str) -> Any:
    page = browser.new_context().new_page()
    page.goto(f"{url}/Data")
    settle(page)
    return page


def _seconds_until_idle(server: psutil.Process) -> float:
    started = perf_counter()
    while True:
        since, before = perf_counter(), sum(server.cpu_times()[:2])
        sleep(_STRETCH)
        if sum(server.cpu_times()[:2]) - before < _IDLE_SHARE * _STRETCH:
            return since - started


def main() -> None:
    random = np.random.default_rng(0)
    screen = as_frame(random.normal(responding(random, _CURVES)[0], 3))
    with tempfile.TemporaryDirectory() as folder, chromium() as browser, app_server() as started:
        url, process = started
        path = Path(folder, "s.json")
        l1l2lab.fit(screen, by="compound", curve="logistic", auto=False, save=path)
        print_row(["a move of σ", "median (ms)", "95% (ms)"], header=True)
        alone = _report("alone", url)
        pages = [_busy_session(browser, url) for _ in range(_BUSY_SESSIONS)]
        for page in pages:
            page.locator("input[type=file]").set_input_files(path)
        for page in pages:
            page.locator(".st-key-waiting").get_by_text(f"of {_CURVES:,}").wait_for(timeout=120_000)
        busy = _report(f"beside {_BUSY_SESSIONS} screens of {_CURVES:,} curves", url)
        assert all(page.locator(".st-key-waiting").is_visible() for page in pages)
        for page in pages:
            page.context.close()
        idle = _seconds_until_idle(psutil.Process(process.pid))
    print(f"\nThat is {busy / alone:.1f} times as long.")
    print(f"The server was idle {idle:.1f} s after they left.")


if __name__ == "__main__":
    main()
