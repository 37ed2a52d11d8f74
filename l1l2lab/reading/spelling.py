"""How numbers, dates and "missing" are spelled. The patterns suit both `re` and Arrow's RE2."""

import re
import unicodedata

# Missing in any column; the longer list applies to numbers and dates, where "none" is no category.
NO_TEXT = ("", "na", "n/a", "nan", "null", "#n/a", "<na>", "\\n")
NO_VALUE = (
    *NO_TEXT,
    *("n.a.", "n.a", "n/d", "nd", "n.d.", "none", "nil", "missing", "unknown", "nat", "-nan"),
    *("-", "--", "---", "–", "—", "?", ".", "*", "#na", "#nv", "#null!", "(blank)", "k.a."),
)

_GAP = "[ '’_\u00a0\u202f\u2009]"
_EXPONENT = r"(?:[eE][+-]?[0-9]+)?"


def _number(mark: str, group: str) -> str:
    grouped = rf"[1-9][0-9]{{0,2}}(?:(?:{group}[0-9]{{3}})+|(?:{_GAP}[0-9]{{3}})+)"
    lakhs = rf"[1-9][0-9]?(?:{group}[0-9]{{2}})+{group}[0-9]{{3}}"
    return rf"^[+-]?(?:(?:[0-9]+|{grouped}|{lakhs})(?:{mark}[0-9]*)?|{mark}[0-9]+){_EXPONENT}$"


WITH_POINT, WITH_COMMA = _number(r"\.", ","), _number(",", r"\.")
GROUPING = {"point": f"{_GAP}|,", "comma": rf"{_GAP}|\."}
_SPACE = "[ \u00a0\u202f]*"
# Applied in order, these leave a plain signed number.
DRESSING = (
    ("[−–]", "-"),
    (r"^(?:'|=\"?)|\"$", ""),
    (rf"{_SPACE}[%$€£¥]{_SPACE}", ""),
    (r"^\(([0-9.,]+)\)$", r"-\1"),
    (r"^([0-9.,]+)-$", r"-\1"),
    (r"([0-9.])[dD]([+-][0-9]+)$", r"\1e\2"),
)

CLOCK = r"[0-9]{1,4}:[0-9]{2}(?::[0-9]{2}(?:[.,][0-9]+)?)?(?: ?[AaPp][Mm])?"
_TIME = rf"(?:(?:T|,? +){CLOCK}(?: ?(?:Z|UTC|GMT|[+-][0-9]{{2}}(?::?[0-9]{{2}})?))?)?"
_MONTH = r"(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-zA-Z]*\.?"
_PART = r"(?:0?[1-9]|[12][0-9]|3[01])"
_YEAR = r"(?:[0-9]{4}|[0-9]{2})"
YEAR_LAST = rf"^([0-9]{{1,2}})[-/.]([0-9]{{1,2}})[-/.]({_YEAR})({_TIME})$"
DATE = (
    rf"^(?:[0-9]{{4}}[-/.][0-9]{{1,2}}[-/.][0-9]{{1,2}}|[12][0-9]{{3}}-[01][0-9]"
    rf"|{_PART}(?:-{_PART}-|/{_PART}/|\.{_PART}\.){_YEAR}"
    rf"|(?:[A-Za-z]{{3,9}}, )?(?:[0-9]{{1,2}}[- ]{_MONTH}[- ,]+{_YEAR}"
    rf"|{_MONTH} (?:[0-9]{{1,2}},? )?[0-9]{{4}})){_TIME}$"
)

_VALUE = re.compile(f"{WITH_POINT}|{WITH_COMMA}|{DATE}|^{CLOCK}$")
FULL_WIDTH = "[！-～]"
_FULL_WIDTH = re.compile(FULL_WIDTH)
_DRESSING = [(re.compile(pattern), plain) for pattern, plain in DRESSING]


def is_value(cell: str) -> bool:
    """Whether a trimmed cell is a number, a date or a time."""
    if len(cell) > 60:
        return False
    if _VALUE.match(cell):
        return True
    cell = unicodedata.normalize("NFKC", cell) if _FULL_WIDTH.search(cell) else cell
    for pattern, plain in _DRESSING:
        cell = pattern.sub(plain, cell)
    return bool(_VALUE.match(cell))


def is_word(cell: str) -> bool:
    return cell.lower() not in NO_VALUE and not is_value(cell)
