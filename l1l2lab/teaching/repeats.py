"""Generated data drawn again and again, with the design, noise, outliers and σ that they have."""

from dataclasses import dataclass, replace
from time import monotonic

import numpy as np

from l1l2core import InputError
from l1l2core.fits import ESTIMATORS
from l1l2core.guarantees.bounds import SupportConstants, bounds_from
from l1l2core.validation import Floats

from ..common.stages import stage
from ..models.analysis import Analysis
from ..models.data.base import draw
from ..models.data.choice import data_for
from ..models.known_errors import bound_without_dust, summed_gap
from ..models.model import Model
from ..spec.remedies import remedies_change_the_fit
from ..spec.spec import TIME_LIMIT

DRAWS = 300
MOST_CELLS = 100_000
# No one types a seed this high, so the draw on the page is not among the repeats.
_FIRST_SEED = 10**9


@dataclass(frozen=True)
class Draw:
    """One draw's results, each by the key of the fit.

    `error` is the summed gap to the true f. `held` is the share of the coefficients whose interval
    holds their true value. Where a theorem applies, `bound` limits `gap_to_clean`, the gap to fₙ.
    """

    coef: dict[str, Floats]
    error: dict[str, float]
    held: dict[str, float]
    gap_to_clean: dict[str, float]
    bound: dict[str, float]


class Repeats:
    """The `present` draw, and the fresh `draws` so far. `failed` counts those without all fits."""

    def __init__(self, analysis: Analysis, count: int = DRAWS):
        self.truth = _truth_to_repeat(analysis)
        self.analysis = analysis
        self.count = count
        model, injection = analysis.model, analysis.spec.injection
        assert model.table.recipe
        self.noise = float(np.hypot(model.table.recipe.noise, injection.noise))
        # Outliers that the user has excluded are not in this draw, and so not in the others.
        planted = np.isin(model.rows, [row for row, _ in injection.planted])
        self._outliers = int(np.count_nonzero(analysis.data.e[~planted]))
        if not (self.noise or self._outliers):
            raise InputError("With no noise and no outliers, every draw is the same. Add some.")
        # The truth is taken at the right x, whatever errors were put into them.
        clean = Model.of(analysis.table, replace(analysis.spec, injection=injection.undone))
        true_y = model.shape.predict(clean.encode_rows(model.usable), self.truth)
        self._to_the_truth = true_y - model.response(model.usable)
        self._constants = _constants(model, self._outliers + int(planted.sum()))
        self.present = self._judged(analysis)
        self.draws: list[Draw] = []
        self.failed = 0

    @property
    def done(self) -> float:
        return (len(self.draws) + self.failed) / self.count

    @property
    def is_bounded(self) -> bool:
        return self._constants is not None

    def advance(self, seconds: float) -> None:
        deadline = monotonic() + seconds
        while self.done < 1 and monotonic() < deadline:
            if found := self._fresh(_FIRST_SEED + len(self.draws) + self.failed):
                self.draws.append(found)
            else:
                self.failed += 1

    def values(self, part: str, key: str) -> Floats:
        """Return one field of `Draw` for one fit, over all fresh draws."""
        return np.array([getattr(each, part)[key] for each in self.draws])

    def _fresh(self, seed: int) -> Draw | None:
        model, spec = self.analysis.model, self.analysis.spec
        injection = replace(spec.injection, noise=self.noise, count=self._outliers, seed=seed)
        z, e = drawn = np.zeros((2, len(model.usable)))
        drawn[:, model.usable.searchsorted(model.used)] = draw(model, injection, model.used)
        try:
            data = data_for(model, injection, (self._to_the_truth + z, e))
            analysis = Analysis(data, spec)
            is_whole = all(fit.converged for fit in analysis.fits.values())
            return self._judged(analysis) if is_whole else None
        except InputError:
            return None

    def _judged(self, analysis: Analysis) -> Draw:
        model, data = analysis.model, analysis.data
        coef = {key: analysis.fits[key].coef for key in ESTIMATORS}
        error = {key: summed_gap(analysis, coef[key], self.truth) for key in ESTIMATORS}
        held = {key: self._held(analysis, key) for key in ESTIMATORS if self.noise}
        if self._constants is None or data.reference is None:
            return Draw(coef, error, held, {}, {})
        gaps = {key: summed_gap(analysis, coef[key], data.reference) for key in ESTIMATORS}
        e = data.e * model.root_weights
        found = bounds_from(model.design, data.clean_target, e, analysis.sigma, self._constants)
        proven = {"l1l2": found.l1l2.proven, "l1": found.l1.proven}
        bound = {key: bound_without_dust(analysis, value) for key, value in proven.items()}
        return Draw(coef, error, held, gaps, bound)

    def _held(self, analysis: Analysis, key: str) -> float:
        low, high = analysis.limits(key).T
        is_free = ~np.isin(analysis.model.names, list(analysis.model.fixed))
        return float(np.mean(((low <= self.truth) & (self.truth <= high))[is_free]))


def _truth_to_repeat(analysis: Analysis) -> Floats:
    if remedies_change_the_fit(analysis.spec):
        raise InputError("The remedies were chosen for this one draw. Undo them on the Fit page.")
    if analysis.spec.selection.corrections:
        raise InputError("Cells that you changed belong to this one draw. Undo those changes.")
    if (truth := analysis.data.truth) is None:
        raise InputError(
            "This is not the model that generated the data, so it has no true coefficients. Undo "
            "the change of model, or choose another design."
        )
    if analysis.model.X.size > MOST_CELLS:
        raise InputError(
            f"Repeats take designs of up to {MOST_CELLS:,} cells. Generate fewer rows."
        )
    return truth


def _constants(model: Model, k: int) -> SupportConstants | None:
    """Return the constant that serves any k rows, or None if no theorem applies."""
    if not model.is_linear:
        return None
    c_k = float(model.certificate(TIME_LIMIT).lower[k]) if k else 1.0
    return SupportConstants(c_k, c_k, np.zeros(len(model.names))) if c_k > 0.5 else None


@stage()
def repeats_of(analysis: Analysis) -> Repeats:
    """Return the repeats of this analysis, which go on from where they were left."""
    return Repeats(analysis)
