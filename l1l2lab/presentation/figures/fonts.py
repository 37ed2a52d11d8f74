"""The installed fonts that a figure needs for the user's own texts."""

from contextlib import suppress
from functools import lru_cache

from matplotlib.font_manager import fontManager
from matplotlib.ft2font import FT2Font

from ...analysis.fit_set import FitSet


def _letters(fits: FitSet) -> frozenset[str]:
    """Return the letters beyond ASCII in the user's texts that the figure shows."""
    settings, model = fits.applied, fits.first.model
    columns = [fits.table[name] for name in (model.formula.response, *model.encoding.terms)]
    texts = [
        settings.figure.x_title,
        settings.figure.y_title,
        *model.names,
        *fits.fits,
        *(c.name + c.unit for c in columns),
    ]
    return frozenset(
        letter for text in texts for letter in text if not letter.isascii() and letter.isprintable()
    )


@lru_cache(maxsize=32)
def _fonts_for(letters: frozenset[str]) -> tuple[list[str], str]:
    """Return installed fonts that have what the default lacks, and the letters that none has."""
    fonts, lacking = list[str](), set(letters)
    regular = (
        font for font in fontManager.ttflist if font.style == "normal" and "Last" not in font.name
    )
    for font in sorted(regular, key=lambda f: (f.name != "DejaVu Sans", "Sans" not in f.name)):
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
