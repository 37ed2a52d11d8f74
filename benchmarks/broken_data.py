"""Data that break the assumptions, and data that do not. The true slope of x is 1."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

from l1l2core.solvers.mm.bisquare import m_scales
from l1l2core.solvers.mm.solve import fit_mm
from l1l2core.validation import Floats, Mask

Random = np.random.Generator
Columns = dict[str, Floats]
Draw = Callable[[Random], Columns]
STANDARDS = np.repeat([1.0, 2, 5, 10, 20, 50, 100, 200], 3)


def line(x: Floats, noise: Floats) -> Columns:
    return {"x": x, "y": x + noise}


def spread(x: Floats, sd: Callable[[Floats], Floats], random: Random) -> Columns:
    return line(x, sd(x) * random.normal(size=len(x)))


def autoregression(random: Random, n: int, *weights: float) -> Floats:
    return lfilter([1], [1, *(-weight for weight in weights)], random.normal(size=n + 200))[200:]


def rounded(random: Random, sd: float, span: float) -> Columns:
    x = np.linspace(0, span, 60) + random.random()
    return {"x": x, "y": np.round(x + sd * random.normal(size=60))}


def mistyped(random: Random, n: int, count: int) -> Columns:
    data = line(random.uniform(1, 10, n), 0.5 * random.normal(size=n))
    data["x"][random.choice(n, count, replace=False)] *= 10
    return data


def upward(random: Random, n: int, share: float) -> Columns:
    return line(
        random.normal(size=n), random.normal(size=n) + 10 * (random.permutation(n) < share * n)
    )


def clean(n: int, others: int = 0, skewed: bool = False) -> Draw:
    def draw(random: Random) -> Columns:
        x = random.lognormal(size=n) if skewed else random.normal(size=n)
        return {f"z{j}": random.normal(size=n) for j in range(others)} | line(
            x, random.normal(size=n)
        )

    return draw


def two_spreads(random: Random) -> Columns:
    group = (random.permutation(80) < 25).astype(float)
    return {"z": random.normal(size=80)} | line(group, (1 + 3 * group) * random.normal(size=80))


def curved(random: Random) -> Columns:
    x = np.linspace(0, 10, 40)
    return line(x, random.normal(-0.03 * x**2, 0.2))


def spread_and_outliers(random: Random) -> Columns:
    x = random.uniform(1, 50, 100)
    return line(x, 0.1 * x * (random.normal(size=100) + 10 * (random.permutation(100) < 4)))


def two_strays(random: Random) -> Columns:
    errors = np.zeros(len(STANDARDS))
    errors[random.choice(len(errors), 2, False)] = random.choice([-1, 1], 2) * random.uniform(
        8, 20, 2
    )
    return line(STANDARDS, random.normal(errors))


# Each has its data, whether they hold no outlier, and the coefficient whose interval is judged.
STANDARD: dict[str, tuple[Draw, bool, str]] = {
    "calibration, 8 levels × 3, noise 5% of y": (
        lambda r: spread(STANDARDS, lambda x: 0.05 * x, r),
        True,
        "x",
    ),
    "200 lognormal x, noise 30% of y": (
        lambda r: spread(r.lognormal(size=200), lambda x: 0.3 * x, r),
        True,
        "x",
    ),
    "logger, 300 rows, AR(1) with ρ = 0.8": (
        lambda r: line(np.arange(300.0), autoregression(r, 300, 0.8)),
        True,
        "x",
    ),
    "60 rows rounded over 3 steps, noise 0.2": (lambda r: rounded(r, 0.2, 3), True, "x"),
    "60 rows rounded over 1.2 steps, noise 0.35": (lambda r: rounded(r, 0.35, 1.2), True, "x"),
    "60 rows rounded over 1.2 steps, noise 0.5": (lambda r: rounded(r, 0.5, 1.2), True, "x"),
    "40 rows, one x ten times too large": (lambda r: mistyped(r, 40, 1), False, "x"),
    "200 rows, 10% outliers upward (intercept)": (
        lambda r: upward(r, 200, 0.1),
        False,
        "intercept",
    ),
    "40 rows, nothing wrong": (clean(40), True, "x"),
}
FURTHER: dict[str, tuple[Draw, bool, str]] = {
    "blanks and 7 levels × 3, noise 0.2 and 3% of y": (
        lambda r: spread(
            np.append(np.zeros(3), STANDARDS[:-3]), lambda x: np.hypot(0.2, 0.03 * x), r
        ),
        True,
        "x",
    ),
    "60 rows, counting noise √y": (lambda r: spread(r.uniform(5, 500, 60), np.sqrt, r), True, "x"),
    "80 rows, one group 4 times as noisy": (two_spreads, True, "x"),
    "100 rows, noise 10% of y, 4 outliers": (spread_and_outliers, False, "x"),
    "100 rows, AR(1) with ρ = 0.5": (
        lambda r: line(np.arange(100.0), autoregression(r, 100, 0.5)),
        True,
        "x",
    ),
    "1,000 rows, AR(1) with ρ = 0.9 plus white noise": (
        lambda r: line(np.arange(1000.0), autoregression(r, 1000, 0.9) + r.normal(size=1000)),
        True,
        "x",
    ),
    "8 levels × 3, even noise, two gross outliers": (two_strays, False, "x"),
    "40 rows on a parabola": (curved, True, "x"),
    "100 rows, ten x ten times too large": (lambda r: mistyped(r, 100, 10), False, "x"),
    "40 rows, 10% outliers upward (intercept)": (lambda r: upward(r, 40, 0.1), False, "intercept"),
    "100 rows, Student's t with 3 df": (
        lambda r: line(r.normal(size=100), r.standard_t(3, 100)),
        False,
        "x",
    ),
}
NOTHING_WRONG: dict[str, tuple[Draw, bool, str]] = {
    f"{n:,} rows, {1 + others} {'skewed ' * skewed}predictor(s)": (
        clean(n, others, skewed),
        True,
        "x",
    )
    for n, others, skewed in (
        (8, 0, False),
        (8, 2, False),
        (12, 0, True),
        (20, 3, False),
        (60, 0, True),
        (100, 9, False),
        (1000, 2, False),
    )
} | {"8 levels × 3, even noise": (lambda r: line(STANDARDS, r.normal(size=24)), True, "x")}


def far_cluster(
    random: Random, p: int, share: float, n: int, kind: int
) -> tuple[Floats, Floats, Mask]:
    """X, y and the good rows. The others are moved in one predictor, in all, or along any line."""
    x, wrong = random.normal(size=(n, p)), random.permutation(n) < share * n
    y, way = x.sum(axis=1) + random.normal(size=n), random.normal(size=p)
    x[wrong] += (10 * np.eye(p)[0], 10.0, 12 * way / np.linalg.norm(way))[kind]
    y[wrong] -= (15, 0, 20)[kind]
    return np.column_stack([np.ones(n), x]), y, ~wrong


def mm_misses(X: Floats, y: Floats, good: Mask) -> bool:
    """It follows the wrong rows, although the fit to the good ones has the lower scale."""
    fit, clean = fit_mm(X, y), np.linalg.lstsq(X[good], y[good])[0]
    scale = m_scales((y - X @ clean)[None], np.ones(len(y)), X.shape[1], 1e-12)[0]
    return bool(fit.weights[~good].mean() > 0.2 and fit.scale > scale)
