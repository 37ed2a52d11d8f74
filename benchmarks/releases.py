"""The whole command in this checkout and in another, such as the last release, in turns.

Give the path of the other checkout. Each figure is the least of three runs, on one thread.
"""

import compileall
import os
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from .common import print_row
from .screens import screen

_HERE = Path(__file__).parents[1]
_RUNS = 3
_COMMANDS = (
    "plane.csv",
    "plane.csv --json",
    "long.csv --json",
    "curve.csv --auto --predict 1 --report out.html",
    "8.csv --by compound --auto",
    "8.csv --by compound --curve logistic --json",
    "100.csv --by compound --auto --table out.csv",
    "100.csv --by compound --curve logistic --json",
    "1000.csv --by compound --curve logistic --table out.csv",
    "1000.csv --by compound --table out.csv",
)


def _write_tables(folder: Path) -> None:
    random = np.random.default_rng(0)
    for name, rows in (("plane", 500), ("long", 500_000)):
        table = pd.DataFrame(random.normal(size=(rows, 6)), columns=[*"abcdef"])
        outliers = 20.0 * (random.random(rows) < 0.05)
        table["y"] = table.sum(axis=1) + random.normal(size=rows) + outliers
        table.round(4).to_csv(folder / f"{name}.csv", index=False)
    screen(1).drop(columns="compound").to_csv(folder / "curve.csv", index=False)
    for count in (8, 100, 1000):
        screen(count).to_csv(folder / f"{count}.csv", index=False)


@cache
def _plain_options(checkout: Path) -> list[str]:
    """Return what asks for the plain fit. A release that lacks the option is plain by default."""
    usage = subprocess.check_output([sys.executable, "-m", "l1l2lab", "fit", "-h"], cwd=checkout)
    return ["--no-auto"] if b"--no-auto" in usage else []


def _cost(checkout: Path, folder: str, command: str) -> float:
    """Return the processor's seconds for one run, which is plain unless it says --auto."""
    plain = [] if "--auto" in command else _plain_options(checkout)
    process = subprocess.Popen(
        [sys.executable, "-m", "l1l2lab", "fit", *command.split(), *plain],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(checkout), "OMP_NUM_THREADS": "1"},
        stdout=subprocess.DEVNULL,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"“{command}” failed in {checkout}.")
    return usage.ru_utime + usage.ru_stime


def main() -> None:
    checkouts = Path(sys.argv[1]).resolve(), _HERE
    for checkout in checkouts:
        for package in ("l1l2core", "l1l2lab"):
            compileall.compile_dir(checkout / package, quiet=1)
    print_row(["l1l2 fit", "other (s)", "this (s)", "ratio"], header=True)
    with tempfile.TemporaryDirectory() as folder:
        _write_tables(Path(folder))
        for command in _COMMANDS:
            runs = [[_cost(each, folder, command) for each in checkouts] for _ in range(_RUNS)]
            other, this = np.min(runs, axis=0)
            print_row([command, f"{other:.2f}", f"{this:.2f}", f"{this / other:.2f}"])


if __name__ == "__main__":
    main()
