"""What a run of the paper's experiment shows, in sentences worked out from its results."""

from collections import Counter
from itertools import groupby

import numpy as np

from l1l2core.fits import ESTIMATORS
from l1l2core.simulation.data import CONTAMINATIONS
from l1l2core.simulation.study import StudyRow

from ..analysis.fits import fit_label

_BROKEN = 5.0  # a mean error of this many times the clean fit's own size
_PAPER_BREAKDOWN, _PAPER_SQUARES_LEAD = (0.24, 0.36), 0.05
ByCount = dict[int, dict[str, StudyRow]]


def _clearly_ahead(results: dict[str, StudyRow], first: str, second: str) -> bool:
    """Return whether the first fit's error is below the second's by over two standard errors."""
    a, b = results[first], results[second]
    return bool(a.mean + 2 * np.hypot(a.se, b.se) < b.mean)


def _winners(kind: str, by_count: ByCount, n: int) -> str:
    best = {k: min(results, key=lambda key: results[key].mean) for k, results in by_count.items()}
    sound = [k for k in best if by_count[k][best[k]].mean < _BROKEN]
    spans = [(key, list(ks)) for key, ks in groupby(sound, best.__getitem__)]
    among = f"with {kind.replace('lap', 'Lap')} outliers"
    if not spans:
        return f"{among} no fit holds"
    (first, counts), *later = spans
    if not later:
        return f"{among}, {_name(first)} throughout"
    second = Counter(key for key, ks in later for _ in ks).most_common(1)[0][0]
    mostly = "mostly " if len(later) > 1 else ""
    return f"{among}, {_name(first)} up to {counts[-1] / n:.0%}, then {mostly}{_name(second)}"


def _name(key: str) -> str:
    return fit_label(key).replace("Least", "least")


def _breakdowns(by_count: ByCount, n: int) -> dict[str, float | None]:
    return {
        key: next((k / n for k, results in by_count.items() if results[key].mean >= _BROKEN), None)
        for key in ESTIMATORS
    }


def conclusion(rows: list[StudyRow], n: int) -> list[str]:
    """Return sentences on which fit wins where, where each breaks, and whether the paper agrees."""
    kinds: dict[str, ByCount] = {}
    for row in sorted(rows, key=lambda row: row.k):
        kinds.setdefault(row.contamination, {}).setdefault(row.k, {})[row.estimator] = row
    kinds = {
        kind: whole
        for kind in CONTAMINATIONS
        if (whole := {k: r for k, r in kinds.get(kind, {}).items() if len(r) == len(ESTIMATORS)})
    }
    if not kinds:
        return []
    winners = "; ".join(_winners(kind, each, n) for kind, each in kinds.items())
    said = [f"The best fit: {winners}."]
    every = [results for each in kinds.values() for results in each.values()]
    claims = {
        "ℓ1 never beats ℓ1□ℓ2": not any(_clearly_ahead(results, "l1", "l1l2") for results in every)
    }
    if few := [
        results for k, results in kinds.get("normal", {}).items() if k < _PAPER_SQUARES_LEAD * n
    ]:
        claims["least squares leads below 5% of normal outliers"] = all(
            _clearly_ahead(results, "lse", "l1l2") for results in few
        )
    if "adversarial" in kinds:
        shares = _breakdowns(kinds["adversarial"], n)
        listed = ", ".join(
            f"{_name(key)} {'never' if share is None else f'at {share:.0%}'}"
            for key, share in shares.items()
        )
        said.append(
            f"Under adversarial outliers the error passes {_BROKEN:g}, which is breakdown, for "
            f"{listed}."
        )
        low, high = _PAPER_BREAKDOWN
        if shares["l1l2"] or max(kinds["adversarial"]) > high * n:
            claims["the robust fits break down near 30%"] = all(
                low <= (shares[key] or 1) <= high for key in ("l1l2", "l1")
            )
    halves = [
        f"{words} that {' and that '.join(held)}"
        for words, wanted in (
            ("agrees with the paper", True),
            ("does not bear out the paper's claim", False),
        )
        if (held := [claim for claim, holds in claims.items() if holds == wanted])
    ]
    return [*said, f"This run {', but '.join(halves)}."]
