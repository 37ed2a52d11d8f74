"""How often the answers on kinks, seasons, growth and initial rates are right.

ARGS="DRAWS SEED PARTS" sets the tables of each kind, the seed, and which of k, s, g and r to run.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import approx_fprime
from scipy.signal import lfilter
from scipy.special import wrightomega

import l1l2lab
from l1l2core.validation import Floats
from l1l2lab.features.chaining.values import passed_on
from l1l2lab.models.analysis import Analysis
from l1l2lab.models.parameters import derived

from .common import print_row

Random = np.random.Generator
HOURS = np.arange(0, 30, 1 / 3)
NOISE = 0.005


def _first(table: dict[str, Any], **options: Any) -> Analysis:
    return l1l2lab.fit(pd.DataFrame(table), **options)._fits.first


def _noise(random: Random, n: int, rho: float = 0.0) -> Floats:
    """Return noise of sd 1, of which a tenth is outliers."""
    noise = lfilter([(1 - rho**2) ** 0.5], [1, -rho], random.normal(size=n + 200))[200:]
    rows = random.permutation(n)[: n // 10]
    noise[rows] += random.choice([-1, 1], len(rows)) * random.uniform(6, 30, len(rows))
    return noise


def knot_covered(random: Random, n: int, shape: str) -> list[bool]:
    """Return whether the two slopes, or the slope and the jump, and the knot are covered."""
    x, knot = random.uniform(0, 10, n), random.uniform(3, 7)
    change = random.uniform(1, 3) * random.choice([-1, 1]) * max(12 / n**0.5, 1)
    if shape == "step":
        y, truth = x + 2 * change * (x > knot), (1, 2 * change, knot)
    else:
        y, truth = x + change * np.maximum(x - knot, 0), (1, 1 + change, knot)
    low, high = _first({"x": x, "y": y + _noise(random, n)}, curve=shape).limits()[1:].T
    return ((low <= truth) & (truth <= high)).tolist()


def gets_a_knot(random: Random, n: int, is_bent: bool) -> bool:
    x = random.uniform(0, 10, n)
    y = x + is_bent * random.uniform(0.05, 1) * (x - random.uniform(0, 10)) ** 2
    curve = _first({"x": x, "y": y + _noise(random, n)}).model.curve
    return bool(curve and curve.knot_kind)


def gets_a_season(random: Random, n: int, rho: float, swing: float) -> bool:
    step, period = [("MS", 12), ("D", 7), ("2h", 12)][random.integers(3)]
    t = np.arange(n)
    y = 5 * (t / n) ** random.choice([1, 2]) + swing / 2 * np.sin(2 * np.pi * t / period + 1)
    dates = pd.date_range("1980-01-01", periods=n, freq=step)
    return bool(_first({"date": dates, "y": y + _noise(random, n, rho)}).model.encoding.seasons)


def culture(kind: str, t: Floats, rate: float, lag: float, start: float, top: float) -> Floats:
    if kind == "Gompertz":  # in the logarithm, as Zwietering gives it
        rise = np.log(top / start)
        return start * np.exp(rise * np.exp(-np.exp(rate * np.exp(1) / rise * (lag - t) + 1)))
    if kind == "Baranyi":
        t = np.log1p(np.exp(-rate * lag) * np.expm1(rate * t)) / rate
    return top / (1 + (top / start - 1) * np.exp(-rate * t))


def _drawn_culture(random: Random) -> Floats:
    """Return a rate, a lag, a start and a top."""
    return random.uniform([0.4, 1, 0.01, 0.5], [1.0, 4, 0.03, 1.5])


def least_error(random: Random) -> float:
    """Return the Cramér–Rao bound on a Gompertz rate's standard error, as a share of the rate."""
    truth = _drawn_culture(random)
    slopes = approx_fprime(truth, lambda each: culture("Gompertz", HOURS, *each))
    J = np.column_stack([slopes, np.ones(len(HOURS))])
    return float(NOISE * np.linalg.inv(J.T @ J)[0, 0] ** 0.5 / truth[0])


def growth_is_near(random: Random, kind: str, has_a_blank: bool) -> bool:
    t, truth = HOURS, _drawn_culture(random)
    cells = culture(kind, t, *truth)
    cells *= np.exp(-random.choice([0, 0.03]) * np.maximum(t - 22, 0))
    blank = random.uniform(0.03, 0.1)
    table = {"time (h)": t, "OD600": random.normal(cells + blank, NOISE)}
    if has_a_blank:
        table["Blank"] = random.normal(blank, NOISE, len(t))
    found = derived(_first(table))
    return abs(found["growth_rate"].value / truth[0] - 1) < 0.1


def progress(t: Floats, substrate: float, km: float, vmax: float) -> Floats:
    """Return the product, by the closed form of the Michaelis–Menten equation."""
    left = km * wrightomega(np.log(substrate / km) + (substrate - vmax * t) / km).real
    return substrate - left


def km_is_near(random: Random) -> bool:
    """The lowest concentration uses up half of its substrate."""
    km, substrates = random.uniform(5, 30), 2.0 ** np.arange(9)
    t = np.linspace(0, (0.5 + km * np.log(2)) / 0.02, 30)
    traces = {f"{s:g} µM": random.normal(progress(t, s, km, 0.02), 0.02) for s in substrates}
    rates = passed_on(l1l2lab.fit(pd.DataFrame({"time (s)": t} | traces), job="rate")._fits)
    table = {"s": substrates, "v": rates.values["initial_rate"]}
    return abs(_first(table, x="s", y="v", curve="saturation").l1l2.coef[1] / km - 1) < 0.15


def main(draws: int = 100, seed: int = 2, parts: str = "ksgr") -> None:
    random = np.random.default_rng(seed)

    def share(trial: Callable[[Random], Any]) -> str:
        means = np.mean([trial(random) for _ in range(draws)], axis=0)
        return ", ".join(f"{each:.0%}" for each in np.atleast_1d(means))

    if "k" in parts:
        names = ["rows", "broken line", "step", "a line gets a knot", "a parabola does"]
        print_row(names, header=True)
        for n in (20, 60, 500):
            cells = [share(partial(knot_covered, n=n, shape=s)) for s in ("broken-line", "step")]
            cells += [share(partial(gets_a_knot, n=n, is_bent=each)) for each in (False, True)]
            print_row([n, *cells])
    if "s" in parts:
        print_row(["rows", "no cycle", "no cycle, drift", "a swing of 4 sd"], header=True)
        for n in (24, 60, 500):
            kinds = (0.0, 0.0), (0.8, 0.0), (0.0, 4.0)
            trials = (partial(gets_a_season, n=n, rho=rho, swing=size) for rho, size in kinds)
            print_row([n, *map(share, trials)])
    if "g" in parts:
        print_row(["culture", "with a column of blanks", "without"], header=True)
        for kind in ("logistic", "Baranyi", "Gompertz"):
            trials = (partial(growth_is_near, kind=kind, has_a_blank=b) for b in (True, False))
            print_row([kind, *map(share, trials)])
        print(f"The least error of a Gompertz rate without a blank: {share(least_error)}")
    if "r" in parts:
        print(f"Km is within 15% in {share(km_is_near)}")


if __name__ == "__main__":
    main(*(int(each) if each.isdigit() else each for each in sys.argv[1:]))  # type: ignore[arg-type]
