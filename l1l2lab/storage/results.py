"""The results that a saved analysis holds, so that a later release can say what has changed."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from l1l2core import __version__
from l1l2core.validation import Floats

from ..common.phrases import number, row_list
from ..models.estimates import estimates
from ..models.fit_set import FitSet

_MOST_NAMED = 4
# Another machine's rounding moves a number by far less than this share of it or of its interval.
_TOLERANCE = 1e-4
_ROUNDING = 1e-9  # An exact fit has only rounding for its σ and its intervals.


def stored_results(fits: FitSet) -> dict[str, Any]:
    """Return for each group its σ, its outliers, and each value of ℓ1□ℓ2 with its interval."""
    return {
        level: {
            "sigma": each.sigma,
            "flagged_rows": each.flagged_rows.tolist(),
            "values": {
                found.term: [
                    end if math.isfinite(end) else None
                    for end in (found.value, found.low, found.high)
                ]
                for found in ([] if each.is_flat else estimates(each))
            },
        }
        for level, each in fits.fits.items()
    }


def changes_since(stored: dict[str, Any], release: str, fits: FitSet) -> list[str]:
    """Return a note if the fits differ from the `stored` results, which this `release` made."""
    now, changes = stored_results(fits), list[str]()
    try:
        for level in {**stored, **now}:
            if level in stored and level in now:
                changes += _changes(stored[level], now[level], f" in “{level}”" if level else "")
            else:
                changes.append(f"“{level}” {'can' if level in now else 'cannot'} be fitted now")
    except (AttributeError, LookupError, TypeError, ValueError):
        return ["The results that this file holds cannot be read, so they were not compared."]
    if not changes:
        return []
    if len(changes) > _MOST_NAMED:
        changes[_MOST_NAMED:] = [f"and {len(changes) - _MOST_NAMED:,} more"]
    return [
        f"The results have changed since release {release} saved them. This is release "
        f"{__version__}: {'; '.join(changes)}."
    ]


def _changes(old: dict[str, Any], new: dict[str, Any], where: str) -> Iterator[str]:
    scale = max((abs(each[0] or 0) for each in new["values"].values()), default=0.0)
    for term in {**old["values"], **new["values"]}:
        was, now = (np.array(each["values"].get(term, [None] * 3), float) for each in (old, new))
        width = np.nan_to_num(now[2] - now[1])
        if not np.allclose(
            was, now, _TOLERANCE, _TOLERANCE * width + _ROUNDING * scale, equal_nan=True
        ):
            yield f"“{term}”{where} was {_in_words(was)}, and is {_in_words(now)}"
    if old["flagged_rows"] != new["flagged_rows"]:
        rows = [
            row_list(each["flagged_rows"], 6) if each["flagged_rows"] else "none"
            for each in (old, new)
        ]
        yield f"the outliers{where} were {rows[0]}, and are {rows[1]}"
    if not math.isclose(old["sigma"], new["sigma"], rel_tol=_TOLERANCE, abs_tol=_ROUNDING * scale):
        yield f"σ{where} was {number(old['sigma'])}, and is {number(new['sigma'])}"


def _in_words(numbers: Floats) -> str:
    value, low, high = map(number, numbers.tolist())
    return f"{value} ({low} to {high})"
