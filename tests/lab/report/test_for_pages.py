"""No message reaches a page with a flag of the command in it."""

import ast
import re

import pytest

from l1l2lab.report.sentences.for_pages import without_flags
from tests.support import ROOT

FLAG = re.compile(r"(?<![-\w])--[a-z]")
# Only the command and the library show what these say.
NOT_FOR_PAGES = (
    "l1l2lab/common/workers.py",
    "l1l2lab/commands/",
    "l1l2lab/fitting.py",
    "l1l2lab/question/fit_options.py",
    "l1l2lab/reading/option_rows.py",
    "l1l2lab/storage/study_files.py",
    "l1l2lab/report/renderers/terminal.py",
    "l1l2lab/report/sections/appendix.py",
    "l1l2lab/report/sentences/for_pages.py",
)
# These answer a flag that was given, and a page chooses its first settings with none.
ANSWERS_TO_FLAGS = (
    "--weights and --sd both",
    "--share gives all",
    "--errors X has no effect",
    "--sd-ratio and --constant-cv",
    "--X is for a curve's",
    "--curve starts afresh",
)


def texts_in(path):
    """Yield each string but the docstrings, with X for what is filled in."""
    nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
    passed = {node.value for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        if isinstance(node, ast.JoinedStr):
            passed.update(node.values)
            yield "".join(part.value if type(part) is ast.Constant else "X" for part in node.values)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str) and node not in passed:
            yield node.value


def messages_with_flags():
    paths = [ROOT / "app.py"]
    for folder in ("l1l2core", "l1l2lab", "pages"):
        paths += (ROOT / folder).rglob("*.py")
    for path in paths:
        name = path.relative_to(ROOT).as_posix()
        if not name.startswith(NOT_FOR_PAGES):
            for text in filter(FLAG.search, texts_in(path)):
                if " " in text and not text.startswith(ANSWERS_TO_FLAGS):
                    yield name, text


def test_every_message_in_the_source_loses_its_flags():
    messages = list(messages_with_flags())
    assert len(messages) > 30
    # A clause gets its full stop where it is used.
    shown = [without_flags(text.removesuffix(".") + ".") for _, text in messages]
    assert list(filter(FLAG.search, shown)) == []
    # Labels and captions do not pass through `show`, so the pages' own texts may have no flag.
    assert [name for name, _ in messages if name.startswith(("l1l2lab/ui", "pages", "app"))] == []


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("Choose one (--x), or type a formula.", "Choose one, or type a formula."),
        (
            "Check the separator (--separator) or the sheet (--sheet).",
            "Check the separator or the sheet.",
        ),
        ("Stacked as “a (--x).”. (To undo: --as-written layout)", "Stacked as “a (--x).”."),
    ],
)
def test_the_sentence_stays_whole(message, shown):
    assert without_flags(message) == shown


@pytest.mark.parametrize(
    "text",
    [
        "“dose (--x), raw” is missing.",
        "“Name the groups with --by.” is empty.",
        "run (--fast).csv: 21 rows.",
        "y = 1 + 2 × dose (--x)",
        "wt -- ko --by",
    ],
)
def test_users_text_stays_as_it_is(text):
    assert without_flags(text) == text
