"""Doses that are written as logarithms, and the base that they are to."""

import math
import re

import numpy as np

from ..reading.table import Column

_LOG = re.compile(r"\s*([-−]?)\s*(ln|lg|log[ _]?(?:10|2)?)(?:(?![a-z])|(?=conc|dose|[cM]\b))", re.I)
_BASES = {"ln": math.e, "log2": 2.0, "log10": 10.0, "lg": 10.0}
_USUAL_RATIOS = np.array([2, 2.5, 3, 10**0.5, 10 / 3, 4, 5, 10])
_ROUNDING = 0.01


def log_base(column: Column) -> float:
    """Return the base of the logarithm that a column's name says it is, or else 0.

    A bare "log" is to base 10, unless the steps are the natural logarithms of a dilution series.
    """
    if not (found := _LOG.match(column.name)):
        return 0.0
    base = _BASES.get(re.sub("[ _]", "", found[2].lower()))
    if base is None:
        natural, decimal = (_misfit(column, each) for each in (math.e, 10))
        base = math.e if natural < min(_ROUNDING, decimal) else 10.0
    return 1 / base if found[1] else base


def _misfit(column: Column, base: float) -> float:
    """Return how far the steps are, on average, from those of the usual dilutions."""
    steps = np.diff(np.unique(column.present())[:100])
    gaps = np.abs(steps[:, None] - np.log(_USUAL_RATIOS) / math.log(base))
    return float(gaps.min(axis=1).mean()) if len(steps) else math.inf
