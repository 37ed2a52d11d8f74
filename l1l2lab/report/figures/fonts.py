"""The installed fonts that a figure needs for the user's own texts."""

import os
from contextlib import suppress
from functools import cache, lru_cache
from threading import Lock
from unicodedata import category

from matplotlib.font_manager import FontEntry, FontProperties, findSystemFonts, fontManager
from matplotlib.ft2font import FT2Font

from ...models.fit_set import FitSet

_NEVER_DRAWN = ("Cc", "Cf", "Cs", "Zl", "Zp")  # These are Unicode's kinds of control characters.
_ONE_AT_A_TIME = Lock()  # All sessions share Matplotlib's list of fonts.


def _letters(fits: FitSet) -> frozenset[str]:
    """Return the letters beyond ASCII in the user's texts that the figure shows."""
    spec, model = fits.applied, fits.first.model
    columns = [fits.table[name] for name in (model.formula.response, *model.encoding.terms)]
    texts = [
        spec.figure.x_title,
        spec.figure.y_title,
        *model.names,
        *fits.fits,
        *(c.name + c.unit for c in columns),
    ]
    return frozenset(
        letter
        for text in texts
        for letter in text
        if not letter.isascii() and category(letter) not in _NEVER_DRAWN
    )


def _fonts_for(letters: frozenset[str]) -> tuple[list[str], str]:
    """Return installed fonts that have what the default lacks, and the letters that none has."""
    with _ONE_AT_A_TIME:
        _, lacking = _listed_fonts_for(letters)
        if lacking:
            _list_new_fonts()
        return _listed_fonts_for(letters)


def _list_new_fonts() -> None:
    """Add the fonts that were installed after Matplotlib made its list, which it never renews."""
    listed = {font.fname for font in fontManager.ttflist}
    for path in sorted(set(findSystemFonts()) - listed):
        with suppress(OSError):
            _try_to_list(path, os.path.getsize(path))


@cache
def _try_to_list(path: str, size: int) -> None:
    """Try a file once at each size, since one that cannot be read may be only half copied."""
    # Matplotlib's own search also passes over a font file whatever is wrong with it.
    with suppress(Exception):
        fontManager.addfont(path)
        _listed_fonts_for.cache_clear()


@cache
def _is_truetype(path: str) -> bool:
    """Return whether a font, or the first of a collection, has TrueType outlines."""
    with suppress(OSError), open(path, "rb") as file:
        head = file.read(16)
        if head.startswith(b"ttcf"):
            file.seek(int.from_bytes(head[12:], "big"))
            head = file.read(4)
        return head[:4] in (b"\0\1\0\0", b"true")
    return False


def _preference(font: FontEntry) -> tuple[bool, ...]:
    return font.name != "DejaVu Sans", not _is_truetype(font.fname), "Sans" not in font.name


@lru_cache(maxsize=32)
def _listed_fonts_for(letters: frozenset[str]) -> tuple[list[str], str]:
    fonts, lacking = list[str](), set(letters)
    regular = (
        font for font in fontManager.ttflist if font.style == "normal" and "Last" not in font.name
    )
    for font in sorted(regular, key=_preference):
        if not lacking:
            break
        with suppress(OSError, RuntimeError):
            face = FT2Font(font.fname)
            if found := {letter for letter in lacking if face.get_char_index(ord(letter))}:
                fonts, lacking = [*fonts, font.name], lacking - found
    return fonts, "".join(sorted(lacking))


def font_note(fits: FitSet) -> str:
    lacking = _fonts_for(_letters(fits))[1]
    if not lacking:
        return ""
    return (
        f"No installed font has “{lacking[:12]}”, so a PNG or a PDF shows boxes. Use the SVG, or "
        "install a font such as Noto Sans CJK."
    )


def font_family(fits: FitSet) -> list[str]:
    return ["DejaVu Sans", *_fonts_for(_letters(fits))[0]]


def pdf_font_type(family: list[str]) -> int:
    """Return 42, which keeps text editable, if all these fonts are TrueType, and otherwise 3.

    Matplotlib would embed PostScript outlines, as of Noto Sans CJK, under TrueType's label, and a
    strict reader such as Ghostscript then drops their letters. Type 3 takes any outlines.
    """
    with _ONE_AT_A_TIME:
        paths = [fontManager.findfont(FontProperties(family=[name])) for name in family]
    return 42 if all(map(_is_truetype, paths)) else 3
