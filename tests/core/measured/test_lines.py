"""Lines with errors on both axes, against their definitions and SciPy's general solvers."""

import tracemalloc
from fractions import Fraction
from itertools import combinations
from math import atan, inf, pi, tan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import least_squares, minimize
from scipy.stats import norm

from l1l2core.losses import LOSSES
from l1l2core.measured.errors import measured_uncertainty
from l1l2core.measured.passing_bablok import passing_bablok
from l1l2core.measured.points import Points
from l1l2core.measured.search import MeasuredSearch
from l1l2core.measured.starts import posed_line
from l1l2core.measured.york import jackknife_root, york_line, york_root
from l1l2core.shapes import LINEAR
from tests.support import seeds


def drawn(seed, n=25):
    random = np.random.default_rng(seed)
    level, sds = random.uniform(0, 10, n), random.uniform(0.1, 0.6, (2, n))
    slope = random.choice([-1, 1]) * random.uniform(0.5, 3)
    x, y = np.array([level, 2 + slope * level]) + sds * random.normal(size=(2, n))
    return Points(x, y, *sds)


def distances(points, coef):
    return (points.y - coef[0] - coef[1] * points.x) / np.hypot(points.y_sd, coef[1] * points.x_sd)


def search_of(points):
    return MeasuredSearch(points, posed_line(points), LINEAR)


@given(seeds)
def test_yorks_line_and_errors_are_those_of_fitting_every_true_x(seed):
    points = drawn(seed)

    def residuals(unknowns):
        (a, b), true_x = unknowns[:2], unknowns[2:]
        return np.append(
            (points.y - a - b * true_x) / points.y_sd, (points.x - true_x) / points.x_sd
        )

    start = np.append(np.polyfit(points.x, points.y, 1)[::-1], points.x)
    peer = least_squares(residuals, start, xtol=1e-14, ftol=1e-14, gtol=1e-14)
    coef = york_line(points)
    np.testing.assert_allclose(coef, peer.x[:2], rtol=1e-5, atol=1e-6)
    root = york_root(points, coef)
    np.testing.assert_allclose(
        root @ root.T, np.linalg.inv(peer.jac.T @ peer.jac)[:2, :2], rtol=1e-3
    )


@given(seeds)
def test_yorks_line_is_the_lowest_at_any_angle_also_without_a_trend(seed):
    random = np.random.default_rng(seed)
    points = Points(*random.normal(size=(2, 8)), *random.uniform(0.2, 1, (2, 8)))
    least = np.inf
    for slope in np.tan(np.linspace(-1.57, 1.57, 500)):
        weights = 1 / (points.y_sd**2 + slope**2 * points.x_sd**2)
        intercept = np.average(points.y - slope * points.x, weights=weights)
        least = min(least, np.square(distances(points, (intercept, slope))).sum())
    assert np.square(distances(points, york_line(points))).sum() <= least * (1 + 1e-9)


@given(seeds, st.sampled_from(["l1l2", "l1"]))
def test_a_general_minimiser_finds_no_lower_robust_loss(seed, key):
    points, loss = drawn(seed), LOSSES[key]
    search = search_of(points)
    fit, rows = search.solve(loss), points.take(~search.left_out)
    sigma = fit.sigma and fit.sigma / search.bar

    def total(coef):
        return loss.rho(distances(rows, coef), sigma).sum()

    peer = minimize(total, york_line(rows), method="Nelder-Mead", options={"xatol": 1e-9})
    assert fit.converged and total(fit.coef) <= peer.fun * (1 + 1e-6)
    np.testing.assert_allclose(fit.residual, search.bar * distances(points, fit.coef), atol=1e-7)


@given(seeds, st.sampled_from([1.0, 10.0]))
def test_swapping_the_axes_and_shuffling_gives_the_same_lines_and_interval(seed, slip):
    points = drawn(seed)
    points.y[0] *= slip
    order = np.random.default_rng(seed).permutation(25)
    ours, theirs = (
        search_of(points),
        search_of(Points(points.y, points.x, points.y_sd, points.x_sd).take(order)),
    )
    assert (ours.left_out[order] == theirs.left_out).all()
    for loss in LOSSES.values():
        (a, b), (c, d) = ours.solve(loss).coef, theirs.solve(loss).coef
        np.testing.assert_allclose([a, b], [-c / d, 1 / d], rtol=1e-5, atol=1e-6)
    ends = []
    for search in (ours, theirs):
        fit = search.solve(LOSSES["l1l2"])
        spread = measured_uncertainty(search, LOSSES["l1l2"], fit, "classical")
        ends.append(spread.limits(fit.coef, 0.95)[1])
    np.testing.assert_allclose(ends[0], np.sort(1 / ends[1]), rtol=1e-4)


@pytest.mark.parametrize("wrong", [-300.0, 1e4, 9.9e37])
@pytest.mark.parametrize("axis", ["x", "y"])
def test_a_gross_value_is_left_out_of_the_robust_fits_and_kept_in_yorks(axis, wrong):
    points = drawn(3)
    clean = search_of(points.take(slice(1, None))).solve(LOSSES["l1l2"])
    getattr(points, axis)[0] = wrong
    search = search_of(points)
    assert np.flatnonzero(search.left_out).tolist() == [0]
    np.testing.assert_allclose(search.solve(LOSSES["l1l2"]).coef, clean.coef, rtol=1e-5)
    assert abs(search.solve(LOSSES["lse"]).coef[1] / clean.coef[1] - 1) > 0.5


@given(seeds, st.sampled_from([0.3, 1.0, 4.0]), st.booleans())
def test_the_jackknife_is_that_of_leaving_out_each_row(seed, ratio, is_weighted):
    points = drawn(seed, 12)
    sd = points.y_sd if is_weighted else np.ones(12)
    points = Points(points.x, points.y, ratio * sd, sd)
    lines = np.array([york_line(points.take(np.arange(12) != i)) for i in range(12)])
    root = jackknife_root(points)
    np.testing.assert_allclose(root @ root.T, 11 * np.cov(lines.T, bias=True), rtol=1e-6)


def by_all_pairs(x, y):
    """The recipe of Passing and Bablok's paper, with the mean of two middle angles."""
    i, j = np.triu_indices(len(x), 1)
    counts = (y[j] - y[i]) != -(x[j] - x[i])
    with np.errstate(divide="ignore"):
        angles = np.sort(np.arctan((y[j] - y[i])[counts] / (x[j] - x[i])[counts]))
    shift, n = np.sum(angles < -np.pi / 4), len(x)
    reach = round(norm.ppf(0.975) * np.sqrt(n * (n - 1) * (2 * n + 5) / 18))
    middles = (len(angles), len(angles) - reach, len(angles) + reach)
    return [np.tan(angles[[shift + (m - 1) // 2, shift + m // 2]].mean()) for m in middles]


@given(seeds, st.sampled_from([30, 450, 900]), st.sampled_from([1, 8, 2**30]))
def test_passing_bablok_is_the_shifted_median_of_all_pairs(seed, n, steps):
    random = np.random.default_rng(seed)
    level = random.uniform(1, 30, n)
    x, y = np.round((np.array([level, 1.1 * level]) + random.normal(size=(2, n))) * steps) / steps
    y[0] *= 8
    found = passing_bablok(x, y)
    np.testing.assert_allclose([found.coef[1], *found.limits[1]], by_all_pairs(x, y), rtol=1e-11)
    assert found.coef[0] == pytest.approx(np.median(y - found.coef[1] * x))
    assert passing_bablok(y, x).coef[1] == pytest.approx(1 / found.coef[1])


def by_fractions(x, y):
    """The paper's recipe on whole numbers, with exact slopes. A rank off the end is infinite."""
    pairs = [(int(c - a), int(d - b)) for (a, b), (c, d) in combinations(zip(x, y, strict=True), 2)]
    slopes = sorted(Fraction(rise, run) if run else inf for run, rise in pairs if rise != -run)
    shift, n = sum(slope < -1 for slope in slopes), len(x)
    reach = round(norm.ppf(0.975) * np.sqrt(n * (n - 1) * (2 * n + 5) / 18))

    def middle(count):
        if count < 1 or count // 2 >= len(slopes):
            return -inf if count < 1 else inf
        ranks = shift + (count - 1) // 2, shift + count // 2
        angle = sum(atan(slopes[at % len(slopes)]) + pi * (at >= len(slopes)) for at in ranks) / 2
        return tan(angle) if angle < pi / 2 else inf

    return [middle(len(slopes) + more) for more in (0, -reach, reach)]


@given(
    seeds,
    st.sampled_from([6, 12, 40, 120]),
    st.sampled_from([5, 30, 300]),
    st.sampled_from([1, 10, 0.1, 88.42, 1 / 3, 1e-9, 1e12]),
    st.sampled_from([(0, 0), (273.15, 273.15), (-1.7, 0.3), (0, 1e4)]),
)
def test_passing_bablok_on_decimals_is_exact_in_any_units_and_after_a_shift(
    seed, n, top, factor, shifts
):
    random = np.random.default_rng(seed)
    level = np.linspace(0, top, n)
    x, y = np.round(np.array([level, 1.1 * level]) + random.normal(0, 0.1 * top, (2, n)))
    found = passing_bablok((x / 100 + shifts[0]) * factor, (y / 100 + shifts[1]) * factor)
    slopes, exact = [found.coef[1], *found.limits[1]], by_fractions(x, y)
    np.testing.assert_allclose(slopes, exact, rtol=1e-8, atol=1e-12)
    assert [slope == 1 for slope in slopes] == [abs(slope - 1) < 1e-14 for slope in exact]
    intercept = np.median(y - exact[0] * x) / 100 + shifts[1] - exact[0] * shifts[0]
    assert found.coef[0] / factor == pytest.approx(intercept, abs=1e-6)


def test_passing_bablok_counts_many_tied_decimals_as_it_does_whole_numbers():
    level, *noise = np.random.default_rng(1).normal(size=(3, 1500))
    x, y = np.round(50 + np.outer([10, 11], level) + 3 * np.array(noise))
    found = passing_bablok(x / 10 + 273.15 - 273.15, y / 10)
    np.testing.assert_allclose([found.coef[1], *found.limits[1]], by_all_pairs(x, y), rtol=1e-11)


def test_passing_bablok_does_not_hold_all_pairs():
    x, noise = np.random.default_rng(0).normal(size=(2, 20_000))
    tracemalloc.start()
    slope = passing_bablok(x, x + 0.1 * noise).coef[1]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The 200 million slopes would take 1.6 GB.
    assert slope == pytest.approx(1.005, abs=0.003) and peak < 30e6
