"""The numbers of a fit, one record a term. The tables, the JSON and the CSVs are made from them."""

from typing import NamedTuple

import numpy as np

from .analysis import Analysis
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
    found = term_estimates(analysis, key)
    if key == "l1l2":
        found += [Estimated(name, "derived", *each) for name, each in derived(analysis).items()]
    return found


def term_estimates(analysis: Analysis, key: str) -> list[Estimated]:
    fit, spread = analysis.fits[key], analysis.uncertainty[key]
    limits, fixed = spread.limits(fit.coef, analysis.spec.level), analysis.model.fixed
    numbers = np.array([fit.coef, *limits.T, spread.standard_error, spread.p_value]).T.tolist()
    return [
        Estimated(term, "fixed" if term in fixed else "fitted", *own)
        for term, own in zip(analysis.model.names, numbers, strict=True)
    ]
