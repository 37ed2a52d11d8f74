"""Messages as a page shows them: without the flags that they name for the command's sake."""

import re
from dataclasses import fields

from ...question.fit_options import FitOptions, RunOptions
from ...reading.options import ReadOptions

_OPTIONS = [each.name for kind in (FitOptions, RunOptions, ReadOptions) for each in fields(kind)]
_FLAGS = ["number", *(name.replace("_", "-") for name in _OPTIONS)]
# A hint stands in brackets at the end of a clause, as in "Choose the groups (--by)."
_HINT = rf" \(--(?:{'|'.join(_FLAGS)})\b[^()“”]*\)(?=[.,:;](?: |$)| or )"
# A user's own text stands in these quotes, and is matched only so that it is passed over.
_QUOTED = r"“[^”]*”"
# The Data page has a button for this option beside a note that ends in it.
PLAIN_TABLE = "--as-written layout)"
# A flag that is part of its sentence cannot be cut out, so these have other words on a page.
_REWORDED = {
    f" (For a plain table: {PLAIN_TABLE}": "",
    f" (To undo: {PLAIN_TABLE}": "",
    ". Leave out --sheet.": ".",
    ". Leave out --layout.": ".",
    ". Leave out --series.": ". Untick “Each column is a group”.",
    "for a curve a group, use --by.": "for a curve a group, use “One fit for each”.",
    "Name the groups with --by.": "Choose the groups under “One fit for each”.",
    "Name it with --x, or keep rows by any column with --where.": (
        "Choose one, or use “Keep rows where” for any column."
    ),
}
_PARTS = re.compile("|".join([_QUOTED, _HINT, *map(re.escape, _REWORDED)]))


def without_flags(text: str) -> str:
    """Return the text without its hints for the command. What is in quotes stays as it is."""
    if "--" not in text:
        return text
    return _PARTS.sub(_for_a_page, text)


def _for_a_page(found: re.Match[str]) -> str:
    if found[0].startswith("“"):
        return found[0]
    return _REWORDED.get(found[0], "")
