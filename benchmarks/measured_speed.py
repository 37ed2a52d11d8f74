"""Lines with errors in x, each with its interval, beside R's mcr and odrpack."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from odrpack import odr_fit

from l1l2core.losses import LOSSES
from l1l2core.measured.errors import measured_uncertainty
from l1l2core.measured.passing_bablok import passing_bablok
from l1l2core.measured.points import Points
from l1l2core.measured.search import MeasuredSearch
from l1l2core.measured.starts import posed_line
from l1l2core.measured.york import jackknife_root, york_line, york_root
from l1l2core.shapes import LINEAR
from l1l2core.validation import Floats

from .common import best_time, milliseconds, peak_bytes, print_row


def _deming(points: Points) -> tuple[Floats, Floats]:
    return york_line(points), jackknife_root(points)


def _york(points: Points) -> tuple[Floats, Floats]:
    coef = york_line(points)
    return coef, york_root(points, coef)


def _odrpack(points: Points) -> Floats:
    def line(x: Floats, beta: Floats) -> Floats:
        return beta[0] + beta[1] * x

    on_x, on_y = points.x_sd**-2, points.y_sd**-2
    return odr_fit(line, points.x, points.y, np.ones(2), weight_x=on_x, weight_y=on_y).beta


def _robust(points: Points) -> object:
    search = MeasuredSearch(points, posed_line(points), LINEAR)
    return measured_uncertainty(search, LOSSES["l1l2"], search.solve(LOSSES["l1l2"]), "classical")


def _mcr(points: Points) -> dict[str, list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "pairs"), np.column_stack([points.x, points.y]))
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(path)]
        lines = map(str.split, subprocess.check_output(command, text=True).splitlines())
    return {name: list(map(float, numbers)) for name, *numbers in lines}


def main() -> None:
    print_row(["rows", "fit", "ours (ms)", "peer", "peer (ms)", "lead"], header=True)
    random = np.random.default_rng(0)
    for n in (100, 10_000):
        level, sds = random.uniform(5, 50, n), random.uniform(0.5, 1.5, (2, n))
        x, y = np.array([level, 1.05 * level]) + sds * random.normal(size=(2, n))
        even, uneven = Points(x, y, np.ones(n), np.ones(n)), Points(x, y, *sds)
        mcr = _mcr(even)
        seconds, beta = best_time(partial(_odrpack, uneven))
        pairs: dict[str, tuple[Any, ...]] = {
            "Deming, jackknife": (partial(_deming, even), "mcr", *mcr["Deming"]),
            "Passing–Bablok": (partial(passing_bablok, x, y), "mcr", *mcr["PaBa"]),
            "York": (partial(_york, uneven), "odrpack", seconds, beta[1]),
        }
        for name, (work, peer, theirs, slope) in pairs.items():
            ours, found = best_time(work)
            np.testing.assert_allclose(found[0][1], slope, rtol=1e-5)
            print_row(
                [
                    n,
                    name,
                    f"{1000 * ours:.2f}",
                    peer,
                    f"{1000 * theirs:,.2f}",
                    f"{theirs / ours:.1f}×",
                ]
            )
        print_row(
            [n, "ℓ1□ℓ2", milliseconds(best_time(partial(_robust, uneven))[0]), "none", "", ""]
        )
        print(f"Passing–Bablok's peak: {peak_bytes(partial(passing_bablok, x, y)) / 1e6:.1f} MB")


if __name__ == "__main__":
    main()
