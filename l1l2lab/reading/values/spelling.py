"""How numbers, units and "missing" are spelled. The patterns suit both `re` and Arrow's RE2."""

import re
import unicodedata

from .time_spelling import ANY_CLOCK, ANY_DATE

# Missing in any column; the longer list applies to numbers and dates, where "none" is no category.
# Any case will do, except that of a chemical element.
ELEMENTS = ("Na", "Nd")
NO_TEXT = ("", "na", "n/a", "nan", "null", "#n/a", "<na>", "\\n")
NO_VALUE = (
    *NO_TEXT,
    *("n.a.", "n.a", "n/d", "nd", "n.d.", "none", "nil", "missing", "unknown", "nat", "-nan"),
    *("-", "--", "---", "–", "—", "?", ".", "*", "#na", "#nv", "#null!", "(blank)", "k.a."),
    *("*" * count for count in range(2, 16)),
)

UNSAVED_FORMULA = "a formula without a saved value"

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
    (r" ?[x×*·] ?10\^\(?([+-]?[0-9]+)\)?$", r"e\1"),
    (r"([0-9.])[dD]([+-][0-9]+)$", r"\1e\2"),
)

# A number at the start of a longer cell, and the marks of quality that may follow one.
NUMBER = rf"[-+−]?(?:[0-9]+(?:[.,'’][0-9]+|{_GAP}[0-9]{{3}}\b)*|[.,][0-9]+){_EXPONENT}"
QUALITY_MARK = r"[*#†‡§?!]+"
COMMENT_MARK = r"(?:#|%|//|;|!|\*|--|@|'|/\*)"
UNIT = (
    r"[(\[].*[)\]]|.*[/%°²³^].*|-|units?|[fpnµμumcdhkMG]?"
    r"(?:m|g|s|[lL]|V|A|W|J|N|Pa|Hz|K|M|mol|Ω|bar|eV|Da|Gy|Sv|Bq|S|T|F|U|IU|B|b|Wh|cal)"
    r"|(?i:(?:milli|micro|kilo)?(?:second|volt|ampere|amp|met(?:er|re)|gram|watt|ohm|newton"
    r"|lit(?:er|re))s?|secs?|mins?|h|hrs?|d|yrs?|(?:minute|hour|day|week|month|year)s?|deg ?[cf]?"
    r"|degrees|celsius|kelvin|fahrenheit|rad|pp[mbt]|rpm|psi|atm|torr|mmhg|db|a\.?u\.?|r[fl]u|bp"
    r"|ft|feet|in|oz|lbs?|miles|counts|cps|percent|usd|eur|[cfk]|thousand|[mb]illion|bn)"
)

# These name steels, as 304L and 316L do, and are not so many litres.
GRADE = r"^[34][0-4][1-9]L$"

_VALUE = re.compile(f"{WITH_POINT}|{WITH_COMMA}|^{NUMBER}{QUALITY_MARK}$|^[<>≤≥]=? ?{NUMBER}$")
_TIME = re.compile(f"{ANY_DATE}|{ANY_CLOCK}")
_ATTACHED = re.compile(rf"{NUMBER} ?(?:(?:±|\+/?-).*|\([0-9]+\)|{UNIT})")
_OFF_SCALE = re.compile(r"ov(?:e?r)?(?:fl\w*)?|#?sat\w*|.*range.*|[<>].*", re.IGNORECASE)
# These say on which side of a limit a value lies, without its number. "LOD" alone can be a name.
BELOW_IN_WORDS = (
    r"(?i:[<≤]=? ?[a-z]{2,4}|bdl|bll?o?[dq]|bql|(?:below|not) (?:det|quant|l?lo[dq]).*)"
)
ABOVE_IN_WORDS = r"(?i:[>≥]=? ?[a-z]{2,4}|alq|above (?:det|quant|u?lo[dq]).*)"
_LIMIT_IN_WORDS = re.compile(f"{BELOW_IN_WORDS}|{ABOVE_IN_WORDS}")
_UNIT = re.compile(UNIT)
FULL_WIDTH = "[！-～]"
_FULL_WIDTH = re.compile(FULL_WIDTH)
_PLAIN, _DIGIT = re.compile(r"-?[0-9]{1,30}(?:\.[0-9]{0,28})?"), re.compile(r"\d")
_DRESSING = [(re.compile(pattern), plain) for pattern, plain in DRESSING]


def is_value(cell: str) -> bool:
    """Return whether a trimmed cell is a number, a date or a time."""
    if _PLAIN.fullmatch(cell):
        return True
    if len(cell) > 60 or not _DIGIT.search(cell):
        return False
    if _VALUE.match(cell) or _TIME.match(cell):
        return True
    cell = unicodedata.normalize("NFKC", cell) if _FULL_WIDTH.search(cell) else cell
    for pattern, plain in _DRESSING:
        cell = pattern.sub(plain, cell)
    return bool(_VALUE.match(cell))


def is_quantity(cell: str) -> bool:
    """Return whether a cell is a value, or a number with its unit or uncertainty.

    A column's name, such as "600 nm", can pass this test too.
    """
    is_attached = len(cell) <= 60 and _ATTACHED.fullmatch(cell) and not re.match(GRADE, cell)
    return bool(is_attached) or is_value(cell)


def is_unit(text: str) -> bool:
    return len(text) <= 14 and bool(_UNIT.fullmatch(text))


def is_missing(cell: str) -> bool:
    return cell.lower() in NO_VALUE and cell not in ELEMENTS


def is_off_scale(cell: str) -> bool:
    """Return whether a cell says that a reading was beyond the instrument's range."""
    return bool(_OFF_SCALE.fullmatch(cell))


def is_limit_in_words(cell: str) -> bool:
    return bool(_LIMIT_IN_WORDS.fullmatch(cell))


def is_reading(cell: str) -> bool:
    """Return whether a cell is what an instrument gives for a well, within its range or not."""
    return is_value(cell) or is_off_scale(cell)


def is_word(cell: str) -> bool:
    return not is_missing(cell) and not is_value(cell)
