"""The command and the app on files at the limits, in 4 GB of memory for data. Linux only."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from playwright.sync_api import Page
from pyarrow import csv, table

from tests.browser.harness import app_server, chromium, go_to, settle

from .common import print_row

_CAP = 4 * 2**30
# Rows, columns and decimals: the most rows, the app's most, the largest file, and the most
# coefficients.
_FILES = ((14_900_000, 2, 2), (5_000_000, 2, 2), (2_400_000, 10, 5), (59_000, 500, 3))


def write_numbers(path: Path, n: int, columns: int, decimals: int) -> None:
    random = np.random.default_rng(0)
    X = random.normal(size=(columns - 1, n)).round(decimals)
    y = X.sum(axis=0) + random.normal(size=n) + 50 * (random.random(n) < 0.02)
    csv.write_csv(table({f"x{j}": x for j, x in enumerate(X)} | {"y": y.round(decimals)}), path)


def _open_the_sheet(page: Page) -> float:
    """Return the seconds until the sheet is drawn, or NaN for a file that was refused unread."""
    settle(page)
    if page.locator(".notice.error").count():
        return np.nan
    started = perf_counter()
    page.get_by_text("See the sheet, and say").click()
    page.locator(".sheet table").wait_for()
    return perf_counter() - started


def _in_the_app(path: Path) -> list[str]:
    """What came of the upload and its pages, when, the peak in GB, and the sheet's delay."""
    with app_server() as (url, server), chromium() as browser:
        resource.prlimit(server.pid, resource.RLIMIT_DATA, (_CAP, _CAP))
        page = browser.new_page()
        page.set_default_timeout(600_000)
        page.goto(f"{url}/Data")
        settle(page)
        started = perf_counter()
        page.locator("input[type=file]").set_input_files(path)
        page.locator(".notice").filter(has_text=path.name).first.wait_for()
        seconds = perf_counter() - started
        to_the_sheet = _open_the_sheet(page)
        faults = []
        for name in ("Data", "Fit", "Bounds"):
            go_to(page, name)
            faults += page.locator(".notice.error, [data-testid=stException]").all_inner_texts()
        status = Path(f"/proc/{server.pid}/status").read_text()
    peak = int(status.split("VmHWM:")[1].split()[0]) / 2**20
    outcome = faults[0][:70] if faults else "answered"
    return [outcome, f"{seconds:.0f}", f"{peak:.1f}", f"{to_the_sheet:.1f}"]


def main() -> None:
    command = ["exit status", "seconds", "peak resident GB"]
    print_row(["file", "MB", *command, "app", "seconds", "GB", "the sheet (s)"], header=True)
    for n, columns, decimals in _FILES:
        with tempfile.TemporaryDirectory() as folder:
            write_numbers(path := Path(folder, "data.csv"), n, columns, decimals)
            outputs = "--save", f"{folder}/a.json", "--report", f"{folder}/a.html"
            started = perf_counter()
            with subprocess.Popen(
                [sys.executable, "-m", "l1l2lab", "fit", str(path), *outputs],
                stdout=subprocess.DEVNULL,
                preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (_CAP, _CAP)),
            ) as process:
                _, status, usage = os.wait4(process.pid, 0)
            figures = f"{perf_counter() - started:.0f}", f"{usage.ru_maxrss / 2**20:.1f}"
            size, code = path.stat().st_size >> 20, os.waitstatus_to_exitcode(status)
            print_row([f"{n:,} × {columns}", size, code, *figures, *_in_the_app(path)])


if __name__ == "__main__":
    main()
