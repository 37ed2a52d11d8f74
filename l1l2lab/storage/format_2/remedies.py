"""The remedies of a group in an analysis of format 2, which stored only that each had its own.

These are the rules of that release, kept so that such an analysis opens to its numbers.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from l1l2core import InputError
from l1l2core.inference.checks.residuals import (
    Weighted,
    can_be_judged,
    check_shape,
    judged_rows,
    kept_fit,
    span_of,
)
from l1l2core.noise.spread import Spread

from ...diagnostics.checks.flags import CountCheck, PullCheck, has_tails, shift_without_flags
from ...diagnostics.checks.symptoms import next_powers, weighted_rows
from ...diagnostics.diagnosis import with_all_remedies
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...pipeline import fit_set
from ...spec.spec import Remedies, Term
from .spread import changing_spread

_SHORT = 60


def _spread(data: Weighted) -> Spread | None:
    freedom = np.ones(len(data.y))
    freedom[~data.flagged] -= np.square(kept_fit(data, data.X)[0]).sum(axis=1)
    # In a short table the noisy end is too few rows to prove itself, and shows as flags.
    leverage = np.square(span_of(data.X)[data.flagged]).sum(axis=1)
    suspects = data.flagged & (len(data.y) <= _SHORT and (leverage < 0.3).any())
    residual = data.residual / np.sqrt(freedom.clip(0.01))
    found = changing_spread(data.X, data.y, data.root, data.coef, residual, suspects)
    return found[1] if found else None


def _symptoms(analysis: Analysis) -> tuple[Spread | None, Term | None, float | None]:
    """Return the spread, the term that bends, and the correlation of neighbours."""
    whole = weighted_rows(analysis)
    mm, step = analysis.data.mm, analysis.data.step
    if not can_be_judged(whole, mm):
        return None, None, None
    draws = np.asarray(np.random.RandomState(0).random_sample(len(whole.y))) - 0.5
    sample = whole.dithered(step * draws).take(judged_rows(*whole.X.shape))
    spread = _spread(sample) if mm.scale > 0.7 * step * whole.root.min() else None
    terms, extra = next_powers(analysis.model)
    found = check_shape(whole, extra, step, spread, in_row_order=True)
    if found.curve is None:
        return spread, None, found.serial
    if spread:
        wider = np.column_stack([sample.X, extra(sample.X)[:, found.curve]])
        try:
            spread = spread if _spread(sample.refitted(wider, sample.root)) else None
        except InputError:
            return spread, None, found.serial
    return spread, terms[found.curve], found.serial


def _offers(analysis: Analysis) -> Iterator[Remedies]:
    spread, bent, serial = _symptoms(analysis)
    applied = analysis.spec.remedies
    if bent and bent.degree < 4:
        yield replace(applied, raised=(*applied.raised, bent.column), left_out=())
    if spread and not applied.spread:
        yield replace(applied, spread=spread, spread_terms=tuple(analysis.model.names), left_out=())
    elif spread and analysis.errors == "classical":
        yield replace(applied, errors="sandwich")
    if analysis.outliers.flagged.any() and not (bent or spread):
        counted = (
            CountCheck().test(analysis)
            and not has_tails(analysis)
            and shift_without_flags(analysis) is not None
        )
        if counted or PullCheck().test(analysis):
            yield replace(applied, left_out=tuple(analysis.flagged_rows.tolist()))
    if serial is not None and applied.errors not in ("serial", "clustered"):
        yield replace(applied, errors="serial")


def with_remedies_of_format_2(fits: FitSet) -> FitSet:
    """Return the fits with each group's remedies among the settings, if they were not stored."""
    remedies = fits.spec.remedies
    if fits.by is None or not remedies.in_groups:
        return fits
    own = dict(remedies.by_group)
    for level, analysis in fits.fits.items():
        if level not in own:
            own[level] = with_all_remedies(analysis, _offers).spec.remedies
    remedies = replace(remedies, in_groups=False, by_group=tuple(own.items()))
    return fit_set(fits.source, replace(fits.spec, remedies=remedies), fits)
