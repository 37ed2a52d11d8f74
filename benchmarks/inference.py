"""Coverage and false alarms in simulation, and standard errors beside statsmodels and R."""

import argparse
import subprocess
from importlib.resources import files

import numpy as np
import statsmodels.api as sm

import l1l2core as core
from l1l2core.fits import fit_all
from l1l2lab.models.model import Model
from l1l2lab.teaching import datasets
from tests.support import CLASSIC

from .common import print_row
from .remedies import DESIGNS, print_table

_RUNS = 4000
_RQ = """options(warn = -1); suppressMessages(library(quantreg))
d <- read.csv(commandArgs(TRUE)[1])
fit <- rq(d[[ncol(d)]] ~ as.matrix(d[-ncol(d)]))
for (se in c("iid", "nid")) cat(summary(fit, se = se)$coefficients[2, 2], "")"""


def _simulate(n: int, k: int) -> None:
    random = np.random.default_rng(0)
    covered, false_share, found = [], 0.0, 0
    for _ in range(_RUNS):
        design = core.Design(np.column_stack([np.ones(n), random.normal(size=(n, 2))]))
        y = random.normal(size=n)
        y[:k] += 10 * random.choice([-1, 1], k)
        fits = fit_all(design, y, None)
        covered.append(
            [core.confidence_intervals(design, f).prod(axis=1) < 0 for f in fits.values()]
        )
        flagged = core.flag_outliers(design, fits["l1l2"])
        found += flagged[:k].sum()
        false_share += flagged[k:].sum() / max(flagged.sum(), 1)
    coverage = (f"{share:.1%}" for share in np.mean(covered, axis=(0, 2)))
    print_row(
        [n, k, *coverage, f"{false_share / _RUNS:.1%}", f"{found / k / _RUNS:.1%}" if k else "–"]
    )


def _compare(name: str) -> None:
    table, settings = datasets.example(name)
    model = Model.of(table, settings)
    X, y = model.X, model.y
    rlm = sm.RLM(y, X).fit()
    fits = core.fit_l1l2(X, y), core.fit_l1l2(X, y, 1.345 * rlm.scale), core.fit_l1(X, y)
    ours = [core.uncertainty(X, fit).standard_error[1] for fit in fits]
    path = str(files("l1l2lab") / "examples" / f"{name}.csv")
    rq = subprocess.check_output(["Rscript", "-e", _RQ.replace("\n", ";"), path]).split()
    errors = (*ours[:2], rlm.bse[1], ours[2], *map(float, rq))
    print_row([name, *(f"{error:.3g}" for error in errors)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=200, help="for each design with a fault")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", help="just the designs with a fault whose name holds this")
    arguments = parser.parse_args()
    names = [name for name in DESIGNS if (arguments.only or "") in name]
    print_table(names, arguments.runs, arguments.seed)
    if arguments.only is not None:
        return
    print()
    print_row(
        ["n", "outliers", "ℓ1□ℓ2", "ℓ1", "least squares", "false-discovery rate", "outliers found"],
        header=True,
    )
    for n, k in ((40, 0), (40, 4), (300, 0), (300, 30)):
        _simulate(n, k)
    print("\nThe standard error of the first slope.\n")
    print_row(["data", "ℓ1□ℓ2", "ℓ1□ℓ2 at RLM's σ", "RLM", "ℓ1", "rq iid", "rq nid"], header=True)
    for name in (*CLASSIC, "hbk"):
        _compare(name)


if __name__ == "__main__":
    main()
