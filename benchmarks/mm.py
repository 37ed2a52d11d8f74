"""MM beside robustbase's lmrob: the scale on its regression sets, and the time. Also its misses."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

from l1l2core import fit_mm

from .broken_data import far_cluster, mm_misses
from .common import best_time, milliseconds, print_row, problem


def _r(*arguments: object) -> str:
    command = ["Rscript", Path(__file__).with_name("mm.R"), *arguments]
    return subprocess.check_output(list(map(str, command)), text=True)


def misses(draws: int = 60) -> None:
    print_row(["predictors", "rows", "share wrong", "draws", "missed"], header=True)
    random = np.random.default_rng(11)
    for low, high, shares, n, count in (
        (5, 10, (0.3, 0.35), 300, 4 * draws),
        (20, 30, (0.2, 0.2), 500, 2 * draws),
        (20, 20, (0.2, 0.2), 100_000, 6),
    ):
        problems = (
            far_cluster(
                random, int(random.integers(low, high + 1)), random.uniform(*shares), n, draw % 3
            )
            for draw in range(count)
        )
        print_row(
            [
                f"{low} to {high}",
                f"{n:,}",
                shares,
                count,
                sum(mm_misses(*each) for each in problems),
            ]
        )


def main() -> None:
    misses()
    with tempfile.TemporaryDirectory() as folder:
        print_row(["data", "n × p", "our scale", "lmrob's", "ratio", "converged"], header=True)
        for name, scale in map(str.split, _r("sets", folder).splitlines()):
            data, theirs = np.loadtxt(Path(folder, name)), float(scale)
            fit = fit_mm(data[:, :-1], data[:, -1])
            ratio = f"{fit.scale / theirs:.4f}" if theirs else "–"
            shape = f"{len(data):,} × {len(fit.coef)}"
            print_row([name, shape, f"{fit.scale:.5g}", f"{theirs:.5g}", ratio, fit.converged])
        print()
        print_row(["n × p", "ours (ms)", "lmrob (ms)", "speed-up", "ratio of scales"], header=True)
        for n, p in ((1000, 5), (10_000, 10), (100_000, 20)):
            X, y = problem(n, p)
            np.vstack([X.T, y]).tofile(path := Path(folder, "data"))
            ours, fit = best_time(partial(fit_mm, X, y))
            seconds, theirs = map(float, _r("time", path, n, p).split())
            cells = milliseconds(ours), milliseconds(seconds), f"{seconds / ours:.1f}×"
            print_row([f"{n:,} × {p}", *cells, f"{fit.scale / theirs:.4f}"])


if __name__ == "__main__":
    main()
