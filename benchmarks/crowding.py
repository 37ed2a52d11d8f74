"""Six sessions upload files at the limits to a server in 4 GB, while a seventh moves σ. Linux only.

The server's data are capped at 4 GB, and it finds that limit by itself. Its resident peak is what
a container would be killed for.
"""

import asyncio
import resource
import tempfile
import zipfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from threading import Event
from time import perf_counter

import numpy as np
import openpyxl
import pyarrow as pa
from playwright.sync_api import Browser, Page
from pyarrow.parquet import write_table
from streamlit.proto.BackMsg_pb2 import BackMsg

from tests.browser.harness import app_server, chromium, download, go_to, open_tab, settle
from tests.support import FAULTS

from .common import print_row
from .limits import write_numbers
from .visitors import connection, run_page

_CAP = 4 * 2**30
_PATIENCE_MS = 900_000


def _workbook(path: Path, rows: int = 900_000, columns: int = 10) -> None:
    """Write an xlsx that unpacks to just under 400 MB. openpyxl gives the other parts."""
    openpyxl.Workbook().save(empty := path.with_suffix(".empty"))
    values = np.random.default_rng(0).normal(size=(rows, columns)).round(8)
    letters, sheet = "ABCDEFGHIJ", "xl/worksheets/sheet1.xml"
    with zipfile.ZipFile(empty) as parts, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as out:
        for name in set(parts.namelist()) - {sheet}:
            out.writestr(name, parts.read(name))
        with out.open(sheet, "w") as xml:
            xml.write(b"<worksheet><sheetData>")
            for number, row in enumerate(values.tolist(), start=1):
                pairs = zip(letters, row, strict=True)
                cells = "".join(f'<c r="{at}{number}"><v>{value}</v></c>' for at, value in pairs)
                xml.write(f'<row r="{number}">{cells}</row>'.encode())
            xml.write(b"</sheetData></worksheet>")


def _parquet(path: Path, rows: int = 1_000_000) -> None:
    """Write a small file whose one repeated text unpacks to 380 MB."""
    x, y = np.random.default_rng(0).normal(size=(2, rows)).round(2)
    notes = pa.DictionaryArray.from_arrays(np.zeros(rows, np.int32), ["remark " * 55 + "and more"])
    write_table(pa.table({"note": notes, "x": x, "y": x + y}), path, store_schema=False)


_WRITERS: dict[str, Callable[[Path], object]] = {
    "largest.csv": lambda path: write_numbers(path, 2_400_000, 10, 5),
    "longest.csv": lambda path: write_numbers(path, 4_990_000, 2, 2),
    "widest.csv": lambda path: write_numbers(path, 59_000, 500, 3),
    "largest.xlsx": _workbook,
    "text.parquet": _parquet,
    "far_cell.xlsx": lambda path: path.write_bytes((FAULTS / path.name).read_bytes()),
}
_CROWDS = {
    "the largest file": ["largest.csv"] * 6,
    "one of each kind": list(_WRITERS),
    "workbooks": ["largest.xlsx"] * 3 + ["far_cell.xlsx"] * 3,
}


async def _move_sigma(url: str, is_over: Event) -> list[float]:
    """Return the delay of each move, of which there is one a second. An error ends the run."""
    delays: list[float] = []
    async with connection(url) as socket:
        request = BackMsg()
        request.rerun_script.page_name = "Fit"
        slider, _ = await run_page(socket, request)
        move = request.rerun_script.widget_states.widgets.add(id=slider.id)
        while not is_over.is_set():
            move.string_array_value.data[:] = [sigma := slider.options[len(delays) % 20]]
            started = perf_counter()
            _, text = await run_page(socket, request)
            delays.append(perf_counter() - started)
            assert f"σ = {sigma}, set by hand" in text
            await asyncio.sleep(1)
    return delays


def _outcome(page: Page, name: str, folder: Path) -> str:
    """Wait for an answer or a message. Whoever has an answer goes on to use it."""
    page.locator(".notice").filter(has_text=f"{name}:").first.wait_for()
    settle(page)
    if not page.locator(".notice.error").count():
        go_to(page, "Fit")
        open_tab(page, "Download")
        download(page, "Each row", folder).unlink()
    if page.get_by_test_id("stException").count():
        return "RAW ERROR"
    errors = page.locator(".notice.error").all_inner_texts()
    if not errors:
        return "answered"
    return "told to try later" if "Try again later" in errors[0] else errors[0]


def _crowd(browser: Browser, folder: Path, names: list[str]) -> list[object]:
    with app_server() as (url, server), ThreadPoolExecutor(1) as apart:
        resource.prlimit(server.pid, resource.RLIMIT_DATA, (_CAP, _CAP))
        pages = [browser.new_page() for _ in names]
        for page in pages:
            page.set_default_timeout(_PATIENCE_MS)
            page.goto(f"{url}/Data")
            settle(page)
        seventh = apart.submit(asyncio.run, _move_sigma(url, is_over := Event()))
        started = perf_counter()
        try:
            for page, name in zip(pages, names, strict=True):
                page.locator("input[type=file]").set_input_files(folder / name)
            outcomes = [_outcome(*each, folder) for each in zip(pages, names, strict=True)]
        finally:
            is_over.set()
        seconds, delays = perf_counter() - started, seventh.result()
        status = Path(f"/proc/{server.pid}/status").read_text()
        for page in pages:
            page.close()
    peak = int(status.split("VmHWM:")[1].split()[0]) / 2**20
    counts = ", ".join(f"{outcomes.count(each)} {each}" for each in dict.fromkeys(outcomes))
    moves = f"{len(delays)}, {np.median(delays):.1f}, {max(delays):.1f}"
    return [counts, f"{seconds:.0f}", f"{peak:.1f}", moves]


def main() -> None:
    header = [
        "six sessions",
        "outcomes",
        "seconds",
        "peak GB",
        "the seventh's moves, median s, most s",
    ]
    print_row(header, header=True)
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        for file, write in _WRITERS.items():
            write(Path(name, file))
        for crowd, files in _CROWDS.items():
            print_row([crowd, *_crowd(browser, Path(name), files)])


if __name__ == "__main__":
    main()
