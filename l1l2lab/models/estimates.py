"""The numbers of a fit, one record a term. The tables, the JSON and the CSVs are made from them."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from l1l2core.inference.errors import Uncertainty
from l1l2core.solutions import AnyFit

from ..pipeline import fit_set
from .analysis import Analysis
from .fit_set import FitSet
from .groups import shares
from .parameters import derived


class Estimated(NamedTuple):
    """`kind` is "fitted", "fixed" or "derived". An end that the data leave open is infinite."""

    term: str
    kind: str
    value: float
    low: float
    high: float
    standard_error: float = np.nan
    p_value: float = np.nan

    @property
    def is_determined(self) -> bool:
        return not (np.isinf(self.low) or np.isinf(self.high))


def estimates(analysis: Analysis, key: str = "l1l2") -> list[Estimated]:
    """Return each term of one fit, and for ℓ1□ℓ2 each derived value after them."""
    found = _terms(analysis, analysis.fits[key], analysis.uncertainty[key])
    if key == "l1l2":
        found += [Estimated(name, "derived", *each) for name, each in derived(analysis).items()]
    return found


def _terms(analysis: Analysis, fit: AnyFit, spread: Uncertainty) -> list[Estimated]:
    limits, found = spread.limits(fit.coef, analysis.spec.level), []
    for j, term in enumerate(analysis.model.names):
        kind = "fixed" if term in analysis.model.fixed else "fitted"
        numbers = fit.coef[j], *limits[j], spread.standard_error[j], spread.p_value[j]
        found.append(Estimated(term, kind, *map(float, numbers)))
    return found


def without_flagged(fits: FitSet, level: str, key: str) -> tuple[list[Estimated], bool]:
    """Return a group's terms without the flagged rows, at the same σ, and if they converged."""
    analysis = fits.fits[level]
    if shares(fits.applied):
        analysis = fits.memo.get("refit", None, lambda: _shared_refit(fits)).fits[level]
        fit, spread = analysis.fits[key], analysis.uncertainty[key]
    else:
        fit, spread = analysis.refit[key]
    return _terms(analysis, fit, spread), fit.converged


def _shared_refit(fits: FitSet) -> FitSet:
    """Fit the groups together again, each without its own flagged rows."""
    by_group = tuple(
        (level, replace(each.spec.remedies, left_out=tuple(each.flagged_rows.tolist())))
        for level, each in fits.fits.items()
    )
    remedies = replace(fits.applied.remedies, by_group=by_group)
    spec = replace(fits.applied, remedies=remedies, sigma=fits.first.sigma)
    return fit_set(fits.source, spec, fits)
