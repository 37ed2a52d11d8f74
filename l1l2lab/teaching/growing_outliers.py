"""Each fit's error and its bound, as ever more outliers are injected into the same data."""

from dataclasses import dataclass, replace

import numpy as np
import plotly.graph_objects as go

from l1l2core import InputError
from l1l2core.fits import ESTIMATORS
from l1l2core.validation import Floats, Indices

from ..common.progress import report_share
from ..common.stages import stage
from ..models.analysis import Analysis
from ..models.data.choice import data_for
from ..models.known_errors import injected_bounds, summed_gap
from ..report.figures.interactive import (
    Trace,
    bound_line,
    figure,
    fit_line,
    guide,
    log_axis_with_zero,
)
from ..report.figures.style import GREY
from ..spec.fits import fit_kind, fit_label

_LAST_SHARE = 0.6  # of the rows; no fit can withstand more than half
# A curve has no bound to show, and each of its fits is a search.
_COUNTS_FOR_A_LINE, _COUNTS_FOR_A_CURVE = 13, 5
_BOUNDED = ("l1l2", "l1")


@dataclass(frozen=True, eq=False)
class Growth:
    """Each fit's gap to fₙ at each count of outliers, and its bound, which is NaN if unproven.

    Only the rows in use count. `m` is the proven lower bound on m(X), where the theorems apply.
    """

    counts: Indices
    gaps: dict[str, Floats]
    bounds: dict[str, Floats]
    converged: dict[str, bool]
    m: int | None


@stage()
def growth_of(analysis: Analysis) -> Growth:
    """Vary the count alone. The noise and σ stay, and so does each outlier that is in already."""
    m = analysis.certificate.m_lower if analysis.model.has_theorems else None
    counts, tried = _counts(analysis, m), {}
    for turn, count in enumerate(counts):
        report_share("Adding outliers", turn / len(counts))
        try:
            tried[count] = _with_count(analysis, count)
        except InputError:  # So many outliers can leave a curve without a fit.
            continue
    bounds = {key: np.full(len(tried), np.nan) for key in _BOUNDED}
    for turn, (count, each) in enumerate(tried.items() if m is not None else ()):
        report_share("Proving the bounds", turn / len(tried))
        found = injected_bounds(each)
        for key, bound in found.items():
            bounds[key][turn] = bound
        if not found and count >= analysis.spec.injection.count:
            break  # With more outliers there can be no bound either.
    report_share("Proving the bounds", 1)
    gaps = {key: np.array([_gap(each, key) for each in tried.values()]) for key in ESTIMATORS}
    converged = {key: all(each.fits[key].converged for each in tried.values()) for key in gaps}
    in_use = np.array([_outliers_in_use(each) for each in tried.values()])
    return Growth(in_use, gaps, bounds, converged, m)


def _counts(analysis: Analysis, m: int | None) -> list[int]:
    """Return counts spread over the chart, with the present one and those on both sides of m(X)."""
    last = _LAST_SHARE * len(analysis.model.usable)
    spread = np.linspace(1, last, _COUNTS_FOR_A_CURVE if m is None else _COUNTS_FOR_A_LINE)
    beside_m = () if m is None else (m, m + 1)
    return sorted({*spread.round().astype(int).tolist(), *beside_m, analysis.spec.injection.count})


def _with_count(analysis: Analysis, count: int) -> Analysis:
    if count == analysis.spec.injection.count:
        return analysis
    injection = replace(analysis.spec.injection, count=count)
    spec = replace(analysis.spec, injection=injection, sigma=analysis.sigma)
    return Analysis(data_for(analysis.model, injection), spec).with_all_fits()


def _outliers_in_use(analysis: Analysis) -> int:
    return int(np.count_nonzero(analysis.data.e))


def _gap(analysis: Analysis, key: str) -> float:
    reference = analysis.data.reference
    return np.nan if reference is None else summed_gap(analysis, analysis.fits[key].coef, reference)


def growth_figure(analysis: Analysis, height: int) -> go.Figure:
    found, now = growth_of(analysis), _outliers_in_use(analysis)
    zero, axis = log_axis_with_zero(*found.gaps.values(), *found.bounds.values())
    traces: list[Trace] = []
    for key, bounds in found.bounds.items():
        if np.isfinite(bounds).any():
            label = f"Bound for {fit_label(key)}"
            traces.append(bound_line(key, label, found.counts, np.maximum(bounds, zero)))
    for key, gaps in found.gaps.items():
        label, heights = fit_label(key, found.converged[key]), np.maximum(gaps, zero)
        marker = {"color": fit_kind(key).colour, "size": np.where(found.counts == now, 13, 0)}
        dots: Trace = {"mode": "lines+markers", "marker": marker | {"opacity": 1}}
        # The main chart's legend names the fits, unless one needs a warning here.
        dots["showlegend"] = found.m is None or not found.converged[key]
        traces.append(fit_line(key, label, found.counts, heights, **dots))
    notes = []
    if found.m is not None:
        traces.append(guide([found.m] * 2, 10 ** np.array(axis["range"]), colour=GREY))
        sign = "=" if found.m == analysis.certificate.m_upper else "≥"
        place = {"x": found.m, "xanchor": "right", "y": 1, "yref": "paper", "showarrow": False}
        notes.append(place | {"text": f"m(X) {sign} {found.m:,}"})
    return figure(traces, "Outliers", "Gap to fₙ", height=height, yaxis=axis, annotations=notes)


def growth_sentence(analysis: Analysis) -> str:
    """Return what m(X) means, and how far the bound reaches beyond it."""
    found = growth_of(analysis)
    assert found.m is not None
    text = "With up to m(X) outliers, a bound is proven wherever they fall."
    if found.m == 0:
        text = "No bound is proven for even one outlier in the worst row."
    if found.counts[np.isfinite(found.bounds["l1"])].max(initial=0) > found.m:
        text += " Here they missed the worst rows, so the bound goes on."
    return text
