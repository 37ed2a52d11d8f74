"""Errors and outliers of a curve: those of a linear model on its Jacobian, and profile
intervals.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import erf, stdtr

from ..design import Design
from ..inference.errors import Uncertainty, estimate_errors
from ..inference.outliers import OutlierTest, outlier_test
from ..linalg import norm, typical_size
from ..losses import LOSSES, Loss
from ..noise.rounding import plateau_step
from ..noise.scale import NORMAL_QUARTILE
from ..noise.spread import Spread
from ..solutions import CurveFit
from ..validation import Floats, Indices, Mask
from .profiles import Profile, profile
from .search import CurveSearch, quiet
from .trees.calculus import Program, derivative
from .trees.formula import LEAVES, Tree, leaves, post_order
from .typed.waves import waves_of

# Beyond this, the tangent plane's intervals are as good, unless a parameter is on its limit.
MOST_PROFILED_ROWS = 5000
_FIRST_CUT = 4.5
_FLATTEST = 1e-9  # a direction this much weaker than the strongest is not determined


def tangent(J: Floats, free: Mask) -> tuple[Design, Floats]:
    """Return an orthonormal basis of a Jacobian, and the map from it to the parameters."""
    sizes = np.abs(J[:, free]).max(axis=0).clip(1e-140)
    basis, lengths, directions = np.linalg.svd(J[:, free] / sizes, full_matrices=False)
    rank = min(len(lengths), len(J) - 1)  # less only in a small group that shares parameters
    to_coef = np.zeros((len(free), len(lengths)))
    to_coef[free] = directions.T / lengths.clip(_FLATTEST * max(lengths[0], 1)) / sizes[:, None]
    return Design(basis[:, :rank]), to_coef[:, :rank]


def _tangent(search: CurveSearch, coef: Floats) -> tuple[Design, Floats]:
    return tangent(search.curve.jacobian(search.X, coef) * search.root[:, None], search.free)


@dataclass(frozen=True, eq=False)
class CurveUncertainty(Uncertainty):
    """The errors and bands are those of the tangent plane. The limits are profiled."""

    profiled: Callable[[float], Profile] = field(repr=False)
    coef: Floats = field(repr=False)
    whole_root: Floats = field(repr=False)
    names: tuple[str, ...] = field(repr=False)
    shown: Indices | slice = field(default_factory=lambda: slice(None))  # a group's own parameters

    # These parameters mean nothing, since the curve does no better than a flat line.
    meaningless: tuple[str, ...] = ()

    def limits(self, coef: Floats, level: float) -> Floats:
        is_meaningless = np.isin(self.names, self.meaningless)[self.shown, None]
        if is_meaningless.all():
            return np.tile([-np.inf, np.inf], (len(is_meaningless), 1))
        return np.where(is_meaningless, [-np.inf, np.inf], self.profiled(level).limits[self.shown])

    @quiet
    def derived(self, tree: Tree, level: float) -> tuple[float, float, float]:
        """Return the value of a function of the parameters, and the ends of its interval."""
        program = Program([tree, *(derivative(tree, name) for name in self.names)], self.names)

        def at(theta: Floats) -> Floats:
            return np.broadcast_to(program(theta, theta)[0], (len(theta), 1))[:, 0]

        value, *slopes = (
            float(np.ravel(each)[0]) for each in program(self.coef[None], self.coef[None])
        )
        named = leaves(tree, "par")
        if set(named) & set(self.meaningless):
            return value, -np.inf, np.inf
        found = self.profiled(level)
        used = [
            j for j, name in enumerate(self.names) if name in named and np.ptp(found.ends[j, :, j])
        ]
        ends, inner = (at(part[used].reshape(-1, len(self.coef))) for part in found[1:])
        low, high = np.nanmin([value, *ends]), np.nanmax([value, *ends])
        is_open = np.isinf(found.limits[used]).ravel()
        if len(used) == 1:
            # Through a pole or a turn, the ends alone would not bound it.
            path = at(np.linspace(found.ends[used[0], 0], found.ends[used[0], 1], 200))
            turns = np.count_nonzero(np.diff(np.sign(np.diff(path))))
            low, high = (
                (-np.inf, np.inf) if turns > 1 else (min(low, path.min()), max(high, path.max()))
            )
        elif used and not is_open.any():
            # The delta method, on a log scale where the value is a product of powers.
            reach = self.quantile(level) * norm(np.nan_to_num(slopes) @ self.whole_root)
            logged = _is_product(tree) and (ends * value > 0).all()
            pair = (
                value * np.exp(np.array([-1, 1]) * min(reach / abs(value), 700))
                if logged
                else value + np.array([-1, 1]) * reach
            )
            low, high = min(low, pair.min()), max(high, pair.max())
        elif used:
            reach = self.quantile(level) * norm(np.nan_to_num(slopes) @ self.whole_root)
            low, high = (
                (min(low, value - reach), max(high, value + reach))
                if reach < abs(value)
                else (low, high)
            )
        runs_on = is_open & (
            (len(used) == 1)
            | (np.abs(ends - inner) > 0.2 * np.abs(inner - value))
            & (np.abs(ends - inner) > 0.1 * abs(value))
        )
        return (
            value,
            -np.inf if (runs_on & (ends < value)).any() else float(low),
            np.inf if (runs_on & (ends > value)).any() else float(high),
        )


def _is_product(tree: Tree) -> bool:
    """Return whether the parameters are only multiplied, divided and raised to powers."""
    varies: dict[int, bool] = {}
    for node in post_order(tree):
        if node[0] in LEAVES:
            varies[id(node)] = node[0] == "par"
            continue
        varies[id(node)] = any(varies[id(branch)] for branch in node[1:])
        if varies[id(node)] and node[0] not in ("multiply", "divide", "power", "sqrt", "negative"):
            return False
    return True


def curve_uncertainty(
    search: CurveSearch,
    loss: Loss,
    fit: CurveFit,
    errors: str = "classical",
    clusters: ArrayLike | None = None,
    spread_parameters: int = 0,
    known_noise: float | None = None,
) -> CurveUncertainty:
    design, to_coef = _tangent(search, fit.coef)
    on_plane = replace(fit, coef=np.zeros(search.p))
    plane = estimate_errors(
        design,
        loss,
        on_plane,
        errors,
        clusters,
        spread_parameters=spread_parameters,
        known_noise=known_noise,
    )
    root = to_coef @ plane.root
    # The rise that ends a profile is known for the usual losses alone.
    is_profiled = loss in LOSSES.values()
    error = np.array([norm(row) for row in root])

    @lru_cache(maxsize=4)
    @quiet
    def profiled(level: float) -> Profile:
        t, tau = plane.quantile(level), max(plane.scale, _least_noise(search)) / search.unit
        is_exact = not tau > 1e3 * search.whole.rounding
        is_long = len(search.y) > MOST_PROFILED_ROWS and not search.whole.box.edges(fit.coef).any()
        if is_exact or is_long or not is_profiled:
            ends = fit.coef + np.stack([-1 * (moves := _moves(root, error) * t), moves], axis=1)
            return Profile(fit.coef[:, None] + np.outer(t * error, (-1, 1)), ends, ends)
        # ℓ1's loss is smoothed a little, so that descent can follow it.
        smooth = loss if type(loss) is Loss else LOSSES["l1l2"]
        scale = max((fit.sigma or 0) / search.unit, 0.3 * tau)
        surface = (
            search.middle
            if smooth is loss and not loss.has_sigma
            else search.drawn_in(search.middle, fit.coef[None], scale)
        )
        share = len(surface.y) / len(search.y)
        slope = _mean_slope(
            smooth,
            fit.residual / search.unit,
            scale,
            tau,
            search.p,
            fit.sigma is not None and fit.sigma / search.unit >= scale,
        )
        # Errors that allow for more than independent noise raise each parameter's bar alike.
        classical = plane.scale * np.linalg.norm(to_coef, axis=1)
        inflation = np.where(classical > 0, error / classical, 1.0)
        rise = share * slope * np.square(t * tau * inflation) / 2
        steps = _moves(root, error) * t / np.where(surface.box.logged, fit.coef, 1.0)
        steps *= np.sign(steps.diagonal())[:, None]
        found = profile(surface, fit.coef, smooth, scale, rise, steps)
        # A walk along a phase can leap by whole turns, so a phase keeps the tangent's interval.
        for wave in waves_of(search.curve, search.free):
            if (j := wave.shifter) is not None and error[j] > 0:
                found.limits[j] = fit.coef[j] + t * error[j] * np.array([-1, 1])
        return found

    t = np.divide(np.abs(fit.coef), error, out=np.full(len(error), np.nan), where=error > 0)
    method = f"profile intervals, scaled by {plane.method}" if is_profiled else plane.method
    return CurveUncertainty(
        method,
        plane.scale,
        plane.df,
        error,
        2 * stdtr(plane.df, -t),
        root,
        profiled,
        fit.coef,
        root,
        fit.names,
    )


def _least_noise(search: CurveSearch) -> float:
    """Return a noise for data that a step fits exactly, so that its place still gets a range."""
    if not search.curve.may_be_a_step:
        return 0.0
    return 1e-3 * plateau_step(search.whole.y) * float(search.root.min())


def _moves(root: Floats, error: Floats) -> Floats:
    """Return, in row j, how all parameters move when parameter j moves by its standard error."""
    return root / error.clip(1e-300)[:, None] @ root.T


def _mean_slope(loss: Loss, r: Floats, scale: float, tau: float, p: int, own_sigma: bool) -> float:
    """Return the mean slope of ψ, which is the loss's curvature beside that of least squares."""
    if not loss.has_sigma:
        return 1.0
    inside = float(np.mean(np.abs(r) <= scale))
    usual = float(erf(scale / tau * (np.pi / 4) ** 0.5))  # for ℓ1's τ and normal noise
    return inside if own_sigma and (inside * len(r) - p) > 0.5 * (len(r) - p) else usual


def curve_outliers(
    search: CurveSearch, mm: CurveFit, fdr: float, step: Floats | float
) -> OutlierTest:
    """Run the linear test on the Jacobian: at MM, then at least squares on the rows it kept."""
    # A curve can bend to suit half the rows, so MM's scale runs low, and the first cut is wider.
    far = np.abs(mm.residual) > _FIRST_CUT * mm.scale * (1 + search.p / len(search.y))
    test = outlier_test(_tangent(search, mm.coef)[0], mm, fdr, step, far)
    if not test.flagged.any() or len(search.y) > 2000:
        return test
    with np.errstate(all="ignore"):
        kept = search.whole.take(np.flatnonzero(~test.flagged[search.order]))
        theta = kept.descend(mm.coef[None], LOSSES["lse"], None, 30, 1e-8).theta
        fitted = search.curve.predict(search.X, theta[0]) * search.root
        residual = search.y * search.root - fitted
        if not np.isfinite(residual).all() or not mm.residual[~test.flagged].any():
            return test
        again = outlier_test(
            _tangent(search, theta[0])[0],
            replace(mm, fitted=fitted, residual=residual),
            fdr,
            step,
            test.flagged,
        )
    return replace(again, flagged=again.flagged & test.flagged)


def also_under(
    spread: Spread, search: CurveSearch, mm: CurveFit, test: OutlierTest, fdr: float
) -> OutlierTest:
    """Return the test with only those flags that would stand under this spread too."""
    sd = spread.sd(search.X, search.curve)
    design = tangent(
        search.curve.jacobian(search.X, mm.coef) * (search.root / sd)[:, None], search.free
    )[0]
    residual = mm.residual / sd
    far = test.flagged & (
        np.abs(residual) > 2 * _FIRST_CUT * typical_size(residual) / NORMAL_QUARTILE
    )
    other = outlier_test(
        design, replace(mm, residual=residual, fitted=mm.fitted / sd), fdr, 0.0, far
    )
    return replace(test, flagged=test.flagged & other.flagged)
