"""What k wrong responses can do under the σ in use, and what the guard would gain."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from l1l2core.budget import Budget
from l1l2core.guarantees import guard
from l1l2core.guarantees.ranges.automatic import AutomaticSigma
from l1l2core.guarantees.ranges.coefficients import Ranges, ranges_of
from l1l2core.guarantees.ranges.frame import Frame
from l1l2core.guarantees.ranges.rare_rows import prove_despite_rare_rows
from l1l2core.guarantees.ranges.reach import Change
from l1l2core.guarantees.ranges.signs import Sign, sign_counts, turned_by_one
from l1l2core.guarantees.ranges.threat import Threat
from l1l2core.noise.step_limit import most_changes
from l1l2core.validation import Floats

from ...common.progress import report_share
from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...models.fit_set import FitSet
from ...models.model import Model
from ...spec.spec import Injection
from .claims import claims, rare_rows

_CHARTED_KS = 8
_BAND_SECONDS = 1.0
# Where that proves nothing for so few rows, they get a second, longer search.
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


def _sigma_multiple(analysis: Analysis) -> float | None:
    """Return the multiple of the noise that an automatic σ is, or None if σ is held."""
    return analysis.spec.multiple if analysis.estimates_sigma else None


@contextmanager
def _threat(
    data: FitData, sigma: float, multiple: float | None, time_limit: float
) -> Iterator[Threat]:
    """Pose a search for the worst wrong responses, which reports its progress inside the block."""
    progress = partial(report_share, "Searching for the worst wrong responses")
    frame = Frame(
        data.model.design, data.target, data.fit("l1l2", sigma), Budget(time_limit, progress)
    )
    rule = AutomaticSigma(data.y, data.l1, data.model.root_weights, multiple) if multiple else None
    yield Threat(frame, rule)
    progress(1)


def _ranges(
    analysis: Analysis, k: int, rows: Floats, time_limit: float, known: Sequence[Change] = ()
) -> Ranges:
    with _threat(analysis.data, analysis.sigma, _sigma_multiple(analysis), time_limit) as threat:
        return ranges_of(threat, k, rows, known)


def signs(analysis: Analysis) -> list[Sign]:
    """Return how many wrong responses the sign of each of the `claims` survives."""
    found = claims(analysis)
    if not is_provable(analysis):
        return [Sign(bool(value)) for value in found.values]
    multiple, p = _sigma_multiple(analysis), len(analysis.model.names)
    more = tuple(map(tuple, found.rows[p:].tolist()))
    return _signs(analysis.data, analysis.sigma, multiple, analysis.spec.time_limit, more)


@stage()
def _signs(
    data: FitData,
    sigma: float,
    multiple: float | None,
    time_limit: float,
    more: tuple[tuple[float, ...], ...],
) -> list[Sign]:
    rows = np.vstack([np.eye(data.p), *more])
    with _threat(data, sigma, multiple, time_limit) as threat:
        found = sign_counts(threat, rows)
    if (is_rare := rare_rows(data.model)).any():
        with _threat(data, sigma, multiple, time_limit / 2) as threat:
            prove_despite_rare_rows(threat, is_rare, rows, found)
    return found


@stage()
def frail_signs(analysis: Analysis) -> dict[int, Sign]:
    """Return the signs of those coefficients that one wrong response was found to turn."""
    if not is_provable(analysis):
        return {}
    multiple, time_limit = _sigma_multiple(analysis), analysis.spec.time_limit
    with _threat(analysis.data, analysis.sigma, multiple, time_limit) as threat:
        return {j: sign for j, sign in enumerate(turned_by_one(threat)) if sign.turning}


def signs_after(analysis: Analysis, others: Sequence[Ranges]) -> list[Sign]:
    """Return the signs, with any fewer rows that turned one in these searches for ranges."""
    found, said = signs(analysis).copy(), claims(analysis)
    for change in (change for each in others for change in each.changes):
        for j in np.flatnonzero(said.rows @ change.coef * np.sign(said.values) < 0).tolist():
            if found[j].has_sign and 0 < len(change.rows) < (found[j].turned_by or np.inf):
                found[j] = replace(found[j], turning=change)
    return found


@stage(keep=2)
def searched_alone(fits: FitSet, level: str) -> Analysis:
    """Return a group's analysis with the budget of all groups, for a page that shows it alone."""
    analysis = fits.fits[level]
    spec = replace(analysis.spec, time_limit=fits.spec.time_limit)
    return analysis if spec == analysis.spec else replace(analysis, spec=spec)


@stage()
def _most_changes(data: FitData) -> int:
    return most_changes(data.y)


def bounded_count(analysis: Analysis, most: int) -> int:
    """Return how many of `most` ≤ m(X) wrong responses cannot make σ grow without limit.

    Only σ's floor can grow so, where wrong values pass for the steps of a response that ties.
    """
    if not analysis.estimates_sigma:
        return most
    return min(most, _most_changes(analysis.data))


def charted_ks(analysis: Analysis) -> list[int]:
    """Return the counts of wrong rows to chart: from 1 to m(X), thinned if they are many."""
    most = max(analysis.certificate.m_lower, 1)
    spaced = (
        np.geomspace(1, most, _CHARTED_KS).round() if most > 2 * _CHARTED_KS else range(1, most + 1)
    )
    return sorted(set(map(int, spaced)))


@stage(keep=32)
def ranges(analysis: Analysis, k: int, time_limit: float, known: tuple[Change, ...] = ()) -> Ranges:
    """Return the range of each of the `claims` under k wrong responses, with the `known` tried."""
    return _ranges(analysis, k, claims(analysis).rows, time_limit, known)


@stage()
def band(analysis: Analysis, k: int) -> tuple[Floats, Floats]:
    """Return values of the one predictor, and the proven range of the fitted value at each.

    For a straight line, the chords between them are proven too: the upper edge is convex.
    """
    model, name = analysis.model, str(analysis.model.only_predictor)
    term, x = model.encoding.terms[name], model.values(name)
    spacing = np.geomspace if model.on_log_axis else np.linspace
    grid = spacing(x.min(), x.max(), 9 if term.degree == 1 else 25)
    rows = model.encoding.encode({name: grid}, len(grid))
    proven = _ranges(analysis, k, rows, _BAND_SECONDS + 2e-6 * len(x)).proven
    ran_out = not np.isfinite(proven).all() and k <= analysis.certificate.m_lower
    if ran_out and len(x) <= _FEW_ROWS:
        proven = _ranges(analysis, k, rows, _SECOND_BAND_SECONDS).proven
    return grid, proven


def with_change(analysis: Analysis, change: Change) -> Injection:
    """Return the injection that also makes this change of the responses."""
    model, injection = analysis.model, analysis.spec.injection
    amounts = (change.values - analysis.data.target[change.rows]) / model.root_weights[change.rows]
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
    if model.guard is not None or model.X.size > _MOST_GUARDED_CELLS:
        return None
    return _guard_offer(model, analysis.spec.time_limit)


@stage()
def _guard_offer(model: Model, time_limit: float) -> GuardOffer | None:
    plain, found = model.certificate(time_limit), guard.guarded(model.design, _GUARD_SECONDS)
    if found is None or found[1].m_lower <= plain.m_lower or found[1].m_upper < plain.m_upper:
        return None
    price = float(guard.price(model.design, found[0]).max())
    return GuardOffer(plain.m_lower, found[1].m_lower, price)
