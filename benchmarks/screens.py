"""The whole command beside its peers: on one table, and on screens of 4PL curves.

With the path of another checkout, it also times a single curve in both.
"""

import compileall
import subprocess
import sys
import tempfile
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
import psutil

from l1l2core.validation import Floats

from .common import print_row, problem

DOSES = np.geomspace(0.01, 30, 8).repeat(2)
_RUNS = 3
_TYPED = "bottom + (top - bottom)/(1 + (ec50/x)^hill)"
_RLM = """
import sys, pandas, statsmodels.api as sm
table = pandas.read_csv(sys.argv[1])
print(sm.RLM(table.y, sm.add_constant(table.drop(columns="y"))).fit().summary())
"""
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


def _timed(*arguments: object) -> tuple[float, int]:
    """Return the seconds of a run of Python, with its start, and its megabytes with any workers."""
    started, peak = perf_counter(), 0
    process = psutil.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.Error):
            family = process, *process.children()
            peak = max(peak, sum(each.memory_info().rss for each in family))
            process.wait(0.2)
    if process.returncode:
        raise SystemExit("The command failed.")
    return perf_counter() - started, peak // 2**20


def _in_turns(jobs: Mapping[str, Callable[[], tuple[float, int]]]) -> dict[str, tuple[float, int]]:
    """Return each job's best run. They take turns, so that a machine's slow spell hits them all."""
    turns = [{name: run() for name, run in jobs.items()} for _ in range(_RUNS)]
    return {name: min(turn[name] for turn in turns) for name in jobs}


def _screened(
    table: pd.DataFrame, path: Path, curve: str = "logistic", as_json: bool = False, jobs: int = 1
) -> tuple[float, int]:
    table.to_csv(path, index=False)
    options = ["--by", "compound", "--curve", curve, "--no-auto", "--jobs", str(jobs)]
    options += ["--json"] if as_json else ["--table", str(path.with_name("table.csv"))]
    return _timed("-m", "l1l2lab", "fit", path, *options)


def _drc(table: pd.DataFrame, path: Path, loss: str) -> tuple[float, int]:
    table.to_csv(path, index=False)
    command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(path), loss]
    printed = subprocess.check_output(command, text=True, stderr=subprocess.DEVNULL)
    return float(printed.split()[-2]), 0


def _compare(
    jobs: Mapping[str, Callable[[], tuple[float, int]]], pairs: list[tuple[str, str]]
) -> None:
    best = _in_turns(jobs)
    for job, beside in pairs:
        (ours, memory), (other, _) = best[job], best[beside]
        print_row([job, f"{ours:.2f}", memory, beside, f"{other:.2f}", f"{ours / other:.2f}"])


def _one_table(path: Path) -> None:
    X, y = problem(500, 6)
    table = pd.DataFrame(X, columns=[f"x{j + 1}" for j in range(6)]).assign(y=y)
    table.round(4).to_csv(path, index=False)
    ours, peer = "500 rows and 6 predictors", "pandas and statsmodels' RLM"
    jobs = {
        ours: partial(_timed, "-m", "l1l2lab", "fit", path),
        peer: partial(_timed, "-c", _RLM, path),
    }
    _compare(jobs, [(ours, peer)])


def _screens(path: Path) -> None:
    table, large, random = screen(1000), screen(10_000), np.random.default_rng(1)
    # Each compound loses its own share of its wells, up to four in ten.
    is_kept = random.random(len(table)) > random.uniform(0, 0.4, 1000).repeat(len(DOSES))
    x = np.tile(np.arange(8.0).repeat(2), 1000)
    lines = table.assign(dose=x, y=random.normal(2 + x).round(3))
    peers = {
        "drc, by Tukey's loss": partial(_drc, table, path, "tukey"),
        "drc, by least squares": partial(_drc, table, path, "mean"),
    }
    others = {
        "with --json": partial(_screened, table, path, as_json=True),
        "with a typed formula": partial(_screened, table, path, _TYPED),
        "with groups of 5 to 16 rows": partial(_screened, table[is_kept], path),
        "1,000 lines": partial(_screened, lines, path, "line"),
        "10,000 curves": partial(_screened, large, path),
    }
    plain, shared = "1,000 curves", "10,000 curves on two cores"
    jobs = {plain: partial(_screened, table, path), **peers, **others}
    jobs[shared] = partial(_screened, large, path, jobs=2)
    pairs = [(plain, peer) for peer in peers] + [(job, plain) for job in others]
    _compare(jobs, [*pairs, (shared, "10,000 curves")])


def main() -> None:
    for package in ("l1l2core", "l1l2lab"):  # Installing them does this too.
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    print_row(["job", "ours (s)", "MB", "beside", "(s)", "our time over that"], header=True)
    with tempfile.TemporaryDirectory() as folder:
        _one_table(Path(folder, "one.csv"))
        _screens(Path(folder, "screen.csv"))
    if others := sys.argv[1:]:
        print_row(["checkout", "a plate's four fits (ms)", "100,000 rows (ms)"], header=True)
        for checkout in [*others, str(Path(__file__).parents[1])]:
            command = [sys.executable, "-c", _ONE_CURVE]
            print_row(
                [checkout, *subprocess.check_output(command, cwd=checkout, text=True).split()]
            )


if __name__ == "__main__":
    main()
