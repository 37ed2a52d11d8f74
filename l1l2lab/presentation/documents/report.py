"""One self-contained HTML report."""

import platform
from html import escape

import numpy
import plotly
import scipy
from plotly.io import to_html
from plotly.offline import get_plotlyjs

import l1l2core

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose
from ...analysis.groups import fitted_groups
from ..figures import fits, guarantees, residuals
from ..figures.groups import main_figure
from ..figures.style import CONFIG
from ..sentences.analysis import (
    REFIT_CAVEAT,
    cautions,
    data_sentence,
    injection_sentence,
    outlier_sentence,
    selection_sentences,
    sigma_sentence,
    weights_phrase,
)
from ..sentences.curves import NO_THEOREMS
from ..sentences.guarantees import sign_sentences, survival_sentence
from ..sentences.guesses import guesses
from ..sentences.methods import methods_paragraph
from ..tables import estimates
from ..tables.groups import comparisons_table, differences, groups_table
from ..tables.guarantees import signs_table
from ..tables.questions import asked_tables
from ..tables.summary import Summary
from .blocks import Line, as_html, notice_html, summary_css
from .one_screen import answer
from .script import python_source

_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 44rem; margin: 2rem auto; padding: 0 1rem; }
.notice, .summary { margin: 0.8rem 0; } .summary { max-height: none; }
pre { overflow: auto; max-height: 30rem; padding: 1rem; background: #8881; }
figure { margin: 0.8rem 0; }
@page { margin: 15mm; }
@media print {
  body { margin: 0; padding: 0; font-size: 11pt; print-color-adjust: exact; }
  figure, section, .notice, tr { break-inside: avoid; }
  h2, h3 { break-after: avoid; }
  .summary { overflow: visible; } .summary td { white-space: normal; }
  .modebar, .screen { display: none !important; }
}
"""


def html_report(analysis: Analysis) -> str:
    model = analysis.model
    title = escape(f"Robust regression of {model.formula.response}")

    parts = [
        f"<h1>{title}</h1>",
        *_groups(analysis),
        as_html(answer(analysis)),
        *(
            f"<section>{notice_html('warning', check.text)}"
            f"{chart(residuals.check_picture(analysis, check))}</section>"
            for check in diagnose(analysis).failures
        ),
        *(notice_html("warning", text) for text in cautions(analysis)),
        *(notice_html("warning" if g.doubtful else "info", g.text) for g in guesses(analysis)),
        f"<p>{escape(data_sentence(analysis))}</p>",
        chart(fits.overview(analysis)),
        *(
            f"<h2>{name}</h2>{table.html()}"
            for name, table in ({} if analysis.settings.by else asked_tables(analysis)).items()
        ),
        "<h2>Fits</h2>",
        estimates.coefficients(analysis).html("coefficients"),
        *(estimates.intervals(analysis, name).html() for name in analysis.fits),
        estimates.fit_quality(analysis).html(),
        "<h2>Residuals</h2>",
        *(
            chart(draw(analysis))
            for draw in (residuals.split, residuals.against_fitted, residuals.quantiles)
        ),
        "<h2>Outliers</h2>",
        *_outliers(analysis),
        "<h2>How many wrong responses the design survives</h2>",
        *_guarantees(analysis),
        f"<h2>Methods</h2><p>{escape(methods_paragraph(analysis))}</p>",
        "<h2>Settings and versions</h2>",
        _settings(analysis).html("prose"),
        *(
            f"<p>{escape(note)}</p>"
            for note in (
                analysis.table.credit,
                *analysis.table.notes,
                *selection_sentences(analysis),
            )
            if note
        ),
        estimates.dropped(analysis).html("prose") if model.n_dropped else "",
        '<div class="screen"><h2>Python that reproduces the numbers</h2>',
        f'<pre id="python">{escape(python_source(analysis))}</pre></div>',
    ]
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><title>{title}</title>'
        f"<style>{summary_css()}{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body>{''.join(parts)}</body></html>"
    )


def chart(figure: plotly.graph_objects.Figure) -> str:
    """In SVG, which prints sharply and needs no WebGL, at a width that fits a sheet of paper."""
    plain = figure.to_dict()
    for trace in plain["data"]:
        trace["type"] = trace["type"].removesuffix("gl")
    html = to_html(plain, CONFIG, include_plotlyjs=False, full_html=False, validate=False)
    return f'<figure aria-label="{escape(figure.layout.meta)}">{html}</figure>'


def _guarantees(analysis: Analysis) -> list[str]:
    if not analysis.model.is_linear:
        return [notice_html("info", NO_THEOREMS)]
    constants = analysis.model.certificate()
    return [
        notice_html("info", survival_sentence(analysis, constants)),
        *(f"<p>{escape(text)}</p>" for text in sign_sentences(analysis)),
        signs_table(analysis).html(),
        chart(guarantees.constants_figure(constants)),
    ]


def _groups(analysis: Analysis) -> list[str]:
    if analysis.settings.by is None:
        return []
    compared = comparisons_table(analysis)
    parts = [
        groups_table(analysis).html("groups"),
        *(f"<p>{escape(text)}</p>" for text in differences(analysis)),
        compared.html("comparisons") if compared else "",
        chart(main_figure(analysis)),
    ]
    for level, each in fitted_groups(analysis).items():
        doubts = [check.text for check in diagnose(each).failures] + cautions(each)
        blocks = [
            *answer(each),
            *(Line("warning", text) for text in doubts),
            *asked_tables(each).values(),
        ]
        outliers = "".join(_outliers(each))
        parts.append(
            f"<h2>{escape(f'{analysis.settings.by}: {level}')}</h2>{as_html(blocks)}{outliers}"
        )
    return [*parts, "<h2>All groups as one</h2>"]


def _outliers(analysis: Analysis) -> list[str]:
    parts = [f"<p>{escape(outlier_sentence(analysis, estimates.MOST_LISTED))}</p>"]
    if analysis.outliers.flagged.any():
        parts.append(estimates.outliers(analysis).html())
        if analysis.settings.without_flagged:
            parts += ["<h3>Fits without the flagged rows</h3>", f"<p>{REFIT_CAVEAT}</p>"]
            try:
                parts += [estimates.refit(analysis, name).html() for name in analysis.fits]
            except l1l2core.InputError as error:  # the other rows do not determine a fit
                parts.append(notice_html("warning", str(error)))
    return parts


def _settings(analysis: Analysis) -> Summary:
    settings, model = analysis.settings, analysis.model
    libraries = {"l1l2core": l1l2core, "NumPy": numpy, "SciPy": scipy, "Plotly": plotly}
    versions = ", ".join(f"{name} {module.__version__}" for name, module in libraries.items())
    seed = f" (seed {settings.injection.seed})" if settings.injection.active else ""
    sources = {
        weights_phrase(model.formula): model.formula.weights,
        "from a fitted spread": model.remedies.spread,
        "the guard's": model.guard is not None,
    }
    weights = [phrase for phrase, used in sources.items() if used]
    rows = {
        "Threshold": sigma_sentence(analysis),
        "Terms": ", ".join(model.names),
        "Weights": ", and ".join(weights) or "none",
        **{
            f"Baseline of {name}": next(iter(model.encoding.level_names(name)))
            for name in model.encoding.levels
        },
        "Rows": f"{len(model.y):,} used, {model.n_dropped:,} dropped",
        "Injection": injection_sentence(settings.injection) + seed,
        "Confidence level": f"{settings.level:.0%}",
        "False-discovery rate": f"{settings.fdr * 100:g}%",
        "Versions": f"{versions}, Python {platform.python_version()}",
    }
    return Summary(["Setting", "Value"], list(rows.items()))
