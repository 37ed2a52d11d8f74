"""The command on files at the limits, under a cap of 4 GB on its address space. Linux only."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from time import perf_counter

import numpy as np
from pyarrow import csv, table

from .common import print_row

_CAP = 4 * 2**30
# Rows, columns and decimals: the most rows, the largest file, and the most coefficients.
_FILES = ((14_900_000, 2, 2), (2_400_000, 10, 5), (59_000, 500, 3))


def _write(path: Path, n: int, columns: int, decimals: int) -> None:
    random = np.random.default_rng(0)
    X = random.normal(size=(columns - 1, n)).round(decimals)
    y = X.sum(axis=0) + random.normal(size=n) + 50 * (random.random(n) < 0.02)
    csv.write_csv(table({f"x{j}": x for j, x in enumerate(X)} | {"y": y.round(decimals)}), path)


def main() -> None:
    print_row(["file", "MB", "exit status", "seconds", "peak resident GB"], header=True)
    for n, columns, decimals in _FILES:
        with tempfile.TemporaryDirectory() as folder:
            _write(path := Path(folder, "data.csv"), n, columns, decimals)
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
            print_row([f"{n:,} × {columns}", size, code, *figures])


if __name__ == "__main__":
    main()
