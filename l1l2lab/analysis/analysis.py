"""The one analysis that the pages, the report and the command show.

It is built in three layers, each reused until its inputs change: the Model (table and
formula), the Sample (injection), and the Analysis (σ and the levels).
"""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import chdtri

import l1l2core as core
from l1l2core.fits import fit_all
from l1l2core.guarantees.bounds import ErrorBounds, SupportConstants, bounds_from, support_constants
from l1l2core.inference.errors import Uncertainty, explained_share
from l1l2core.inference.outliers import OutlierTest, outlier_test
from l1l2core.inference.scale import PAPER_MULTIPLE, noise_scale, rounding_scale
from l1l2core.results import Fit, L1L2Fit
from l1l2core.simulation.data import CONTAMINATIONS
from l1l2core.validation import Floats, as_between, as_count, as_size, require_choice

from ..reading.table import Table
from .lazy import lazy
from .model import Formula, Model, generating_formula

_MOST_COMPARED_ROWS = 5000


@dataclass(frozen=True)
class Injection:
    """Noise and outliers added to the response. `planted` adds given amounts to given rows."""

    noise: float = 0.0
    count: int = 0
    kind: str = "normal"
    size: float = 10.0
    seed: int = 0
    planted: tuple[tuple[int, float], ...] = ()

    def __post_init__(self) -> None:
        as_size(self.noise, "The noise sd")
        as_size(self.size, "The outlier size")
        as_count(self.count, "The number of outliers")
        as_count(self.seed, "The seed")
        require_choice(self.kind, "The kind of outlier", CONTAMINATIONS)

    @property
    def active(self) -> bool:
        return bool(self.noise or self.count or self.planted)


@dataclass(frozen=True)
class Settings:
    """`sigma` None means `multiple` × the noise scale. `suspects` are the file's row numbers."""

    formula: Formula
    injection: Injection = field(default_factory=Injection)
    sigma: float | None = None
    multiple: float = PAPER_MULTIPLE
    level: float = 0.95
    fdr: float = 0.01
    without_flagged: bool = False
    suspects: tuple[int, ...] | None = None


class Sample:
    """The response after injection, and all that does not depend on σ.

    `y`, `z` and `e` are in the response's units; `target` is y weighted like the design.
    """

    def __init__(
        self, model: Model, injection: Injection, drawn: tuple[Floats, Floats] | None = None
    ) -> None:
        self.model, self.injection = model, injection
        self.z, self.e = drawn or _draw(model, injection)
        self.y = model.y + self.z + self.e
        self.target = self.y * model.root_weights
        self.lse = core.fit_lse(model.design, self.target)
        self.l1 = core.fit_l1(model.design, self.target)
        self.noise = noise_scale(self.l1.residual, self.l1.fitted, model.design.p)
        self.noiseless = self.noise <= rounding_scale(self.l1.residual, self.l1.fitted)
        self._test: tuple[float, OutlierTest] | None = None
        self._support: tuple[tuple[bytes, float], SupportConstants] | None = None

    @property
    def clean_target(self) -> Floats:
        return (self.model.y + self.z) * self.model.root_weights

    @lazy
    def reference(self) -> Floats | None:
        """f_n, least squares before the outliers went in."""
        return core.fit_lse(self.model.design, self.clean_target).coef if self.e.any() else None

    @lazy
    def truth(self) -> Floats | None:
        """f, for generated data under the formula that generated them."""
        table, formula = self.model.table, self.model.formula
        known = table.recipe and formula == generating_formula(table)
        return np.array(table.truth) if known else None

    @lazy
    def true_noise(self) -> Floats | None:
        if self.truth is not None:
            return self.model.y - self.model.X @ self.truth + self.z
        return self.z if self.z.any() else None

    @lazy
    def uncertainty(self) -> dict[str, Uncertainty]:
        fits = {"l1": self.l1, "lse": self.lse}
        return {name: core.uncertainty(self.model.design, fit) for name, fit in fits.items()}

    @lazy
    def sigma_scale(self) -> float:
        """A size of σ at which something happens, also where the noise is zero."""
        if not self.noiseless:
            return self.noise
        off = np.abs(self.l1.residual[np.abs(self.l1.residual) > self.noise])
        return float(np.median(off)) / 10 if len(off) else 1.0

    @lazy
    def sigma_path(self) -> tuple[Floats, Floats, list[bool]]:
        """Values of σ from nearly ℓ1 to least squares, the coefficients, and their convergence."""
        low = self.sigma_scale / 100
        high = np.clip(1.5 * np.abs(self.lse.residual).max(), 300 * low, 1e8 * low)
        sigmas = np.geomspace(low, high, 40 if self.model.X.size < 200_000 else 12)
        fits = (core.fit_l1l2(self.model.design, self.target, sigma) for sigma in sigmas)
        coefs, converged = zip(*((fit.coef, fit.converged) for fit in fits), strict=True)
        return sigmas, np.array(coefs), list(converged)

    def outliers(self, fdr: float) -> OutlierTest:
        if self._test is None or self._test[0] != fdr:
            self._test = fdr, outlier_test(self.model.design, self.l1, fdr)
        return self._test[1]

    def support(self, e: Floats) -> SupportConstants:
        rows, constants = e.nonzero()[0], self.model.certificate()
        key = rows.tobytes(), self.model.searched_seconds
        if self._support is None or self._support[0] != key:
            self._support = key, support_constants(self.model.design, rows, constants)
        return self._support[1]


class Analysis:
    def __init__(self, sample: Sample, settings: Settings, previous: "Analysis | None") -> None:
        self.sample, self.model, self.settings = sample, sample.model, settings
        self.table = sample.model.table
        as_between(settings.level, "The confidence level", 0, 1)
        as_between(settings.fdr, "The false-discovery rate", 0, 1)
        self.sigma = settings.multiple * sample.noise if settings.sigma is None else settings.sigma
        if previous and previous.sample is sample and previous.sigma == self.sigma:
            self.l1l2: L1L2Fit = previous.l1l2
        else:
            self.l1l2 = core.fit_l1l2(self.model.design, sample.target, self.sigma)
        self.fits: dict[str, Fit] = {"l1l2": self.l1l2, "l1": sample.l1, "lse": sample.lse}

    @property
    def outliers(self) -> OutlierTest:
        return self.sample.outliers(self.settings.fdr)

    @lazy
    def uncertainty(self) -> dict[str, Uncertainty]:
        return {"l1l2": core.uncertainty(self.model.design, self.l1l2), **self.sample.uncertainty}

    @lazy
    def r_squared(self) -> dict[str, float]:
        baseline = self.model.root_weights if self.model.formula.intercept else None
        target = self.sample.target
        return {name: explained_share(fit, target, baseline) for name, fit in self.fits.items()}

    @lazy
    def refit(self) -> tuple[core.Design, dict[str, Fit]]:
        """The three fits without the flagged rows, at the same σ."""
        kept = ~self.outliers.flagged
        design = core.Design(self.model.design.X[kept], self.model.names)
        return design, fit_all(design, self.sample.target[kept], self.sigma)

    def candes_randall(self, r: float) -> Fit:
        """With the noise limit that matches σ: σ itself for r = ∞, the 95% point of ‖b̄‖₂ for 2."""
        design = self.model.design
        if design.n > _MOST_COMPARED_ROWS:
            raise core.InputError(
                f"This comparison takes up to {_MOST_COMPARED_ROWS:,} rows. Turn it off."
            )
        ball = float(chdtri(design.n - design.p, 0.05)) ** 0.5 / PAPER_MULTIPLE
        return core.fit_candes_randall(
            design, self.sample.target, self.sigma * (ball if r == 2 else 1), r
        )

    @property
    def suspects(self) -> tuple[int, ...] | None:
        """The rows that the bounds treat as wrong; None where they use the injected outliers."""
        if self.settings.suspects is not None or self.sample.e.any():
            return self.settings.suspects
        return tuple(self.model.rows[self.outliers.flagged].tolist())

    def bounds(self) -> ErrorBounds:
        design, sample = self.model.design, self.sample
        if self.suspects is None:
            clean, e = sample.clean_target, sample.e * self.model.root_weights
        else:
            clean, e = core.suspect_split(
                design, sample.target, self.model.positions(self.suspects)
            )
        return bounds_from(design, clean, e, self.sigma, sample.support(e))


def analyse(
    table: Table,
    settings: Settings,
    previous: Analysis | None = None,
    drawn: tuple[Floats, Floats] | None = None,
) -> Analysis:
    """Analyse the table, reusing what it can of `previous`. `drawn` is a saved (z, e)."""
    if (
        previous is None
        or previous.table is not table
        or previous.model.formula != settings.formula
    ):
        sample = Sample(Model(table, settings.formula), settings.injection, drawn)
    elif previous.settings == settings:
        return previous
    elif previous.sample.injection != settings.injection:
        sample = Sample(previous.model, settings.injection)
    else:
        sample = previous.sample
    return Analysis(sample, settings, previous)


def _draw(model: Model, injection: Injection) -> tuple[Floats, Floats]:
    if not injection.active:
        return np.zeros(len(model.y)), np.zeros(len(model.y))
    drawn = core.contaminate(
        model.X,
        model.y,
        noise=injection.noise,
        k=injection.count,
        kind=injection.kind,
        size=injection.size,
        seed=injection.seed,
    )
    for row, amount in injection.planted:
        drawn.e[model.positions((row,))] += amount
    return drawn.z, drawn.e
