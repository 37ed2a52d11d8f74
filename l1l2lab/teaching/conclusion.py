"""What a run of the paper's experiment shows, in sentences that are read off its drawn curves."""

from itertools import groupby, pairwise
from typing import NamedTuple

import numpy as np

from l1l2core.fits import ESTIMATORS
from l1l2core.simulation.data import CONTAMINATIONS
from l1l2core.simulation.study import StudyRow
from l1l2core.validation import Floats, Mask

from ..common.phrases import listed
from ..report.figures.study import BROKEN, REACH_IN_ERRORS
from ..spec.fits import name_in_a_sentence

_PAPER_BREAKDOWN, _PAPER_SQUARES_LEAD = (24.0, 36.0), 5.0  # in percent
_VERDICTS = {
    True: "agrees with the paper that",
    False: "contradicts the paper's claim that",
    None: "cannot tell if it is true that",
}


class Curves(NamedTuple):
    """One chart: the percentages of outliers, and each fit's mean error and half its band."""

    shares: Floats
    means: dict[str, Floats]
    reaches: dict[str, Floats]

    def ahead(self, first: str, second: str) -> Mask:
        """Return where the first fit has not broken down, and its band is below the second's."""
        top = self.means[first] + self.reaches[first]
        return (top < self.means[second] - self.reaches[second]) & (self.means[first] < BROKEN)

    def is_ahead_throughout(self, first: str, second: str) -> bool:
        """Return whether the first fit is ahead at every share at which either has not broken."""
        counts = np.minimum(self.means[first], self.means[second]) < BROKEN
        return bool(counts.any() and self.ahead(first, second)[counts].all())

    def leader(self, place: int) -> str | None:
        for key in ESTIMATORS:
            if all(self.ahead(key, other)[place] for other in ESTIMATORS if other != key):
                return key
        return None

    def breakdown(self, key: str) -> float | None:
        """Return the share at which a curve first reaches breakdown, if it does."""
        if self.means[key][0] >= BROKEN:
            return float(self.shares[0])
        found = _zeros(self.shares, self.means[key] - BROKEN)
        return found[0] if found else None


def _zeros(x: Floats, y: Floats) -> list[float]:
    """Return the x at which the straight pieces through these points cross zero."""
    return [
        float(x0 + (x1 - x0) * y0 / (y0 - y1))
        for (x0, y0), (x1, y1) in pairwise(zip(x, y, strict=True))
        if (y0 < 0) != (y1 < 0)
    ]


def _curves(rows: list[StudyRow], n: int) -> Curves | None:
    by_fit = {key: {row.k: row for row in rows if row.estimator == key} for key in ESTIMATORS}
    ks = sorted(set.intersection(*map(set, by_fit.values())))
    if not ks:
        return None
    means = {key: np.array([own[k].mean for k in ks]) for key, own in by_fit.items()}
    errors = {key: np.array([own[k].se for k in ks]) for key, own in by_fit.items()}
    reaches = {key: REACH_IN_ERRORS * each for key, each in errors.items()}
    return Curves(100 * np.array(ks) / n, means, reaches)


def _percent(share: float) -> str:
    return f"{share:.0f}%" if share >= 9.95 else f"{share:.2g}%"


def _span(first: float, last: float, single: str = "at") -> str:
    low, high = _percent(first), _percent(last)
    return f"{single} {low}" if low == high else f"from {low} to {high}"


def _leads(kind: str, curves: Curves) -> str:
    runs = groupby(range(len(curves.shares)), curves.leader)
    spans = [(key, list(places)) for key, places in runs if key]
    opening = f"With {'Laplace' if kind == 'laplace' else kind} outliers,"
    leads = [
        f"{name_in_a_sentence(key)} leads {_span(*curves.shares[[places[0], places[-1]]])}"
        for key, places in spans
    ]
    crossings = []
    for (before, earlier), (after, later) in pairwise(spans):
        if before != after:
            between = slice(earlier[-1], later[0] + 1)
            gaps = curves.means[before] - curves.means[after]
            found = _zeros(curves.shares[between], gaps[between])
            names = f"{name_in_a_sentence(before)} and {name_in_a_sentence(after)}"
            crossings.append(f"{names} cross {_span(found[0], found[-1], 'near')}")
    parts = [listed(leads) if leads else "no fit leads", *crossings, *_robust_lead(curves)]
    return f"{opening} {'; '.join(parts)}."


def _robust_lead(curves: Curves) -> list[str]:
    """Return where both robust fits are ahead of least squares, whichever of them is first."""
    are_ahead = curves.ahead("l1l2", "lse") & curves.ahead("l1", "lse")
    runs = groupby(range(len(are_ahead)), lambda place: are_ahead[place])
    spans = [curves.shares[list(places)] for is_ahead, places in runs if is_ahead]
    words = [_span(shares[0], shares[-1]) for shares in spans]
    return [f"both robust fits hold and beat least squares {listed(words)}"] if words else []


def _breakdowns(curves: Curves) -> str:
    parts = []
    for key in ESTIMATORS:
        if (share := curves.breakdown(key)) is None:
            when = f"not up to {_percent(curves.shares[-1])}"
        else:
            when = f"{'already at' if share == curves.shares[0] else 'near'} {_percent(share)}"
        parts.append(f"{name_in_a_sentence(key)} {when}")
    return f"Adversarial outliers bring breakdown, an error of {BROKEN:g}, to {listed(parts)}."


def _paper_claims(charts: dict[str, Curves]) -> dict[str, bool | None]:
    """Return whether the run bears out each claim that it tests, or None if it cannot tell."""
    beaten = any(each.ahead("l1", "l1l2").any() for each in charts.values())
    is_shown = all(each.is_ahead_throughout("l1l2", "l1") for each in charts.values())
    claims = {"ℓ1 never beats ℓ1□ℓ2": _judged(is_shown, beaten)}
    if (normal := charts.get("normal")) and (few := normal.shares < _PAPER_SQUARES_LEAD).any():
        leads = normal.ahead("lse", "l1l2") & normal.ahead("lse", "l1")
        trails = normal.ahead("l1l2", "lse") | normal.ahead("l1", "lse")
        claims["least squares leads below 5% of normal outliers"] = _judged(
            leads[few].all(), trails[few].any()
        )
    if adversarial := charts.get("adversarial"):
        claims["the robust fits break down near 30% (24 to 36%)"] = _breaks_as_in_the_paper(
            adversarial
        )
    return claims


def _breaks_as_in_the_paper(curves: Curves) -> bool | None:
    """Judge by the bands at the shares tried, since a curve may break anywhere between two."""
    low, high = _PAPER_BREAKDOWN
    shares, is_shown, is_refuted = curves.shares, True, False
    for key in ("l1l2", "l1"):
        mean, reach = curves.means[key], curves.reaches[key]
        has_broken = np.maximum.accumulate(mean - reach >= BROKEN)
        still_holds = np.minimum.accumulate(mean + reach < BROKEN)
        is_refuted |= bool(has_broken[shares < low].any() or still_holds[shares > high].any())
        is_shown &= bool(has_broken[shares <= high].any() and still_holds[shares >= low].any())
    return _judged(is_shown, is_refuted)


def _judged(is_shown: bool | np.bool_, is_refuted: bool | np.bool_) -> bool | None:
    if is_refuted:
        return False
    return True if is_shown else None


def conclusion(rows: list[StudyRow], n: int) -> list[str]:
    """Return sentences on which fit leads where, where each breaks, and on the paper's claims."""
    charts = {}
    for kind in CONTAMINATIONS:
        if curves := _curves([row for row in rows if row.contamination == kind], n):
            charts[kind] = curves
    if not charts:
        return []
    said = ["A fit leads where its band lies below the others', short of breakdown."]
    said += [_leads(kind, curves) for kind, curves in charts.items()]
    if "adversarial" in charts:
        said.append(_breakdowns(charts["adversarial"]))
    claims = _paper_claims(charts)
    return said + [f"This run {_VERDICTS[found]} {claim}." for claim, found in claims.items()]
