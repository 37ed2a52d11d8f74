"""The document as a summary: text for a terminal, and the same as HTML for a notebook."""

import shlex
from collections.abc import Iterator

from ...models.fit_set import FitSet
from ...reading.table import Guess
from ..contents import document
from ..document import Detail, Finding, Line
from ..sentences.guesses import with_options
from ..tables.summary import Summary
from .notices import notice_html, summary_css


def summary_text(fits: FitSet, notes: list[str], details: bool = False) -> str:
    parts = []
    for block in _summary(fits, notes, details):
        if isinstance(block, Summary):
            parts.append(f"\n{block.text()}\n")
        else:
            parts.append(f"Warning: {block.text}" if block.kind == "warning" else block.text)
    return "\n".join(parts).lstrip("\n")


def summary_html(fits: FitSet, notes: list[str], details: bool = False) -> str:
    body = "".join(
        notice_html(block.kind, block.text) if isinstance(block, Line) else block.html()
        for block in _summary(fits, notes, details)
    )
    # The class keeps MathJax from reading a column's name as a formula.
    return f'<div class="tex2jax_ignore mathjax_ignore"><style>{summary_css()}</style>{body}</div>'


def _summary(fits: FitSet, notes: list[str], details: bool) -> Iterator[Line | Summary]:
    """Yield the sentences and the tables, with each option that they offer worded as a flag."""
    group = ""
    for part in document(fits, Detail.MORE if details else Detail.BRIEF, every_group=details):
        if part.group not in ("", group):
            group = part.group
            yield Line("headline", f"\n== {group} ==")
        for block in part.blocks:
            if isinstance(block, Summary):
                yield block
            elif isinstance(block, Line):
                yield _with_its_flag(block)
            elif isinstance(block, Guess):
                yield Line("warning" if block.doubtful else "info", with_options(block))
            elif isinstance(block, Finding):
                yield _finding(block, fits)
    if fits.fits:
        yield from (Line("quiet", note) for note in notes)
        if not details:
            yield Line("quiet", f"For {_what_details_add(fits)}, add --details.")


def _with_its_flag(line: Line) -> Line:
    if line.option is None:
        return line
    flag = f"--{' '.join(line.option)}".strip()
    return Line(line.kind, f"{line.text} To apply that: {flag}.")


def _finding(finding: Finding, fits: FitSet) -> Line:
    outcome, text = finding.outcome, finding.outcome.text
    if outcome.by and fits.by is None:
        text += f" To fit each: --by {shlex.quote(outcome.by)}."
    if outcome.remedy:
        remedy = outcome.button[0].lower() + outcome.button[1:]
        text += f" What would help ({'not applied' if fits.spec.auto else '--auto'}): {remedy}."
    return Line("warning", text) if finding.is_first else Line("quiet", f"Also: {text}")


def _what_details_add(fits: FitSet) -> str:
    if fits.is_screen:
        return "each group in full, with every check"
    proven = [each for each in fits.fits.values() if each.model.has_theorems]
    others = "least squares and ℓ1 beside the robust fit"
    return f"{others}, and how many wrong responses each sign survives" if proven else others
