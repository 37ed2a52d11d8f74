"""Time our fits and the peers' on the same data, and check how near each is to the optimum.

A time is followed by the answer's excess over the optimal objective where that is above 1e-9.
Most Huber peers estimate a scale as they fit, so each is judged at its own final threshold. The
speed-up is over the fastest Huber peer, and over the fastest exact ℓ1 peer: conquer smooths the
loss, and fits an intercept, which is dropped here. quantes needs torch, so it is in no extra;
install it to have it measured.
"""

import argparse
import subprocess
import tempfile
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from scipy.optimize import linprog
from sklearn.linear_model import HuberRegressor

from l1l2core import fit_l1, fit_l1l2
from l1l2core.validation import Floats

from . import THREADS
from .common import KINDS, SHAPES, best_time, milliseconds, print_row, problem

Answer = tuple[float, Floats]  # the threshold (0 for ℓ1) and the coefficients
Timed = tuple[float, Answer]
_R_SECONDS, _SIGMA = 60, 1.96
# The two simplex methods need minutes beyond these row counts.
_MOST_ROWS = {"rq br": 100_000, "HiGHS": 10_000}


def _ours(X: Floats, y: Floats, sigma: float | None) -> Answer:
    fit = fit_l1l2(X, y, sigma)
    return fit.sigma, fit.coef


def _huber_regressor(X: Floats, y: Floats) -> Answer:
    model = HuberRegressor(alpha=0.0, fit_intercept=False).fit(X, y)
    return model.epsilon * model.scale_, model.coef_


def _rlm(X: Floats, y: Floats) -> Answer:
    result = sm.RLM(y, X).fit()
    return 1.345 * result.scale, result.params


def _quantes(X: Floats, y: Floats) -> Answer:
    from quantes.linear import low_dim

    return _SIGMA, low_dim(X, y, intercept=False).Huber(c=_SIGMA)["beta"]


def _pyqreg(X: Floats, y: Floats) -> Answer:
    """Its default solver, without the covariance that its `fit` also works out."""
    from pyqreg import QuantReg

    model = QuantReg(y, X)
    if len(y) < 100_000:
        return 0.0, model.fit_ipm(0.5, 1e-6)
    return 0.0, model.fit_preproc_ipm(0.5, np.random.default_rng(0))


def _highs(X: Floats, y: Floats) -> Answer:
    result = linprog(-y, A_eq=X.T, b_eq=np.zeros(X.shape[1]), bounds=(-1, 1))
    return 0.0, -result.eqlin.marginals


Solver = Callable[[Floats, Floats], Answer] | str  # a string names a method of peers.R
HUBER: dict[str, Solver] = {
    "ours, σ given": lambda X, y: _ours(X, y, _SIGMA),
    "ours, σ automatic": lambda X, y: _ours(X, y, None),
    "HuberRegressor": _huber_regressor,
    "RLM": _rlm,
    "rlm": "rlm",
    "quantes": _quantes,
}
L1: dict[str, Solver] = {
    "ours": lambda X, y: (0.0, fit_l1(X, y).coef),
    "rq fn": "fn",
    "rq pfn": "pfn",
    "rq br": "br",
    "pyqreg2": _pyqreg,
    "conquer": "conquer",
    "QuantReg": lambda X, y: (0.0, sm.QuantReg(y, X).fit().params),
    "HiGHS": _highs,
}
EXACT_L1 = ["rq fn", "rq pfn", "rq br", "pyqreg2"]


def _run(solver: Solver, X: Floats, y: Floats) -> Timed | str:
    if not isinstance(solver, str):
        try:
            return best_time(lambda: solver(X, y))
        except ImportError:
            return "not installed"
    with tempfile.TemporaryDirectory() as folder:
        data = Path(folder, "data")
        np.vstack([X.T, y]).tofile(data)
        command = ["Rscript", Path(__file__).with_name("peers.R"), data, *X.shape, solver]
        try:
            done = subprocess.run(list(map(str, command)), capture_output=True, timeout=_R_SECONDS)
        except subprocess.TimeoutExpired:
            return f"> {_R_SECONDS} s"
    if done.returncode:
        return "failed"
    seconds, sigma, *coef = map(float, done.stdout.split())
    return seconds, (sigma, np.array(coef))


def _excess(X: Floats, y: Floats, answer: Answer) -> float:
    """The objective's relative distance from a dual value, whose feasibility is checked here."""
    sigma, coef = answer
    dual = fit_l1l2(X, y, sigma).dual if sigma else fit_l1(X, y).dual
    assert np.abs(dual).max() <= (sigma or 1) and np.abs(dual @ X).max() <= 1e-9 * np.abs(X).sum()
    residual = y - X @ coef
    b = residual.clip(-sigma, sigma)
    objective = b @ (residual - b / 2) if sigma else np.abs(residual).sum()
    return float(1 - (dual @ y - (dual @ dual / 2 if sigma else 0)) / objective)


def _fastest(times: dict[str, float], rivals: list[str], ours: str) -> float:
    """quantes is handed σ, so it is no rival to the automatic one."""
    alike = (name for name in rivals if name != "quantes" or "automatic" not in ours)
    return min((times[name] for name in alike if name in times), default=np.nan)


def _table(solvers: dict[str, Solver], rivals: list[str], kinds: list[str], most_rows: int) -> None:
    ours = [name for name in solvers if name.startswith("ours")]
    print_row(["data", "n × p", *solvers, "speed-up"], header=True)
    for kind in kinds:
        for n, p in (shape for shape in SHAPES if shape[0] <= most_rows):
            X, y = problem(n, p, kind)
            cells, times = [], {}
            for name, solver in solvers.items():
                timed = _run(solver, X, y) if n <= _MOST_ROWS.get(name, n) else "–"
                if isinstance(timed, str):
                    cells.append(timed)
                    continue
                times[name], excess = timed[0], _excess(X, y, timed[1])
                cells.append(
                    milliseconds(timed[0]) + ("" if excess <= 1e-9 else f" ({excess:.0e})")
                )
            ratios = " / ".join(
                f"{_fastest(times, rivals, name) / times[name]:.1f}×" for name in ours
            )
            print_row([kind, f"{n:,} × {p}", *cells, ratios])
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kind", choices=KINDS, action="append")
    parser.add_argument("--most-rows", type=int, default=10**6)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")  # the peers' iteration limits show in the excess
    print(f"Milliseconds, {THREADS} thread(s).\n")
    for solvers, rivals in ((HUBER, list(HUBER)[2:]), (L1, EXACT_L1)):
        _table(solvers, rivals, arguments.kind or list(KINDS), arguments.most_rows)


if __name__ == "__main__":
    main()
