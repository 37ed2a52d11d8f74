"""Curves with no start, beside R's drc on a plate and SciPy from the truth on long data."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from l1l2core import Design, fit_curve, fit_l1l2
from l1l2core.curves.catalogue import CURVES
from l1l2core.curves.search import CurveSearch
from l1l2core.losses import LOSSES
from l1l2core.validation import Floats

from .common import best_time, milliseconds, print_row
from .curves import DESIGNS

_TRUTH = np.array(DESIGNS["logistic"][0], float)


def _logistic(theta: Floats, x: Floats) -> Floats:
    return theta[0] + (theta[1] - theta[0]) / (1 + (np.abs(theta[2]) / x) ** theta[3])


def _responses(x: Floats) -> Floats:
    """Noise of sd 2, and one row in 24 wrong by 30. A slipped decimal stops drc."""
    y = _logistic(_TRUTH, x.clip(1e-12)) + 2 * np.random.default_rng(0).normal(size=len(x))
    y[13::24] += 30
    return y


def _all_four(x: Floats, y: Floats) -> CurveSearch:
    search = CurveSearch(CURVES["logistic"], x[:, None], y)
    assert all(search.solve(loss).converged for loss in LOSSES.values())
    return search


def _report(what: str, seconds: float) -> None:
    print_row([what, milliseconds(seconds)])


def main() -> None:
    print_row(["fit", "ms"], header=True)
    y = _responses(x := DESIGNS["logistic"][1].repeat(3))
    seconds, search = best_time(partial(_all_four, x, y))
    _report("8 × 3 wells: our four fits", seconds)
    for loss in LOSSES:
        _report(f"ours, {loss} alone", best_time(partial(fit_curve, "logistic", x, y, loss))[0])
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder, "plate"), np.column_stack([x, y]))
        command = ["Rscript", str(Path(__file__).with_suffix(".R")), str(path)]
        for loss, time in map(str.split, subprocess.check_output(command, text=True).splitlines()):
            _report(f"drc, robust = {loss}", float(time))
    _report("a new σ on that curve", best_time(partial(search.solve, LOSSES["l1l2"], 2.5))[0])
    line = Design(np.column_stack([np.ones(len(x)), x]))
    _report("a new σ on a line", best_time(partial(fit_l1l2, line, y, 2.5))[0])

    y = _responses(x := 10 ** np.random.default_rng(1).uniform(-0.5, 3.5, 100_000))
    seconds, ours = best_time(partial(fit_curve, "logistic", x, y))
    _report("100,000 rows: our ℓ1□ℓ2, no start", seconds)
    seconds, theirs = best_time(
        lambda: least_squares(
            lambda t: _logistic(t, x) - y, _TRUTH, loss="huber", f_scale=ours.sigma
        )
    )
    _report("SciPy's least_squares from the truth, given σ", seconds)
    np.testing.assert_allclose(ours.coef, theirs.x, rtol=1e-4)


if __name__ == "__main__":
    main()
