"""The data that a model is fitted to, after any injection, and all that needs no σ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import l1l2core as core
from l1l2core.censored import Censoring, Completed, completed
from l1l2core.curves.response import Response
from l1l2core.design import Design
from l1l2core.inference.checks.replicates import agreeing, levels_of
from l1l2core.inference.errors import Uncertainty, estimate_errors
from l1l2core.inference.levels import LevelSpreads, level_spreads
from l1l2core.inference.outliers import OutlierTest, linear_outliers, undecided
from l1l2core.lazy import lazy
from l1l2core.losses import LOSSES, Loss, require_own_solver
from l1l2core.many import fit_many
from l1l2core.noise.rounding import recording_step
from l1l2core.noise.scale import PAPER_MULTIPLE, automatic_noise, rounding_scale
from l1l2core.solutions import AnyFit, Fit, MMFit
from l1l2core.validation import Floats, Indices, Mask

from ...common.stages import batch_stage, stage
from ...spec.fits import fit_kind
from ...spec.spec import Injection
from ..encoding import Encoding
from ..model import Model, generating_formula
from ..selected import SelectedRows

_MOST_LEVELLED_CELLS = 200_000
InjectedValues = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class FitData:
    """`y`, the injected noise `z` and the injected outliers `e` are in the response's units.

    `drawn` is z and e for all usable rows, so that excluding a row moves no outlier.
    """

    given_model: Model
    injection: Injection
    drawn: InjectedValues

    @lazy
    def model(self) -> Model:
        return self.given_model

    def _in_use(self, drawn: Floats) -> Floats:
        model = self.given_model
        return drawn[model.usable.searchsorted(model.used)] if len(model.excluded) else drawn

    @lazy
    def z(self) -> Floats:
        return self._in_use(self.drawn[0])

    @lazy
    def e(self) -> Floats:
        return self._in_use(self.drawn[1])

    @lazy
    def recorded(self) -> Floats:
        """The responses, with each censored one at its limit."""
        y = self.given_model.y
        return y + self.z + self.e if self.injection.active else y

    @lazy
    def completion(self) -> Completed | None:
        """The censored fit, which fills in a value beyond each limit."""
        return self._completed() if self.given_model.is_censored else None

    @lazy
    def y(self) -> Floats:
        return self.completion.y if self.completion else self.recorded

    @property
    def is_unweighted(self) -> bool:
        return not self.model.weighted and self.model.guard is None

    @lazy
    def target(self) -> Floats:
        """y weighted like the design."""
        return self.y if self.is_unweighted else self.y * self.model.root_weights

    def _completed(self) -> Completed | None:
        model, y = self.model, self.recorded
        start = core.fit_l1(model.design, y * model.precision).coef
        return self._completed_from(start, np.ones(len(start), dtype=bool))

    def _completed_from(self, start: Floats, free: Mask) -> Completed:
        model = self.model
        rows = model.X, self.recorded, model.fitted_sides, model.precision
        return completed(model.shape, *rows, start, free, self.known_noise())

    @property
    def censoring(self) -> Censoring | None:
        return self.completion.censoring if self.completion else None

    def solve(self, loss: Loss, sigma: float | None = None) -> Any:
        require_own_solver(loss)
        return loss.solve(self.model.design, self.target, sigma)

    def fit(self, key: str, sigma: float | None = None) -> Any:
        """Return one of `FITS`. One that has no threshold ignores `sigma`."""
        loss = fit_kind(key).loss
        return fits_of([self], [sigma if loss.has_sigma else None], loss=loss)[0]

    @lazy
    def l1(self) -> Fit:
        return self.fit("l1")

    @stage(keep=4)
    def uncertainty(self, key: str, sigma: float | None, kind: str) -> Uncertainty:
        return self.errors(fit_kind(key).loss, self.fit(key, sigma), kind)

    @property
    def p(self) -> int:
        """The count of parameters that are fitted."""
        return len(self.model.names)

    @lazy
    def step(self) -> float:
        residual = self.l1.residual
        return recording_step(
            self.y, residual if self.is_unweighted else residual / self.model.root_weights, self.p
        )

    @lazy
    def weighted_step(self) -> float:
        """The recording step as the rows of least weight feel it."""
        return self.step * float(self.model.root_weights.min())

    @lazy
    def noise(self) -> float:
        if self.completion:
            return self.completion.noise
        weights = self.model.root_weights
        return automatic_noise(self.y, weights, self.l1.residual, self.l1.fitted, self.p)

    @property
    def response(self) -> Response | None:
        """The test of a curve against a flat line, or None if there is none."""
        return None

    def without_meaning(self, found: Uncertainty) -> Uncertainty:
        """Return the uncertainty as it is where no response shows."""
        return found

    @property
    def noise_is_floored(self) -> bool:
        return self.noise <= self.weighted_step / PAPER_MULTIPLE

    @lazy
    def noiseless(self) -> bool:
        return self.noise <= rounding_scale(self.l1.residual, self.l1.fitted)

    def tangent(self, fit: AnyFit) -> tuple[Design, Floats]:
        """Return the design that the fit's errors rest on, and the map to its coefficients."""
        return self.model.design, np.eye(self.p)

    def errors(self, loss: Loss, fit: Any, kind: str) -> Uncertainty:
        return estimate_errors(
            self.model.design,
            loss,
            fit,
            kind,
            self.model.cells if kind == "levels" else self.clusters(),
            step=self.weighted_step,
            spread_parameters=self.spread_parameters,
            known_noise=self.known_noise(kind),
            censoring=self.censoring,
        )

    def known_noise(self, errors: str = "classical") -> float | None:
        """Return the noise sd that trusted bars give. Other kinds of errors need the scatter."""
        is_trusted = self.model.formula.bars.trusted and errors == "classical"
        return self.model.bar if is_trusted else None

    def root_weights(self, fit: AnyFit) -> Floats:
        """Return the factors that a fit's residuals and fitted values carry."""
        return self.model.root_weights

    @property
    def carrying(self) -> Mask:
        """The rows in use that the robust fits leave out, since they would carry them off."""
        return np.zeros(len(self.y), dtype=bool)

    def clusters(self) -> Floats | None:
        cluster = self.model.inputs.cluster
        return self.model.values(cluster) if cluster else None

    @property
    def spread_parameters(self) -> int:
        return self.model.formula.spread.parameters if self.model.formula.spread else 0

    @property
    def excluded_y(self) -> Floats:
        """The response of the excluded rows."""
        at = self.model.usable.searchsorted(self.model.excluded)
        return self.model.response(self.model.excluded) + self.drawn[0][at] + self.drawn[1][at]

    @lazy
    def unguarded(self) -> tuple[core.Design, Floats]:
        """The problem whose noise has one spread: the one that MM and the checks look at."""
        model = self.model
        if model.guard is None:
            return model.design, self.target
        return core.Design(model.X * model.precision[:, None]), self.y * model.precision

    @lazy
    def mm(self) -> MMFit:
        return mm_fits([self])[0]

    @stage()
    def outliers(self, fdr: float) -> OutlierTest:
        """Return the outlier test, less replicates that agree and pairs that cannot be judged."""
        test = self.test_outliers(fdr)
        if not test.flagged.any() or self.levels is None:
            return test
        spared = agreeing(self.levels, self.mm.residual, test.flagged, test.noise)
        pairs = np.zeros_like(spared)
        if self.model.is_linear:
            pairs = undecided(self.unguarded[0], test.flagged)
        marked = (rows if rows.any() else None for rows in (spared, pairs))
        return OutlierTest(test.flagged & ~spared & ~pairs, test.t, test.df, test.noise, *marked)

    @lazy
    def spreads(self) -> LevelSpreads:
        """The noise of each of the model's `cells`."""
        residual = self.l1.residual * self.model.precision / self.model.root_weights
        return level_spreads(residual, self.model.cells, self.p)

    @lazy
    def levels(self) -> Indices | None:
        """Which rows are replicates, if the table is short enough to look."""
        return levels_of(self.model.X) if self.model.X.size <= _MOST_LEVELLED_CELLS else None

    def test_outliers(self, fdr: float) -> OutlierTest:
        return linear_outlier_tests([self], [fdr])[0]

    @property
    def clean_target(self) -> Floats:
        return (self.model.y + self.z) * self.model.root_weights

    @lazy
    def reference(self) -> Floats | None:
        """f_n, least squares before the outliers went in. Only made or altered data have one."""
        is_known = self.injection.active or self.model.table.recipe is not None
        return self._clean_fit() if is_known and not self.completion else None

    def _clean_fit(self) -> Floats | None:
        return core.fit_lse(self.model.design, self.clean_target).coef

    @lazy
    def truth(self) -> Floats | None:
        """f, for generated data under the formula that generated them."""
        table = self.model.table
        formula = replace(self.model.formula, automatic=(), spread=None, spread_terms=(), tied=())
        known = table.recipe is not None and formula == generating_formula(table)
        return np.array(table.truth) if known else None

    @lazy
    def true_noise(self) -> Floats | None:
        if self.truth is not None and not self.injection.wrong_x:
            return self.model.y - self.model.shape.predict(self.model.X, self.truth) + self.z
        return self.z if self.z.any() else None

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
        high = np.clip(1.5 * np.abs(self.fit("lse").residual).max(), 300 * low, 1e8 * low)
        sigmas = np.geomspace(
            low, high, 40 if self.model.X.size < 200_000 and self.model.is_linear else 12
        )
        fits = (self.solve(LOSSES["l1l2"], sigma) for sigma in sigmas)
        coefs, converged = zip(*((fit.coef, fit.converged) for fit in fits), strict=True)
        return sigmas, np.array(coefs), list(converged)


def is_plainly_linear(data: FitData) -> bool:
    """Return whether the data have a design, and no search of their own."""
    return type(data) is FitData


@batch_stage
def fits_of(
    datasets: Sequence[FitData], sigmas: Sequence[float | None], *, loss: Loss
) -> list[Any]:
    if not all(map(is_plainly_linear, datasets)):
        return [each.solve(loss, sigma) for each, sigma in zip(datasets, sigmas, strict=True)]
    designs = [each.model.design for each in datasets]
    return fit_many(loss, designs, [each.target for each in datasets], sigmas)


@batch_stage
def mm_fits(datasets: Sequence[FitData]) -> list[MMFit]:
    designs, ys = zip(*(each.unguarded for each in datasets), strict=True)
    return fit_many(LOSSES["mm"], designs, ys, [None] * len(ys))


@batch_stage
def linear_outlier_tests(datasets: Sequence[FitData], fdrs: Sequence[float]) -> list[OutlierTest]:
    (fdr,) = set(fdrs)
    steps = [each.step * each.model.precision if each.model.weighted else None for each in datasets]
    return linear_outliers([each.unguarded[0] for each in datasets], mm_fits(datasets), fdr, steps)


def draw(model: SelectedRows, injection: Injection, at: Indices | None = None) -> InjectedValues:
    """Return the noise and the outliers for each usable row, or for those `at` these positions.

    Adversarial outliers follow the columns that the user chose, whatever the remedies add.
    """
    at = model.usable if at is None else at
    if not injection.active:
        return (np.broadcast_to(0.0, len(at)),) * 2
    encoding = Encoding(model.table, model.formula.by_hand, model.values)
    X = encoding.encode({name: model.values(name, at) for name in encoding.terms}, len(at))
    drawn = core.contaminate(
        X,
        np.zeros(len(X)),
        noise=injection.noise,
        k=injection.count,
        kind=injection.kind,
        size=injection.size,
        seed=injection.seed,
    )
    if injection.planted:
        rows, amounts = zip(*injection.planted, strict=True)
        whole = np.zeros(len(model.table.rows))
        np.add.at(whole, model.table.positions(rows), amounts)
        return drawn.z, drawn.e + whole[at]
    return drawn.z, drawn.e
