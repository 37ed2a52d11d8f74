"""Printing to any terminal, pipe or code page."""

import codecs
import io
import os
import re
import sys
import unicodedata

_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")
_SPELLED = {
    "□": "",
    "σ": "sigma",
    "ρ": "rho",
    "μ": "u",
    "−": "-",
    "–": "-",
    "×": "x",
    "·": "*",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "∞": "inf",
    "“": '"',
    "”": '"',
    "†": "!",
    "²": "^2",
}


def prepare_streams() -> None:
    codecs.register_error("l1l2-spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="l1l2-spell")


def printable(text: str) -> str:
    """Without the control codes by which a file's text could drive the terminal."""
    return _CONTROLS.sub("?", text)


def discard_output() -> None:
    """After a closed pipe, so that Python's last flush does not fail too."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Our symbols in plain letters; a user's other characters as escapes, which lose nothing."""
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    plain = "".join(_SPELLED.get(each, unicodedata.normalize("NFKC", each)) for each in missing)
    return plain.encode("ascii", "backslashreplace").decode(), error.end
