"""One object a loss: its ρ and ψ, its linear solver, and the scores behind its standard errors."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from .design import Design
from .fits import fit_l1, fit_l1l2, fit_lse
from .linalg import norm
from .noise.scale import bandwidth, sparsity_scale
from .solutions import L1Fit, L1L2Fit, LseFit, MMFit
from .solvers.mm.bisquare import closeness
from .solvers.mm.solve import solve_mm
from .validation import Floats, InputError

# An MM fit that disregards all rows of some direction has no error to offer there.
_LEAST_WEIGHT = 1e-200


class Scores(NamedTuple):
    """τ with its degrees of freedom, each row's pull on the fit, and the slope of that pull."""

    method: str
    scale: float
    df: float
    score: Floats
    slope: Callable[[], Floats]


class Loss:
    """Least squares, from which the others differ. `scale` is a loss's threshold, if it has one."""

    solution: type = LseFit
    has_sigma = False
    power = 2  # of a fit's objective that makes it a sum over the rows

    def rho(self, r: Floats, scale: Any) -> Floats:
        return r * r / 2

    def psi(self, r: Floats, scale: Any) -> Floats:
        return r

    def objective(self, r: Floats, scale: Any) -> float:
        return norm(r) if self.power == 2 else float(self.rho(r, scale).sum())

    def weights(self, r: Floats, scale: Any) -> tuple[Floats, Floats]:
        """ψ(r) / r, and the slope of ψ where that is positive."""
        return (ones := np.ones_like(r)), ones

    def solve(self, design: Design, y: Floats, sigma: float | None = None) -> Any:
        return fit_lse(design, y)

    def scores(self, fit: Any, p: int) -> Scores:
        n = len(fit.residual)
        scale = norm(fit.residual) / (n - p) ** 0.5
        return Scores("classical t", scale, float(n - p), fit.residual, lambda: np.ones(n))

    def counted_rows(self, design: Design, fit: Any) -> Design:
        """The design, with each row weighted by how much it counts."""
        return design


class Absolute(Loss):
    solution, power = L1Fit, 1

    def rho(self, r: Floats, scale: Any) -> Floats:
        return np.abs(r)

    def psi(self, r: Floats, scale: Any) -> Floats:
        return np.sign(r)

    def solve(self, design: Design, y: Floats, sigma: float | None = None) -> Any:
        return fit_l1(design, y)

    def scores(self, fit: Any, p: int) -> Scores:
        residual = fit.residual
        scale, df = sparsity_scale(residual, p)

        def density() -> Floats:
            """Powell's kernel, scaled so that its mean is 1 / τ."""
            width = scale * (2 / np.pi) ** 0.5 * float(ndtri(0.5 + bandwidth(len(residual) - p)))
            kernel = np.exp(-0.5 * (residual.clip(-9 * width, 9 * width) / width) ** 2)
            return kernel / kernel.mean()

        method = "sparsity from residual quantiles (Hall–Sheather bandwidth)"
        signs = np.where(residual == 0, fit.dual if isinstance(fit, L1Fit) else 1.0, residual)
        return Scores(method, scale, df, np.copysign(scale, signs), density)


class Huber(Loss):
    solution = L1L2Fit
    has_sigma = True
    power = 1

    def rho(self, r: Floats, scale: Any) -> Floats:
        b = self.psi(r, scale)
        return b * (r - b / 2)

    def psi(self, r: Floats, scale: Any) -> Floats:
        return np.minimum(np.maximum(r, -scale), scale)

    def weights(self, r: Floats, scale: Any) -> tuple[Floats, Floats]:
        weight = scale / np.maximum(np.abs(r), scale)
        return weight, np.floor(weight)

    def solve(self, design: Design, y: Floats, sigma: float | None = None) -> Any:
        return fit_l1l2(design, y, sigma)

    def scores(self, fit: Any, p: int) -> Scores:
        n, count = len(fit.s), np.count_nonzero(fit.s == 0)
        # Huber's formula needs rows inside ±σ beyond the p that a tiny σ always leaves there.
        if count - p < min(0.5, 2 * bandwidth(n - p)) * (n - p):
            return Absolute().scores(fit, p)
        inside, df = count / n, float(n - p)
        scale = (1 + p / n * (1 - inside) / inside) * norm(fit.b) / df**0.5 / inside
        method = "Huber's H1 with its small-sample correction"
        return Scores(method, scale, df, fit.b, lambda: 1.0 * (fit.s == 0))


class Bisquare(Loss):
    """As MM uses it. Beyond `scale`, a row does not count."""

    solution, power = MMFit, 1

    def rho(self, r: Floats, scale: Any) -> Floats:
        t = closeness(r, scale)
        return (1 - t * t * t) * (scale * scale / 6)

    def psi(self, r: Floats, scale: Any) -> Floats:
        return r * self.weights(r, scale)[0]

    def weights(self, r: Floats, scale: Any) -> tuple[Floats, Floats]:
        t = closeness(r, scale)
        return t * t, t * np.maximum(5 * t - 4, 0)

    def solve(self, design: Design, y: Floats, sigma: float | None = None) -> Any:
        return solve_mm(design, y)

    def scores(self, fit: Any, p: int) -> Scores:
        n, slope = len(fit.residual), 5 * fit.weights - 4 * np.sqrt(fit.weights)
        mean = max(float(slope.mean()), 0.1)
        variance = slope.var()
        df = float(n - p)
        score = np.multiply(fit.weights / mean, fit.residual, out=slope)
        scale = (1 + p / n * variance / mean**2) * norm(score) / df**0.5
        return Scores("Huber's H1 on the rows that MM counts", scale, df, score, lambda: np.ones(n))

    def counted_rows(self, design: Design, fit: Any) -> Design:
        weights = np.maximum(fit.weights / fit.weights.mean(), _LEAST_WEIGHT)
        try:
            return Design(design.X * np.sqrt(weights)[:, None])
        except InputError:
            return Design(design.X * np.sqrt(np.maximum(weights, 1e-12))[:, None])


class Cauchy(Loss):
    """Student's likelihood: a far row fades but is never lost, which suits a search."""

    def rho(self, r: Floats, scale: Any) -> Floats:
        return np.log1p(np.square(r / scale)) * (scale * scale / 2)

    def psi(self, r: Floats, scale: Any) -> Floats:
        return r * self.weights(r, scale)[0]

    def weights(self, r: Floats, scale: Any) -> tuple[Floats, Floats]:
        weight = 1 / (1 + np.square(r / scale))
        return weight, weight * np.maximum(2 * weight - 1, 0)


def require_own_solver(loss: Loss) -> None:
    """Refuse a loss that has a new `rho` and inherits `solve`, which would give another's fit."""
    for kind in type(loss).__mro__:
        if "solve" in vars(kind):
            return
        if "rho" in vars(kind):
            raise InputError(
                f"A linear model cannot be fitted by the loss {type(loss).__name__}, which has no "
                "solver of its own. Define its solve, or fit a curve."
            )


LOSSES = {"l1l2": Huber(), "l1": Absolute(), "lse": Loss(), "mm": Bisquare()}
