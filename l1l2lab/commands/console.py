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
    "÷": "/",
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
    """Return the text with "?" for each control code by which it could drive the terminal."""
    return _CONTROLS.sub("?", text)


def flush_output() -> None:
    """Flush the output. If that fails, drop the rest, or Python would fail again as it exits."""
    try:
        sys.stdout.flush()
    except OSError:
        discard_output()
        raise


def discard_output() -> None:
    """Send further output nowhere, so that Python's last flush does not fail on a closed pipe."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Spell out the characters that the terminal's encoding lacks.

    Our symbols become plain letters. A user's other characters become escapes, which lose nothing.
    """
    assert isinstance(error, UnicodeEncodeError)
    missing = error.object[error.start : error.end]
    plain = "".join(_SPELLED.get(each, unicodedata.normalize("NFKC", each)) for each in missing)
    return plain.encode("ascii", "backslashreplace").decode(), error.end
