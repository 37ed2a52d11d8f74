"""One self-contained HTML report."""

import platform
from html import escape

import numpy
import plotly
import scipy
from plotly.io import to_html
from plotly.offline import get_plotlyjs

import l1l2core

from ...common.phrases import percent
from ...common.progress import counted
from ...diagnostics.diagnosis import diagnose
from ...features.agreement.figure import differences_figure
from ...features.error_bars.sentences import bars_phrase
from ...features.guarantees import figures as guarantees
from ...features.guarantees.sentences import sign_sentences, survival_sentence
from ...features.guarantees.tables import signs_table
from ...features.guarantees.worst_case import search_guarantees
from ...features.screening.results import better_shape, common_warnings, strongest
from ...features.screening.sentences import better_shape_sentence, lead_sentence, part_sentence
from ...features.screening.table import screen_table
from ...models.analysis import Analysis
from ...models.computed import name_and_formula
from ...models.fit_set import WHOLE, FitSet
from ...models.model import FIRST_SEARCH_SECONDS
from ...reading.formats.hidden import for_passing_on
from ..document import as_html, notice_html, summary_css
from ..figures import residuals
from ..figures.fits import overview
from ..figures.groups import by_second_predictor, group_label
from ..figures.main import main_figure
from ..figures.panels import small_panels
from ..figures.style import CONFIG
from ..sentences.analysis import REFIT_CAVEAT, cautions, outlier_sentence
from ..sentences.curves import no_theorems
from ..sentences.data import (
    data_sentence,
    group_title,
    inactive_sentences,
    injection_sentence,
    provenance,
    selection_sentences,
    sigma_sentence,
    ungrouped_sentences,
    weights_phrase,
)
from ..sentences.explanations import design_sentence
from ..sentences.guesses import all_guesses
from ..sentences.methods import methods_paragraph
from ..tables import estimates
from ..tables.groups import comparisons_table, differences, groups_table
from ..tables.questions import asked_tables
from ..tables.summary import Summary
from .script import python_source
from .terminal import answer, answers_asked_for

# With more groups than this, only the chart of them all is drawn.
_MOST_CHARTED_GROUPS = 6
_MOST_PANELS = 384
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 44rem; margin: 2rem auto; padding: 0 1rem; }
.notice, .summary { margin: 0.8rem 0; } .summary { max-height: none; }
pre { overflow: auto; max-height: 30rem; padding: 1rem; background: #8881; }
figure { margin: 0.8rem 0; }
body:has(.summary.many) { max-width: 70rem; } .summary.many { font-size: 0.85rem; }
.summary.many td { white-space: normal; } .summary.many tr > :last-child { text-align: left; }
.panels { display: grid; grid-template-columns: repeat(auto-fill, minmax(7rem, 1fr)); gap: 0.4rem; }
.panels figure { margin: 0; font-size: 0.75rem; overflow-wrap: anywhere; }
.panels svg { display: block; border: 1px solid #8886; }
@page { margin: 15mm; }
@media print {
  body { margin: 0; padding: 0; font-size: 11pt; print-color-adjust: exact; }
  figure, section, .notice, tr { break-inside: avoid; }
  h2, h3 { break-after: avoid; }
  .summary { overflow: visible; } .summary td { white-space: normal; }
  .summary.many { font-size: 7pt; }
  .modebar, .screen { display: none !important; }
}
"""


def html_report(fits: FitSet, details: bool = False) -> str:
    """Return the report. A screen has each group in full only with `details`."""
    details = details or not fits.is_screen
    title = escape(f"Robust regression of {fits.first.model.formula.response}")
    if details:
        search_guarantees(fits, FIRST_SEARCH_SECONDS)
    parts = [f"<h1>{title}</h1>"]
    if origin := provenance(fits.table, fits.applied.injection):
        parts.append(notice_html("info", f"{origin}."))
    if fits.by is None:
        parts += [*_answer(fits.first, True), *_warnings(fits), *_details(fits, WHOLE, "h2", True)]
    else:
        parts += _screen(fits) if fits.is_screen else _groups(fits)
        parts += _each_in_full(fits) if details else _answers(fits)
    notes = (
        design_sentence(fits),
        fits.table.credit,
        *fits.table.notes,
        *selection_sentences(fits),
    )
    parts += [
        f"<h2>Methods</h2>{_paragraph(methods_paragraph(fits))}",
        "<h2>Settings and versions</h2>",
        _settings(fits).html("prose"),
        *map(_paragraph, filter(None, notes)),
        estimates.dropped(fits).html("prose") if fits.n_dropped else "",
        '<div class="screen"><h2>Python that reproduces the numbers</h2>',
        f'<pre id="python">{escape(python_source(fits))}</pre></div>',
    ]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><title>{title}</title>'
        f"<style>{summary_css()}{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body>{''.join(parts)}</body></html>"
    )


def chart(figure: plotly.graph_objects.Figure) -> str:
    """Return a chart in SVG, which prints sharply and needs no WebGL."""
    plain = figure.to_dict()
    for trace in plain["data"]:
        trace["type"] = trace["type"].removesuffix("gl")
    html = to_html(plain, CONFIG, include_plotlyjs=False, full_html=False, validate=False)
    return f'<figure aria-label="{escape(figure.layout.meta)}">{html}</figure>'


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _groups(fits: FitSet) -> list[str]:
    return [groups_table(fits).html("groups"), *_compared(fits), *_all_together(fits)]


def _compared(fits: FitSet) -> list[str]:
    compared = comparisons_table(fits)
    return [*map(_paragraph, differences(fits)), compared.html("comparisons") if compared else ""]


def _all_together(fits: FitSet) -> list[str]:
    return [*_warnings(fits), _paragraph(data_sentence(fits)), chart(main_figure(fits))]


def _screen(fits: FitSet) -> list[str]:
    parts = [notice_html("headline", lead_sentence(fits))]
    if name := better_shape(fits):
        parts.append(notice_html("warning", better_shape_sentence(fits, name)))
    parts += [notice_html("warning", text) for text in common_warnings(fits)]
    parts += _all_together(fits)
    parts.append(f"<h2>The groups</h2>{screen_table(fits).html('groups many')}")
    if fits.applied.questions.against is not None:
        parts += ["<h2>Comparisons</h2>", *_compared(fits)]
    panels = small_panels(fits, strongest(fits, _MOST_PANELS))
    parts.append(f"<h2>Each group's fit</h2>{_paragraph(panels.axes)}")
    if part := part_sentence(fits, len(panels.pictures), are_strongest=True):
        parts.append(_paragraph(f"These are {part}."))
    figures = (
        f"<figure>{picture}<figcaption>{group_label(fits, level)}</figcaption></figure>"
        for level, picture in panels.pictures.items()
    )
    return [*parts, f'<div class="panels">{"".join(figures)}</div>']


def _answers(fits: FitSet) -> list[str]:
    parts = []
    for level, tables in answers_asked_for(fits).items():
        parts.append(f"<h2>{escape(group_title(fits, level))}</h2>{as_html(tables)}")
    return parts


def _each_in_full(fits: FitSet) -> list[str]:
    parts = []
    with_charts = len(fits.fits) <= _MOST_CHARTED_GROUPS
    for level, analysis in counted(fits.fits.items(), "Working out each group in full"):
        parts.append(f"<h2>{escape(group_title(fits, level))}</h2>")
        parts += _answer(analysis, with_charts) + _details(fits, level, "h3", with_charts)
    return parts


def _warnings(fits: FitSet) -> list[str]:
    """Return what holds for all groups alike: rows in none, settings set aside, and guesses."""
    texts = ungrouped_sentences(fits) + inactive_sentences(fits)
    guesses = for_passing_on(all_guesses(fits))
    return [
        *(notice_html("warning", text) for text in texts),
        *(notice_html("warning" if g.doubtful else "info", g.text) for g in guesses),
    ]


def _answer(analysis: Analysis, with_charts: bool) -> list[str]:
    parts = [as_html(answer(analysis))]
    for check in diagnose(analysis).failures:
        picture = chart(residuals.check_picture(analysis, check)) if with_charts else ""
        parts.append(f"<section>{notice_html('warning', check.text)}{picture}</section>")
    return parts + [notice_html("warning", text) for text in cautions(analysis)]


def _details(fits: FitSet, level: str, tag: str, with_charts: bool) -> list[str]:
    """Return the sections on one fit, each under a heading of this `tag`."""
    analysis = fits.fits[level]
    parts = [_paragraph(f"{data_sentence(fits, level)} {sigma_sentence(analysis)}.")]
    sections = {name: [table.html()] for name, table in asked_tables(analysis).items()}
    sections["Fits"] = [
        estimates.coefficients(analysis).html("coefficients"),
        *(estimates.intervals(analysis, name).html() for name in analysis.fits),
        estimates.fit_quality(analysis).html(),
    ]
    if with_charts:
        parts.append(chart(by_second_predictor(analysis) or overview(analysis)))
        if analysis.model.formula.agreement:
            parts.append(chart(differences_figure(analysis)))
        figures = (residuals.split, residuals.against_fitted, residuals.quantiles)
        sections["Residuals"] = [chart(draw(analysis)) for draw in figures]
    sections["Outliers"] = _outliers(fits, level)
    sections["How many wrong responses the design survives"] = _guarantees(analysis, with_charts)
    return parts + [f"<{tag}>{name}</{tag}>{''.join(body)}" for name, body in sections.items()]


def _guarantees(analysis: Analysis, with_charts: bool) -> list[str]:
    if not analysis.model.has_theorems:
        return [notice_html("info", no_theorems(analysis))]
    constants = analysis.model.certificate(0)
    return [
        notice_html("info", survival_sentence(analysis, constants)),
        *map(_paragraph, sign_sentences(analysis)),
        signs_table(analysis).html(),
        chart(guarantees.constants_figure(constants)) if with_charts else "",
    ]


def _outliers(fits: FitSet, level: str) -> list[str]:
    analysis = fits.fits[level]
    parts = [_paragraph(outlier_sentence(analysis, estimates.MOST_LISTED))]
    if not analysis.outliers.flagged.any():
        return parts
    parts.append(estimates.outliers(analysis).html())
    if analysis.spec.without_flagged:
        parts += ["<h3>Fits without the flagged rows</h3>", _paragraph(REFIT_CAVEAT)]
        try:
            parts += [estimates.refit(fits, level, name).html() for name in analysis.fits]
        except l1l2core.InputError as error:  # the other rows do not determine a fit
            parts.append(notice_html("warning", str(error)))
    return parts


def _settings(fits: FitSet) -> Summary:
    spec = fits.applied
    libraries = {"l1l2core": l1l2core, "NumPy": numpy, "SciPy": scipy, "Plotly": plotly}
    versions = ", ".join(f"{name} {module.__version__}" for name, module in libraries.items())
    injection = injection_sentence(spec.injection)
    if spec.injection.active:
        injection += f" (seed {spec.injection.seed})"
    computed = map(name_and_formula, spec.columns)
    rows = [(f"Computed column “{name}”", formula) for name, formula in computed]
    of_groups = {level: _own_settings(each) for level, each in fits.fits.items()}
    for name in dict.fromkeys(name for own in of_groups.values() for name in own):
        values = {level: own[name] for level, own in of_groups.items() if name in own}
        if len(set(values.values())) == 1:
            rows.append((name, next(iter(values.values()))))
        elif fits.is_screen:
            rows.append((name, "each group has its own"))
        else:
            rows += [(f"{name}, “{level}”", value) for level, value in values.items()]
    counts = {"filtered out": fits.rows.n_filtered, "set aside": fits.n_excluded}
    absent = "".join(f", {count:,} {why}" for why, count in counts.items() if count)
    rows += [
        ("Rows", f"{fits.n_used:,} used, {fits.n_dropped:,} dropped{absent}"),
        ("Injection", injection),
        ("Confidence level", f"{percent(spec.level)}"),
        ("False-discovery rate", f"{spec.fdr * 100:g}%"),
        ("Versions", f"{versions}, Python {platform.python_version()}"),
    ]
    return Summary(["Setting", "Value"], rows)


def _own_settings(analysis: Analysis) -> dict[str, str]:
    model, weights = analysis.model, []
    if model.formula.weights:
        weights.append(weights_phrase(model.formula))
    if bars := bars_phrase(model.formula):
        weights.append(bars)
    if model.remedies.spread:
        weights.append("from a fitted spread")
    if model.guard is not None:
        weights.append("the guard's")
    own = {
        "Threshold": sigma_sentence(analysis),
        "Terms": ", ".join(model.names),
        "Weights": ", and ".join(weights) or "none",
    }
    for name in model.encoding.levels:
        own[f"Baseline of {name}"] = next(iter(model.encoding.level_names(name)))
    return own
