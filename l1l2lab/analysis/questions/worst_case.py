"""What k wrong responses can do under the σ in use, and what the guard would gain."""

from dataclasses import dataclass, replace

import numpy as np

from l1l2core.budget import Budget, Progress
from l1l2core.guarantees import guard
from l1l2core.guarantees.ranges.automatic import AutomaticSigma
from l1l2core.guarantees.ranges.coefficients import Ranges, ranges_of
from l1l2core.guarantees.ranges.frame import Frame
from l1l2core.guarantees.ranges.reach import Change
from l1l2core.guarantees.ranges.signs import Sign, sign_counts
from l1l2core.guarantees.ranges.threat import Threat
from l1l2core.noise.step_limit import most_changes
from l1l2core.validation import Floats

from ..analysis import Analysis
from ..fit_set import FitSet
from ..model import FIRST_SEARCH_SECONDS
from ..progress import counted
from ..settings import Injection

_CHARTED_KS = 8
_SECONDS_A_K = 0.4
_BAND_SECONDS = 1.0
# So few rows seldom need that long, unless the machine is busy. They get a second, longer search.
_FEW_ROWS, _SECOND_BAND_SECONDS = 200, 5.0
_GUARD_SECONDS = 0.5
_MOST_GUARDED_CELLS = 2_000_000


def is_provable(analysis: Analysis) -> bool:
    """Return whether the search can run, and wrong responses leave the weights as they are."""
    return analysis.model.is_searchable and not is_weighted_by_response(analysis)


def is_weighted_by_response(analysis: Analysis) -> bool:
    formula = analysis.model.formula
    are_bars_stretched = formula.bars.y and formula.response_form != "linear"
    return bool(formula.response in formula.weighting_columns or are_bars_stretched)


def _sigma_rule(analysis: Analysis) -> float | None:
    """Return the multiple of an automatic σ, or None. What is kept for one rule suits no other."""
    return analysis.settings.multiple if analysis.estimates_sigma else None


def _threat(analysis: Analysis, seconds: float, progress: Progress | None = None) -> Threat:
    model = analysis.model
    sample = analysis.sample
    multiple = _sigma_rule(analysis)
    frame = Frame(model.design, sample.target, analysis.l1l2, Budget(seconds, progress))
    if multiple is None:
        return Threat(frame)
    return Threat(frame, AutomaticSigma(sample.y, sample.l1, model.root_weights, multiple))


def signs(
    analysis: Analysis, seconds: float = FIRST_SEARCH_SECONDS, progress: Progress | None = None
) -> list[Sign]:
    """Return each coefficient's counts. They are searched once, for the first call's `seconds`."""
    if not is_provable(analysis):
        return [Sign(bool(coef)) for coef in analysis.l1l2.coef]
    return analysis.memo.get(
        "signs", _sigma_rule(analysis), lambda: sign_counts(_threat(analysis, seconds, progress))
    )


def search_guarantees(fits: FitSet, seconds: float) -> None:
    """Search m(X) and the signs of every linear group, which share the `seconds` for each."""
    linear = [each for each in fits.fits.values() if each.model.has_theorems]
    for analysis in counted(linear, "Searching for guarantees"):
        analysis.model.certificate(seconds / len(linear))
        signs(analysis, seconds / len(linear))


def bounded_count(analysis: Analysis, most: int) -> int:
    """Return how many of `most` ≤ m(X) wrong responses cannot make σ grow without limit.

    Only σ's floor can grow so, where wrong values pass for the steps of a response that ties.
    """
    if not analysis.estimates_sigma:
        return most
    spare = analysis.sample.memo.get("bounded", None, lambda: most_changes(analysis.sample.y))
    return min(most, spare)


def charted_ks(analysis: Analysis) -> list[int]:
    """Return the counts of wrong rows to chart: from 1 to m(X), thinned if they are many."""
    most = max(analysis.model.certificate().m_lower, 1)
    spaced = (
        np.geomspace(1, most, _CHARTED_KS).round() if most > 2 * _CHARTED_KS else range(1, most + 1)
    )
    return sorted(set(map(int, spaced)))


def ranges(analysis: Analysis, k: int, seconds: float = _SECONDS_A_K) -> Ranges:
    """Return each coefficient's range for this k. It is searched again only for longer."""
    known = analysis.memo.get("ranges", _sigma_rule(analysis), dict[int, tuple[float, Ranges]])
    if k not in known or known[k][0] < seconds:
        every_term = np.eye(analysis.model.design.p)
        known[k] = seconds, ranges_of(_threat(analysis, seconds), k, every_term)
    return known[k][1]


def band(analysis: Analysis, k: int) -> tuple[Floats, Floats]:
    """Return values of the one predictor, and the proven range of the fitted value at each.

    For a straight line, the chords between them are proven too: the upper edge is convex.
    """

    def compute() -> tuple[Floats, Floats]:
        model, name = analysis.model, str(analysis.model.only_predictor)
        term, x = model.encoding.terms[name], model.values(name)
        spacing = np.geomspace if model.on_log_axis else np.linspace
        grid = spacing(x.min(), x.max(), 9 if term.degree == 1 else 25)
        rows = model.encoding.encode({name: grid}, len(grid))
        proven = ranges_of(_threat(analysis, _BAND_SECONDS + 2e-6 * len(x)), k, rows).proven
        ran_out = not np.isfinite(proven).all() and k <= model.certificate().m_lower
        if ran_out and len(x) <= _FEW_ROWS:
            proven = ranges_of(_threat(analysis, _SECOND_BAND_SECONDS), k, rows).proven
        return grid, proven

    return analysis.memo.get("band", (k, _sigma_rule(analysis)), compute)


def with_change(analysis: Analysis, change: Change) -> Injection:
    """Return the injection that also makes this change of the responses."""
    model, injection = analysis.model, analysis.settings.injection
    amounts = (change.values - analysis.sample.target[change.rows]) / model.root_weights[
        change.rows
    ]
    planted = sorted(zip(model.rows[change.rows].tolist(), amounts.tolist(), strict=True))
    return replace(injection, planted=(*injection.planted, *planted))


@dataclass(frozen=True)
class GuardOffer:
    """The proven counts without and with the guard, and the most that an error grows by."""

    before: int
    after: int
    price: float


def guard_offer(analysis: Analysis) -> GuardOffer | None:
    """Return what the guard would gain, or None if it is on or is not proven to raise m(X)."""
    model = analysis.model

    def compute() -> GuardOffer | None:
        plain, found = model.certificate(), guard.guarded(model.design, _GUARD_SECONDS)
        if found is None or found[1].m_lower <= plain.m_lower or found[1].m_upper < plain.m_upper:
            return None
        return GuardOffer(
            plain.m_lower, found[1].m_lower, float(guard.price(model.design, found[0]).max())
        )

    if model.guard is not None or model.X.size > _MOST_GUARDED_CELLS:
        return None
    return model.memo.get("guard", model.searched_seconds, compute)
