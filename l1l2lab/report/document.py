"""Sentences and tables as HTML or as plain text. A user's text stays text in both."""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from importlib.resources import files

from .tables.summary import Summary


@dataclass(frozen=True)
class Line:
    """A line is a piece of text whose `kind` is headline, info, good, warning, error or quiet."""

    kind: str
    text: str


Block = Line | Summary


def notice_html(kind: str, text: str) -> str:
    role = ' role="alert"' if kind.startswith(("warning", "error")) else ""
    return f'<div class="notice {kind}"{role}>{escape(text)}</div>'


def summary_css() -> str:
    return (files("l1l2lab.report") / "summary.css").read_text("utf-8")


def as_html(blocks: Iterable[Block]) -> str:
    return "".join(
        notice_html(block.kind, block.text) if isinstance(block, Line) else block.html()
        for block in blocks
    )


def as_text(blocks: Iterable[Block]) -> str:
    parts = []
    for block in blocks:
        if isinstance(block, Summary):
            parts.append(f"\n{block.text()}\n")
        elif block.kind == "warning":
            parts.append(f"Warning: {block.text}")
        else:
            parts.append(block.text)
    return "\n".join(parts).lstrip("\n")
