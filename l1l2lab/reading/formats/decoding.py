"""Bytes to text."""

import codecs
import math
import re
from collections.abc import Sequence

from charset_normalizer import from_bytes

from l1l2core import InputError

# With more to choose from, a short header such as "µM" is taken for Chinese.
_NARROW = ("utf_8", "cp1252", "cp1251")
# In these a table is full of zeros. Any other text would pass for Chinese in them.
_WIDE = ("utf_16", "utf_16_le", "utf_16_be", "utf_32")
_BINARY = re.compile("[\x00-\x08\x0e-\x19]")
_REMEDY = "Choose its encoding (--encoding), or save it again as CSV in UTF-8."


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """Return the text, with every line ending as \\n, and the encoding used."""
    head = content[:4096].rstrip(b"\x00")
    encoding = encoding or encoding_of(content, _WIDE if 4 * head.count(0) > len(head) else _NARROW)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(f"“{encoding}” is not a text encoding. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(f"The file is not valid {encoding} text. {_REMEDY}") from None
    text = text.rstrip("\x00\x1a").replace("\ufeff", "")
    if content.startswith(b"%PDF") or len(_BINARY.findall(text[:4096])) > 2:
        raise InputError("This is not a text table or a workbook. Save it as CSV or xlsx.")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, encoding


def encoding_of(content: bytes, among: Sequence[str]) -> str:
    # The library expects prose. To it a table is chaotic, and "Δx" less likely than its garbling.
    matches = from_bytes(content, cp_isolation=list(among), threshold=math.inf)
    if not matches:
        raise InputError(f"This is not a text table in a usual encoding. {_REMEDY}")
    best = min(matches, key=lambda match: (match.encoding != "utf_8", match.chaos))
    return codecs.lookup(best.encoding).name
