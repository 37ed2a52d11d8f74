"""The analysis of one group's rows, or of all rows where there are no groups.

It is built in three stages, each reused while its own inputs stay the same: the `Model` (rows,
terms and weights), the `FitData` (any injection), and the `Analysis` (σ, levels and questions).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, cast

import numpy as np
from scipy.special import chdtri

import l1l2core as core
from l1l2core.curves.response import LEVEL as RESPONSE_LEVEL
from l1l2core.guarantees.bounds import ErrorBounds, bounds_from
from l1l2core.guarantees.leverage.constants import LeverageConstants
from l1l2core.inference.errors import Uncertainty, explained_share
from l1l2core.inference.outliers import OutlierTest
from l1l2core.lazy import lazy
from l1l2core.linalg import spread_sample
from l1l2core.noise.scale import PAPER_MULTIPLE
from l1l2core.solutions import AnyFit, Fit, L1L2Fit
from l1l2core.validation import Floats, Indices, Mask

from ..common.stages import OnDemand, stage
from ..reading.table import Table
from ..spec.fits import FITS, fit_kind, fit_label, marked_if_unconverged
from ..spec.spec import Spec
from .data.base import FitData, InjectedValues
from .data.choice import data_for
from .model import Model
from .selected import ModelInputs

_MOST_COMPARED_ROWS = 5000
# MM disagrees when a coefficient differs by this many of its standard errors.
_DISAGREEMENT = 2.0
# However many the rows, a gap in the fitted values below this share of the noise does not matter.
_LEAST_GAP = 0.1
# MM all but ignores a row of less weight than this, which lies 3.7 of its scales from the fit.
IGNORED_WEIGHT = 0.15


class PooledResponse(NamedTuple):
    """Whether a group responds, where all groups together say otherwise than its own test."""

    p_value: float
    beats_a_flat_line: bool


@dataclass(frozen=True, eq=False)
class Analysis:
    """The fits of the `data` that the `spec` asks for. Each is made when it is first read.

    One that is not `is_checked` is for a first picture of long data, and waits for no flags or MM.
    One that `is_quick` stands for a group of a large screen, and gets no ranking of its shapes.
    """

    data: FitData
    spec: Spec
    pooled_response: PooledResponse | None = None
    is_checked: bool = True
    is_quick: bool = False

    @lazy
    def model(self) -> Model:
        return self.data.model

    @property
    def table(self) -> Table:
        return self.model.source

    @lazy
    def sigma(self) -> float:
        return sigma_of(self.data, self.spec)

    @property
    def fits(self) -> Mapping[str, Fit]:
        """Each fit but MM, by its key."""
        return OnDemand(self._keys, self._fit)

    @lazy
    def _keys(self) -> list[str]:
        return [kind.key for kind in FITS if not kind.cross_check]

    @stage(keep=8)
    def _fit(self, key: str) -> Fit:
        fit, completion = self.data.fit(key, self.sigma), self.data.completion
        return replace(fit, converged=False) if completion and not completion.converged else fit

    @lazy
    def l1l2(self) -> L1L2Fit:
        return cast(L1L2Fit, self.fits["l1l2"])

    @property
    def certificate(self) -> LeverageConstants:
        """The bracket on m(X). It is searched for when it is first read."""
        return self.model.certificate(self.spec.time_limit)

    def with_all_fits(self) -> "Analysis":
        """Return this analysis with every fit made, so that one which cannot be is refused now."""
        _ = dict(self.fits)
        return self

    @property
    def automatic_sigma(self) -> float:
        return sigma_of(self.data, replace(self.spec, sigma=None))

    @property
    def estimates_sigma(self) -> bool:
        """Whether σ comes from the responses, so that wrong ones can move it."""
        return self.spec.sigma is None and self.data.known_noise() is None

    @property
    def noise(self) -> float:
        """The sd of a reading that is no outlier, once it is weighted."""
        return self.data.known_noise(self.errors) or self.outliers.noise

    @property
    def root_weights(self) -> Floats:
        """The factors that the residuals and the fitted values of ℓ1□ℓ2 carry."""
        return self.data.root_weights(self.l1l2)

    def fitted(self, key: str = "l1l2") -> Floats:
        """Return a fit's value at each row, without its weights."""
        fit = self.fits.get(key) or self.data.mm
        return fit.fitted / self.data.root_weights(fit)

    def label(self, key: str) -> str:
        """Return the name by which people know a fit of this model."""
        formula, converged = self.model.formula, (self.fits.get(key) or self.data.mm).converged
        if key != "lse" or not (formula.has_x_errors and self.model.is_straight_line):
            return fit_label(key, converged)
        return marked_if_unconverged("York" if formula.bars.y else "Deming", converged)

    def title(self, key: str) -> str:
        """Return the `label` for a legend or a heading, where ℓ1□ℓ2 alone would say nothing."""
        if key != "l1l2":
            return self.label(key)
        return marked_if_unconverged(f"Robust fit ({fit_label(key)})", self.l1l2.converged)

    def fitted_at(self, X: Floats, key: str = "l1l2") -> Floats:
        return self.model.shape.predict(X, (self.fits.get(key) or self.data.mm).coef)

    def half_width_at(self, X: Floats, key: str = "l1l2", noise: Floats | float = 0.0) -> Floats:
        """Return half the interval for the mean response, or with `noise` for a new one."""
        rows = self.model.shape.jacobian(X, self.fits[key].coef)
        return self.uncertainty[key].half_widths(rows, self.spec.level, noise)

    def limits(self, key: str = "l1l2") -> Floats:
        return self.uncertainty[key].limits(self.fits[key].coef, self.spec.level)

    @property
    def observed(self) -> Floats:
        """The responses in their own units, after any injection and less any blank."""
        if self.data.injection.active:
            return self.model.unfitted(self.data.recorded)
        return self.model.values(self.model.formula.response)

    @property
    def is_filled_in(self) -> Mask:
        """Which rows have no residual to show: those beyond a limit, unless that is an outlier."""
        is_censored = self.model.sides(self.model.used) != 0
        return is_censored & ~self.outliers.flagged if is_censored.any() else is_censored

    @property
    def outliers(self) -> OutlierTest:
        if self.errors == "levels":
            return _outliers_of_their_level(self.data, self.spec.fdr)
        return self.data.outliers(self.spec.fdr)

    @property
    def flagged_rows(self) -> Indices:
        """The file's numbers of the outliers, with those that a remedy has left out."""
        flagged = self.model.rows[self.outliers.flagged]
        if len(self.model.excluded) == 0:
            return flagged
        excluded = self.table.rows[self.model.excluded]
        left_out = excluded[np.isin(excluded, self.spec.selection.left_out)]
        return np.union1d(flagged, left_out)

    @property
    def worth_a_look(self) -> Indices:
        """The file's numbers of the rows that MM all but ignores, and the test does not flag."""
        data, test = self.data, self.outliers
        is_ignored = (data.mm.weights < IGNORED_WEIGHT) & ~test.flagged
        # Rounding alone can put a row two recording steps from the fit.
        is_ignored &= np.abs(data.mm.residual) > 2 * data.step * self.model.precision
        if self.errors == "levels":
            is_ignored &= data.spreads.is_far
        return self.model.rows[is_ignored]

    @property
    def errors(self) -> str:
        chosen = self.spec.errors.kind
        if chosen == "levels" and not self.model.has_levels:
            chosen = "classical"
        # How two methods err is assumed and not known, unless there are bars.
        is_assumed = self.model.formula.agreement and self.model.bar is None
        is_uneven = self.model.guard is not None or is_assumed
        return "sandwich" if chosen == "classical" and is_uneven else chosen

    @property
    def uncertainty(self) -> Mapping[str, Uncertainty]:
        return OnDemand(self._keys, self._uncertainty)

    @stage(keep=8)
    def _uncertainty(self, key: str) -> Uncertainty:
        sigma = self.sigma if fit_kind(key).loss.has_sigma else None
        found = self.data.uncertainty(key, sigma, self.errors)
        return self.data.without_meaning(found) if self.is_flat else found

    @property
    def response_p(self) -> float:
        """The p-value of a curve or a straight line against a flat line, and otherwise NaN."""
        return self.pooled_response.p_value if self.pooled_response else self.own_response_p

    @lazy
    def own_response_p(self) -> float:
        if self.model.is_straight_line:
            return float(self.uncertainty["l1l2"].p_value[1])
        return np.nan if self.data.response is None else self.data.response.p_value

    @lazy
    def effect(self) -> float:
        """The range of the fit over the rows, in the response's units. It is negative if it falls.

        A peak or a wave takes the sign of the side on which it strays farther from its median.
        """
        fitted = self.model.unfitted(self.fitted())
        low, high = int(fitted.argmin()), int(fitted.argmax())
        size = float(fitted[high] - fitted[low])
        if (name := self.model.only_predictor) is None:
            return size
        x = self.model.values(name)
        change = fitted[x.argmax()] - fitted[x.argmin()]
        if abs(change) < size / 2:
            change = fitted[high] + fitted[low] - 2 * np.median(fitted)
        return size if change >= 0 else -size

    @property
    def beats_a_flat_line(self) -> bool:
        if self.pooled_response:
            return self.pooled_response.beats_a_flat_line
        return self.response_p <= RESPONSE_LEVEL

    @lazy
    def responds(self) -> bool | None:
        """Whether the fit beats a flat line, by at least the least effect. None if not tested."""
        if np.isnan(self.response_p):
            return None
        least = self.spec.least_effect
        return bool(self.beats_a_flat_line and (least == 0 or abs(self.effect) >= least))

    @property
    def is_flat(self) -> bool:
        """Whether this is a curve that does not respond, so that its parameters mean nothing."""
        return self.model.curve is not None and self.responds is False

    @property
    def may_be_pulled(self) -> bool:
        """Whether there are outliers, and parameters with a meaning that they could move."""
        return not self.is_flat and bool(self.outliers.flagged.any())

    @lazy
    def mm_disagrees(self) -> bool:
        data = self.data
        if not self.model.has_theorems:  # its parameters can differ much where the curves do not
            noise = max(data.noise, 1e-6 * float(np.ptp(self.l1l2.fitted[~data.carrying])))
            gaps = (self.fitted("mm") - self.fitted()) * self.model.precision
            return bool(np.abs(gaps[~data.carrying]).max() > 4 * noise)
        gaps = spread_sample(self.model.X) @ (data.mm.coef - self.l1l2.coef)
        gap = np.abs(gaps * spread_sample(self.model.precision)).max()
        return bool(gap > _LEAST_GAP * data.noise and (self._disagreements > 1).any())

    @property
    def most_disputed(self) -> int:
        """The coefficient on which MM and ℓ1□ℓ2 differ most, and a slope where one differs."""
        shares = self._disagreements
        if self.model.formula.intercept and (shares[1:] > 1).any():
            return 1 + int(shares[1:].argmax())
        return int(shares.argmax())

    @lazy
    def _disagreements(self) -> Floats:
        """For each coefficient, the gap between MM and ℓ1□ℓ2 as a share of the most allowed."""
        allowed, gap = _allowed_gaps(self.data), np.abs(self.data.mm.coef - self.l1l2.coef)
        with np.errstate(over="ignore"):
            return gap / np.maximum(allowed, 1e-300)

    @property
    def drawn_fits(self) -> dict[str, AnyFit]:
        """The three fits, and MM where it disagrees or is asked for."""
        with_mm = self.is_checked and (self.spec.show_mm or self.mm_disagrees)
        if with_mm:
            return {**self.fits, "mm": self.data.mm}
        return dict(self.fits)

    @lazy
    def r_squared(self) -> dict[str, float]:
        if self.model.formula.has_x_errors:  # Each fit has other weights, and so another loss.
            return dict.fromkeys(self.fits, np.nan)
        baseline = (
            self.model.root_weights if self.model.formula.intercept or self.model.curve else None
        )
        target = self.data.target
        return {
            name: explained_share(fit_kind(name).loss, fit, target, baseline, self.sigma)
            for name, fit in self.fits.items()
        }

    def candes_randall(self, r: float) -> Fit:
        """Return the Candès–Randall fit with the noise limit that matches σ.

        That is σ itself for r = ∞, and the 95% point of ‖b̄‖₂ for r = 2.
        """
        design = self.model.design
        if design.n > _MOST_COMPARED_ROWS:
            raise core.InputError(
                f"This comparison takes up to {_MOST_COMPARED_ROWS:,} rows. Turn it off."
            )
        ball = float(chdtri(design.n - design.p, 0.05)) ** 0.5 / PAPER_MULTIPLE
        return core.fit_candes_randall(
            design, self.data.target, self.sigma * (ball if r == 2 else 1), r
        )

    @property
    def names_suspects(self) -> bool:
        """Whether the user has named suspects among these rows, and not only in other groups."""
        return bool(np.isin(self.spec.suspects or (), self.model.rows).any())

    @property
    def suspects(self) -> tuple[int, ...] | None:
        """The rows that the bounds treat as wrong; None where they use the injected outliers."""
        if self.names_suspects:
            return tuple(np.intersect1d(self.spec.suspects or (), self.model.rows).tolist())
        if self.data.e.any():
            return None
        return tuple(self.model.rows[self.outliers.flagged].tolist())

    def bounds(self) -> ErrorBounds:
        design, data = self.model.design, self.data
        if self.suspects is None:
            clean, e = data.clean_target, data.e * self.model.root_weights
        else:
            clean, e = core.suspect_split(design, data.target, self.model.positions(self.suspects))
        return self.bounds_for(clean, e)

    def bounds_for(self, clean: Floats, e: Floats) -> ErrorBounds:
        """Return the theorems' bounds for these weighted responses and their errors `e`."""
        support = self.model.support(tuple(e.nonzero()[0].tolist()), self.spec.time_limit)
        return bounds_from(self.model.design, clean, e, self.sigma, support)


@stage()
def _outliers_of_their_level(data: FitData, fdr: float) -> OutlierTest:
    """Return the outlier test, less the rows that are ordinary for a level that scatters more."""
    test = data.outliers(fdr)
    flagged = test.flagged & data.spreads.is_far
    return OutlierTest(flagged, test.t, test.df, test.noise, test.spared, test.undecided)


@stage()
def _allowed_gaps(data: FitData) -> Floats:
    """Return by how much each coefficient of ℓ1□ℓ2 may differ from that of MM."""
    error = core.uncertainty(data.unguarded[0], data.mm).standard_error
    sizes = np.maximum(data.model.X.max(axis=0), -data.model.X.min(axis=0))
    rounding = 1e-8 * (np.abs(data.mm.coef) + np.abs(data.mm.coef * sizes).max() / sizes)
    return _DISAGREEMENT * error + rounding


def sigma_of(data: FitData, spec: Spec) -> float:
    if spec.sigma is not None:
        return spec.sigma
    return spec.multiple * (data.known_noise() or data.noise)


def analyse(
    table: Table, spec: Spec, previous: Analysis | None = None, drawn: InjectedValues | None = None
) -> Analysis:
    """Analyse the table, reusing what it can of `previous`. `drawn` is a saved (z, e)."""
    inputs = ModelInputs.of(table, spec)
    if previous is None or previous.table is not table:
        return Analysis(data_for(Model(inputs), spec.injection, drawn), spec).with_all_fits()
    if previous.spec == spec:
        return previous
    before = previous.data.given_model
    if before.inputs == inputs and previous.spec.injection == spec.injection:
        return replace(previous, spec=spec).with_all_fits()
    model = before if before.inputs == inputs else Model(inputs)
    is_same = has_same_draw(previous.spec, spec) and np.array_equal(model.usable, before.usable)
    data = data_for(model, spec.injection, previous.data.drawn if is_same else None)
    return Analysis(data, spec).with_all_fits()


def has_same_draw(old: Spec, new: Spec) -> bool:
    """Return whether both inject the same into the same rows. No remedy moves an outlier."""
    follows_x = new.injection.kind == "adversarial"
    if follows_x and old.selection.corrections != new.selection.corrections:
        return False
    return (old.injection, old.formula.by_hand) == (new.injection, new.formula.by_hand)
