"""Coverage of the 95% intervals where a fifth to a half of the responses are below a limit."""

from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from l1l2core.validation import Floats
from l1l2lab.diagnostics.diagnosis import diagnose
from l1l2lab.models.analysis import Analysis, analyse
from l1l2lab.reading.table import Table
from l1l2lab.spec.formula import CurveChoice, Formula, Term
from l1l2lab.spec.spec import Spec

from .common import print_row

Noise = Callable[[np.random.Generator, Floats], Floats]
SHARES = (0.2, 0.35, 0.5)


def _normal(random: np.random.Generator, x: Floats) -> Floats:
    return random.normal(size=len(x))


def _with_outliers(random: np.random.Generator, x: Floats) -> Floats:
    return _normal(random, x) + (random.random(len(x)) < 0.05) * random.choice([-15, 15], len(x))


@dataclass(frozen=True)
class Design:
    """The parameter at `place` is judged, whose value is `truth`. x runs from 0 to 10."""

    n: int
    mean: Callable[[Floats], Floats] = lambda x: 0.5 * x
    noise: Noise = _normal
    curve: CurveChoice | None = None
    place: int = 1
    truth: float = 0.5


DESIGNS = {
    "line, 15 rows": Design(15),
    "line, 50 rows": Design(50),
    "line, 400 rows": Design(400),
    "steep line, 50 rows": Design(50, lambda x: 5 * x, truth=5),
    "5% gross outliers, 100 rows": Design(100, noise=_with_outliers),
    "Student's t with 3 df, 100 rows": Design(100, noise=lambda r, x: r.standard_t(3, len(x))),
    "skewed noise, 100 rows": Design(100, noise=lambda r, x: r.gamma(4, 0.5, len(x)) - 2),
    "sd that doubles along x, 100 rows": Design(
        100, noise=lambda r, x: _normal(r, x) * (0.7 + 0.07 * x)
    ),
    "decay to zero, its rate, 30 rows": Design(
        30, lambda x: 30 * np.exp(-0.4 * x), curve=CurveChoice("a*exp(-k*x)"), truth=0.4
    ),
    "dose–response, its EC50, 24 rows": Design(
        24,
        lambda x: 30 / (1 + (x / 3) ** 2),
        curve=CurveChoice("logistic", (("bottom", 0.0),)),
        place=2,
        truth=3,
    ),
}


def censored_fit(x: Floats, y: Floats, limit: float, curve: CurveChoice | None = None) -> Analysis:
    table = Table.of_numbers("censored", {"x": x, "y": np.where(y < limit, np.nan, y)})
    cells = dict.fromkeys(np.flatnonzero(y < limit).tolist(), f"<{limit:.6e}")
    table = table.with_column(replace(table["y"], strays=cells))
    return analyse(table, Spec(Formula("y", (Term("x"),), curve=curve)))


def coverage(name: str, share: float, runs: int, seed: int, with_checks: bool = False) -> Floats:
    """Return the coverage, the same with those rows dropped, and the share of failed checks."""
    design, random = DESIGNS[name], np.random.default_rng([seed, round(100 * share)])
    x = np.linspace(0, 10, design.n)
    many = np.tile(x, 200)
    limit = float(np.quantile(design.mean(many) + design.noise(random, many), share))
    found = []
    for _ in range(runs):
        y = design.mean(x) + design.noise(random, x)
        kept = y >= limit
        fits = (
            censored_fit(x, y, limit, design.curve),
            censored_fit(x[kept], y[kept], limit, design.curve),
        )
        ends = [each.limits()[design.place] for each in fits]
        alarm = with_checks and not all(each.ok for each in diagnose(fits[0]).outcomes)
        found.append([*(low <= design.truth <= high for low, high in ends), alarm])
    return np.mean(found, axis=0)


def _row(name: str, runs: int = 300, seed: int = 2027) -> list[str]:
    runs //= 3 if DESIGNS[name].curve else 1
    found = np.array([coverage(name, share, runs, seed, with_checks=True) for share in SHARES])
    return [
        name,
        *(f"{each:.1%}" for each in found[:, 0]),
        f"{found[-1, 1]:.0%}",
        f"{found[:, 2].mean():.0%}",
    ]


def main() -> None:
    print_row(
        ["design", *(f"{share:.0%} below" for share in SHARES), "50%, dropped", "a check fails"],
        header=True,
    )
    with ProcessPoolExecutor() as pool:
        for row in pool.map(_row, DESIGNS):
            print_row(row)


if __name__ == "__main__":
    main()
