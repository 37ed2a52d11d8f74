"""Bytes to text."""

import codecs
import re

from charset_normalizer import from_bytes

from l1l2core import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5", "cp866"]
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text, with every line ending as \\n, and the encoding used."""
    errors = "strict"
    if encoding is None:
        encoding = _detect(content)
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
    return text, encoding


def _detect(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4:
            return encoding
    if content.isascii() or _decodes(content, "utf-8"):
        return "utf-8"
    lenient = content[:1_000_000].decode("utf-8", "replace")
    if len(re.findall("[^\x00-\x7f\ufffd]", lenient)) > 3 * lenient.count("\ufffd"):
        return "utf-8"
    # Detectors misjudge a few accents among digits; whole words of high bytes are another script.
    words = re.findall(rb"[^\n]{0,40}[\x80-\xff]{3}[^\n]{0,80}", content[:100_000])
    match = from_bytes(b"\n".join(words), cp_isolation=_CODE_PAGES).best() if words else None
    if match and _decodes(content, match.encoding):
        return match.encoding
    return "cp1252" if _decodes(content, "cp1252") else "latin-1"


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        content.decode(encoding)
    except UnicodeError:
        return False
    return True
