"""Sentences and tables as HTML. A user's text stays text."""

from html import escape
from importlib.resources import files


def notice_html(kind: str, text: str) -> str:
    role = ' role="alert"' if kind.startswith(("warning", "error")) else ""
    return f'<div class="notice {kind}"{role}>{escape(text)}</div>'


def summary_css() -> str:
    return (files("l1l2lab.report") / "summary.css").read_text("utf-8")
