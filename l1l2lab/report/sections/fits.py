"""The fits side by side, their residuals, and the outliers."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from l1l2core import InputError

from ..document import Block, Chart, Detail, Line, Section, Subject, named
from ..sentences.analysis import REFIT_CAVEAT, outlier_sentence, outliers_in_brief
from ..tables import estimates

_MOST_PANELS = 24


def _chart(subject: Subject) -> Iterator[Block]:
    if subject.detail is Detail.FULL:
        # Plotly is slow to import.
        from ...features.effects.figures import effect_plot, panel_names
        from ..figures.interactive import plotly_figure
        from ..figures.main import figure_of_a_fit

        analysis = subject.analysis
        yield Chart("overview", partial(figure_of_a_fit, analysis))
        for name in panel_names(analysis)[:_MOST_PANELS]:
            yield Chart(f"effect_{name}", partial(plotly_figure, effect_plot(analysis, name), 300))


def _fits(subject: Subject) -> Iterator[Block | None]:
    analysis = subject.analysis
    if subject.detail >= Detail.MORE or analysis.spec.show_mm:
        yield named("coefficients", estimates.coefficients(analysis))
    if subject.detail is Detail.FULL:
        yield from (estimates.intervals(analysis, key) for key in analysis.fits)
        yield estimates.fit_quality(analysis)


def _mm_fields(subject: Subject) -> dict[str, Any]:
    mm = subject.analysis.data.mm
    return {"mm": {"coef": mm.coef.tolist(), "scale": mm.scale, "converged": mm.converged}}


def _residuals(subject: Subject) -> Iterator[Block]:
    if subject.detail is Detail.FULL:
        from ..figures import residuals  # Plotly is slow to import.

        for draw in (residuals.split, residuals.against_fitted, residuals.quantiles):
            yield Chart(draw.__name__, partial(draw, subject.analysis))


def _outliers(subject: Subject) -> Iterator[Block]:
    analysis = subject.analysis
    if subject.detail < Detail.FULL:
        yield Line("quiet", outliers_in_brief(analysis))
    else:
        yield Line("paragraph", outlier_sentence(analysis, estimates.MOST_LISTED))
    if not analysis.outliers.flagged.any():
        return
    if subject.detail is Detail.FULL:
        yield estimates.outliers(analysis)
    if analysis.spec.without_flagged:
        yield Line("paragraph", f"Fits without the outliers follow. {REFIT_CAVEAT}")
        keys = list(analysis.fits) if subject.detail > Detail.BRIEF else ["l1l2"]
        try:
            yield from [estimates.refit(subject.fits, str(subject.level), key) for key in keys]
        except InputError as error:  # The other rows do not determine a fit.
            yield Line("warning", str(error))


def _outlier_fields(subject: Subject) -> dict[str, Any]:
    analysis = subject.analysis
    fields: dict[str, Any] = {
        "flagged_rows": analysis.flagged_rows.tolist(),
        "worth_a_look": analysis.worth_a_look.tolist(),
    }
    if analysis.table.plate:
        fields["flagged_wells"] = analysis.model.wells(analysis.flagged_rows)
    return fields


CHART = Section(blocks=_chart)
FITS = Section("Fits", _fits, _mm_fields)
RESIDUALS = Section("Residuals", _residuals)
OUTLIERS = Section("Outliers", _outliers, _outlier_fields)
