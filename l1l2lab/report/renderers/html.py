"""The document as one self-contained HTML report."""

from html import escape

import plotly
from plotly.io import to_html
from plotly.offline import get_plotlyjs

from ...models.fit_set import FitSet
from ...reading.table import Guess
from ..contents import Part, document
from ..document import Block, Chart, Code, Detail, Finding, Gallery, Line
from ..figures.style import CONFIG
from ..sentences.data import provenance
from ..tables.summary import Summary
from .notices import notice_html, summary_css

# With more groups than this, only the chart of them all is drawn.
_MOST_CHARTED_GROUPS = 6
_POLICY = (
    "default-src 'none'; script-src 'unsafe-inline' 'unsafe-eval'; style-src 'unsafe-inline'; "
    "img-src data: blob:"
)
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; max-width: 44rem; margin: 2rem auto; padding: 0 1rem; }
.notice, .summary { margin: 0.8rem 0; } .summary { max-height: none; }
pre { overflow: auto; max-height: 30rem; padding: 1rem; background: #8881; }
figure { margin: 0.8rem 0; }
body:has(.summary.many, .summary.groups) { max-width: 70rem; }
.summary.many { font-size: 0.85rem; }
.summary:is(.many, .groups) td { white-space: normal; }
.summary.many tr > :last-child { text-align: left; }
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
    title = escape(f"Robust regression of {fits.first.model.formula.response}")
    parts, group = [f"<h1>{title}</h1>"], ""
    if origin := provenance(fits.table, fits.applied.injection):
        parts.append(notice_html("info", f"{origin}."))
    for part in document(fits, Detail.FULL, every_group=details):
        if part.group not in ("", group):
            group = part.group
            parts.append(f"<h2>{escape(group)}</h2>")
        parts.append(_part(part, not part.group or len(fits.fits) <= _MOST_CHARTED_GROUPS))
    return (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}"><title>{title}</title>'
        f"<style>{summary_css()}{_STYLE}</style><script>{get_plotlyjs()}</script></head>"
        f"<body>{''.join(parts)}</body></html>"
    )


def _part(part: Part, with_charts: bool) -> str:
    body = "".join(_block(each, with_charts) for each in part.blocks)
    if not (body and part.title):
        return body
    tag = "h3" if part.group else "h2"
    body = f"<{tag}>{escape(part.title)}</{tag}>{body}"
    # Code is of no use on paper.
    return f'<div class="screen">{body}</div>' if isinstance(part.blocks[0], Code) else body


def _block(block: Block, with_charts: bool) -> str:
    match block:
        case Line(kind="paragraph"):
            return f"<p>{escape(block.text)}</p>"
        case Line():
            return notice_html(block.kind, block.text)
        case Guess():
            return notice_html("warning" if block.doubtful else "info", block.text)
        case Summary():
            return block.html()
        case Chart():
            return chart(block.draw()) if with_charts else ""
        case Finding():
            picture = _block(block.picture, with_charts)
            return f"<section>{notice_html('warning', block.outcome.text)}{picture}</section>"
        case Gallery():
            figures = (
                f"<figure>{svg}<figcaption>{text}</figcaption></figure>"
                for svg, text in block.pictures
            )
            return f'<div class="panels">{"".join(figures)}</div>'
        case Code():
            return f'<pre id="python">{escape(block.source)}</pre>'


def chart(figure: plotly.graph_objects.Figure) -> str:
    """Return a chart in SVG, which prints sharply and needs no WebGL."""
    plain = figure.to_dict()
    for trace in plain["data"]:
        trace["type"] = trace["type"].removesuffix("gl")
    html = to_html(plain, CONFIG, include_plotlyjs=False, full_html=False, validate=False)
    return f'<figure aria-label="{escape(figure.layout.meta)}">{html}</figure>'
