"""The whole command on screens of 4PL curves, beside a loop over R's drc.

With the path of another checkout, it also times a single curve in both.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd

from l1l2core.validation import Floats

from .common import print_row

DOSES = np.geomspace(0.01, 30, 8).repeat(2)
_COUNTS = (100, 1000, 10_000)
_WITH_DRC = 1000
_ONE_CURVE = """
import timeit
from benchmarks.curve_speed import DESIGNS, _all_four, _responses, fit_curve, np
x = DESIGNS["logistic"][1].repeat(3)
long = 10 ** np.random.default_rng(1).uniform(-0.5, 3.5, 100_000)
y, long_y = _responses(x), _responses(long)
for work in (lambda: _all_four(x, y), lambda: fit_curve("logistic", long, long_y)):
    print(f"{1000 * min(timeit.repeat(work, number=1, repeat=60)):.1f}")
"""


def responding(random: np.random.Generator, count: int) -> tuple[Floats, Floats]:
    """Return curves from 5 to 100 at the `DOSES`, and their EC50s."""
    ec50 = np.exp(random.uniform(np.log(0.1), np.log(3), count))
    return 5 + 95 / (1 + (ec50[:, None] / DOSES) ** random.uniform(0.8, 2, (count, 1))), ec50


def as_frame(curves: Floats) -> pd.DataFrame:
    names = np.repeat([f"C{at:05d}" for at in range(len(curves))], len(DOSES))
    doses = np.tile(DOSES, len(curves))
    return pd.DataFrame({"compound": names, "dose": doses, "y": curves.ravel().round(3)})


def screen(count: int) -> pd.DataFrame:
    """The noise sd is 3, and three curves in ten have a slipped decimal."""
    random = np.random.default_rng(0)
    curves = random.normal(responding(random, count)[0], 3)
    slipped = np.flatnonzero(random.random(count) < 0.3)
    curves[slipped, random.integers(len(DOSES), size=len(slipped))] *= 10
    return as_frame(curves)


def _ours(path: Path) -> tuple[float, int, int]:
    """Return the seconds and the peak megabytes of the command, and how many fits failed."""
    table = path.with_name("table.csv")
    options = ["--by", "compound", "--curve", "logistic", "--no-auto", "--table", str(table)]
    started = perf_counter()
    command = [sys.executable, "-m", "l1l2lab", "fit", str(path), *options]
    _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
    seconds = perf_counter() - started
    if status:
        raise SystemExit("The command failed.")
    notes = pd.read_csv(table)["note"].fillna("")
    return seconds, usage.ru_maxrss // 1024, notes.str.contains("Not fitted|not converged").sum()


def main() -> None:
    for package in ("l1l2core", "l1l2lab"):  # Installing them does this too.
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    print_row(["fit", "curves", "seconds", "ms a curve", "failed", "peak MB"], header=True)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "screen.csv")
        for count in _COUNTS:
            screen(count).to_csv(path, index=False)
            seconds, memory, failed = _ours(path)
            times = f"{seconds:.1f}", f"{1000 * seconds / count:.1f}"
            print_row(["ours, the whole command", count, *times, failed, memory])
            for loss in ("tukey", "median", "mean") if count == _WITH_DRC else ():
                command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(path), loss]
                printed = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
                seconds, failed = float(printed.split()[-2]), int(printed.split()[-1])
                times = f"{seconds:.1f}", f"{1000 * seconds / count:.1f}"
                print_row([f"drc's loop alone, robust = {loss}", count, *times, failed, ""])
    if others := sys.argv[1:]:
        print_row(["checkout", "a plate's four fits (ms)", "100,000 rows (ms)"], header=True)
        for checkout in [*others, str(Path(__file__).parents[1])]:
            command = [sys.executable, "-c", _ONE_CURVE]
            print_row(
                [checkout, *subprocess.check_output(command, cwd=checkout, text=True).split()]
            )


if __name__ == "__main__":
    main()
