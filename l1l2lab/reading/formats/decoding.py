"""Bytes to text."""

import codecs
import re

from l1l2core import InputError

from ..table import Guess
from .code_pages import candidates

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")


def decode(content: bytes, encoding: str | None) -> tuple[str, str, list[Guess]]:
    """Return the text, with every line ending as \\n, the encoding used, and any doubt about it."""
    errors, guesses = "strict", []
    if encoding is None:
        encoding, *others = _detect(content)
        guesses = [_weak_guess(content, [encoding, *others])] if others else []
        # A damaged byte spoils its own cell, which is then reported, and not the file.
        errors = "replace" if encoding == "utf-8" else errors
    try:
        text = content.decode(encoding, errors)
    except LookupError:
        raise InputError(f"“{encoding}” is not a text encoding. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(
            f"The file is not valid {encoding} text. Choose another encoding (--encoding), "
            "or save it again as CSV in UTF-8."
        ) from None
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if content.startswith(b"%PDF") or len(_BINARY.findall(text[:4096])) > 2:
        raise InputError("This is not a text table or a workbook. Save it as CSV or xlsx.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding, guesses


def _detect(content: bytes) -> list[str]:
    """Return the likeliest encoding, followed by the others to offer if it is a weak guess."""
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return [encoding]
    head = content[:2000]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return [encoding]
    if content.isascii() or _decodes(content, "utf-8"):
        return ["utf-8"]
    lenient = content[:1_000_000].decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", lenient)) > 3 * lenient.count("\ufffd"):
        return ["utf-8"]
    pages, sure = candidates(content)
    pages = [page for page in pages if _decodes(content, page)]
    western = "cp1252" if _decodes(content, "cp1252") else "latin-1"
    encodings = [*pages, western]
    return encodings[:1] if sure else encodings


def _weak_guess(content: bytes, encodings: list[str]) -> Guess:
    line = next(line for line in content[:100_000].split(b"\n") if not line.isascii())[:40]
    shown = "; ".join(f"{name}: “{line.decode(name, 'ignore').strip()}”" for name in encodings)
    text = (
        f"The encoding, {encodings[0]}, is a weak guess. It affects text, not numbers. Compare "
        f"{shown}."
    )
    return Guess(text, "encoding", tuple((f"Read as {name}", name) for name in encodings[1:]))


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
