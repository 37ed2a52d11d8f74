"""What is in one well, and the text that stands for it in layouts and in saved analyses."""

import re
from typing import NamedTuple

from ..values.spelling import is_missing, is_quantity

# By a well's name: a standard's concentration, "blank", or a sample's name and any dilution.
# Where plates differ, the key is the plate's name, a tab, and the well's.
Contents = dict[str, str]

BLANK = re.compile(r"(?:blank|blk|blanc|blanco|leer(?:wert)?)[ _]?[0-9]*", re.IGNORECASE)
_STANDARD = re.compile(
    r"(?:standard(?: s)?|std|st|cal(?:ibrator)?)[ _.-]?[0-9][0-9_.:-]*", re.IGNORECASE
)
_UNUSED = re.compile(r"empty|unused|x", re.IGNORECASE)
_THOUSANDS = r"[1-9][0-9]{0,2}(?:[, '’\u00a0\u202f][0-9]{3})+"
_FACTOR = rf"(?:{_THOUSANDS}|[0-9]+(?:[.,][0-9]+)?(?:e[+-]?[0-9]+)?)"
_DILUTION = re.compile(
    rf"(?:1 ?[:/] ?|1 in |[x×] ?)?({_FACTOR})(?: ?[x×]|[- ]fold)?", re.IGNORECASE
)
_DILUTED = re.compile(
    rf"(?P<name>.+?)[ ,;]*[ (\[@](?:1[:/]|[x×]) ?(?P<factor>{_FACTOR})[)\]]?"
    rf"|(?P<named>.+?)[ ,;]*[ (\[](?P<fold>{_FACTOR})[x×][)\]]?"
)
_QUOTED = re.compile(rf"“(?P<name>.+)”(?: 1:(?P<factor>{_FACTOR}))?")
_KINDS = {
    "standard": re.compile(r"standards?|std|cal(?:ibrator)?", re.IGNORECASE),
    "sample": re.compile(r"samples?|unknowns?|unkn?|control|qc", re.IGNORECASE),
    "blank": BLANK,
    "empty": _UNUSED,
}


class Content(NamedTuple):
    """`kind` is "empty", "blank", "standard" or "sample". A standard's `text` is its amount."""

    kind: str
    text: str = ""
    dilution: float = 1.0


def key_of(plate: str, well: str) -> str:
    return f"{plate}\t{well}"


def is_a_standard(name: str) -> bool:
    """Return whether a name such as STD1 or ST1_2 calls a well a standard. S1 may or may not."""
    return bool(_STANDARD.fullmatch(name))


def kind_named(text: str) -> str | None:
    """Return the kind of well that a word such as "Unknown" or "Std" stands for, if it is one."""
    return next((kind for kind, words in _KINDS.items() if words.fullmatch(text)), None)


def differs_by_plate(contents: Contents) -> bool:
    return any("\t" in key for key in contents)


def of_plate(contents: Contents, plate: str) -> Contents:
    """Return one plate's contents by well: its own, and else those that all plates have."""
    shared = {key: text for key, text in contents.items() if "\t" not in key}
    prefix = key_of(plate, "")
    own = {key[len(prefix) :]: text for key, text in contents.items() if key.startswith(prefix)}
    return shared | own


def dilution_in(text: str) -> float | None:
    """Return the factor of a text such as 10, 10x or 1:1,000, or None if it is no dilution."""
    if not (found := _DILUTION.fullmatch(text.strip())):
        return None
    if re.fullmatch(_THOUSANDS, found[1]):
        return float(re.sub("[^0-9]", "", found[1]))
    factor = float(found[1].replace(",", "."))
    return factor if 0 < factor < 1e300 else None


def is_ratio(text: str) -> bool:
    """Return whether a text can only be a dilution, as 1:10 and 10x can. X1 is a name."""
    return bool(re.search("[:/]|[x×]$", text, re.IGNORECASE)) and dilution_in(text) is not None


def parsed(text: str) -> Content:
    text = text.strip()
    if is_missing(text) or _UNUSED.fullmatch(text):
        return Content("empty")
    if BLANK.fullmatch(text):
        return Content("blank", text)
    if quoted := _QUOTED.fullmatch(text):
        return Content("sample", quoted["name"], dilution_in(quoted["factor"] or "1") or 1.0)
    if is_quantity(text):
        return Content("standard", text)
    found = _DILUTED.fullmatch(text)
    if found and (factor := dilution_in(found["factor"] or found["fold"])):
        return Content("sample", found["name"] or found["named"], factor)
    return Content("sample", text)


def sample_text(name: str, dilution: float = 1.0) -> str:
    """Return the text for a sample. A name such as 1042 is quoted, or it would be a standard."""
    ending = "" if dilution == 1 else f" 1:{dilution:.12g}"
    is_plain = parsed(name + ending) == Content("sample", name, float(f"{dilution:.12g}"))
    return name + ending if is_plain and parsed(name).kind == "sample" else f"“{name}”{ending}"
