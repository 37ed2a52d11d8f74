"""What a user says is in the wells that they have selected."""

import re
from collections.abc import Sequence

from l1l2core import InputError
from l1l2core.validation import as_between

from ..values.typed import read_number
from .finding import well_name
from .wells import Contents

_SERIES = re.compile(
    r"(?:standards?|stds?)\s+from\s+(?P<top>.+?)(?:\s*[,;]\s+|\s+)"
    r"(?P<step>halving|doubling|(?P<fold>[0-9.]+)[- ]?fold|1:(?P<ratio>[0-9.]+))",
    re.IGNORECASE,
)
_LISTED = re.compile(r"(?:standards?|stds?):?\s+(?P<values>[0-9].*)", re.IGNORECASE)
_NUMBERED = re.compile(r"samples(?:\s+(?P<stem>.*?)(?P<first>[0-9]*))?", re.IGNORECASE)


def marked(contents: Contents, wells: Sequence[tuple[int, int]], text: str) -> Contents:
    """Return the contents with the selected wells filled in as `text` describes.

    A series runs along the longer side of the selection, and replicates lie across it.
    """
    if not wells:
        raise InputError("No well is selected. Select some, then say what is in them.")
    lines = [sorted({well[axis] for well in wells}) for axis in (0, 1)]
    axis = 1 if len(lines[1]) > len(lines[0]) else 0
    entries = _entries(text.strip(), len(lines[axis]))
    return contents | {well_name(*well): entries[lines[axis].index(well[axis])] for well in wells}


def _entries(text: str, count: int) -> list[str]:
    if series := _SERIES.fullmatch(text):
        named = {"halving": "2", "doubling": "0.5"}.get(series["step"].lower())
        fold = as_between(
            read_number(named or series["fold"] or series["ratio"], "the step"),
            "The step",
            1e-3,
            1e6,
        )
        top = read_number(series["top"], "the top standard")
        return [f"{top / fold**k:.12g}" for k in range(count)]
    if listed := _LISTED.fullmatch(text):
        values = re.split(r"[,;]?\s+|;", listed["values"])
        if len(values) != count:
            raise InputError(
                f"{len(values)} standards are listed for {count} rows or columns of wells. List "
                "one for each."
            )
        return [f"{read_number(value, 'a standard'):.12g}" for value in values]
    if numbered := _NUMBERED.fullmatch(text):
        first = numbered["first"] or "1"
        return [f"{numbered['stem'] or 'S'}{int(first) + k:0{len(first)}}" for k in range(count)]
    if re.match(r"(?:standards?|stds?)\b", text, re.IGNORECASE):
        raise InputError(
            "Write standards like “standards from 1000, halving”, “… 3-fold” or “standards 0; 5; "
            "10”."
        )
    return [text[:60]] * count
