"""Text as categories. Spellings that differ only in case, spaces or Unicode form are one level."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.validation import Mask

from ..options import ReadOptions
from ..table import Column
from .cells import Cells, Context, as_mask, distinct, is_among, matches
from .spelling import NO_TEXT, is_unit

# Beyond this, a column is labels or remarks and will not be a category.
_MOST_MERGED = 10_000
_GENOTYPE = re.compile(r"(?:([a-z])/?\1 ?)+", re.IGNORECASE)
_ABBREVIATION = "^[A-Z0-9][A-Z0-9-]{1,4}$"
_PART_OF_THE_WORLD = "^(?:Eur|Asia|Afri|Ocea|Austr|Lat|South|Middle)"
_INVISIBLE = re.compile("[\\s\u200b-\u200d\u2060]+")


def level_key(text: str, keep_case: bool = False) -> str:
    plain = _INVISIBLE.sub("", unicodedata.normalize("NFKC", text))
    return plain if keep_case else plain.casefold()


def _case_matters(spellings: list[str]) -> bool:
    """Return whether case tells these spellings apart, as with Aa and aa, or mM and MM."""
    bare = [text.lstrip("0123456789., ") for text in spellings]
    units = all(is_unit(text) and len(text) == 2 for text in bare)
    return units or all(_GENOTYPE.fullmatch(text) for text in spellings)


class TextCells(Cells):
    """These cells are read as the levels of a category.

    `unread` says why a column that seems meant as numbers is text.
    """

    def __init__(self, name: str, cells: pa.Array, options: ReadOptions, unread: str = "") -> None:
        super().__init__(name, cells, options)
        self.unread = unread

    def columns(self, context: Context) -> list[Column]:
        missing = is_among(self.cells, NO_TEXT)
        missing &= ~self._named_na(missing, context)
        encoded = pc.if_else(pa.array(missing), None, self.cells).dictionary_encode()
        codes = encoded.indices.cast(pa.float64()).to_numpy(zero_copy_only=False)
        levels = encoded.dictionary.to_pylist()
        if context.options.levels != "apart" and 1 < len(levels) <= _MOST_MERGED:
            present = codes[~missing].astype(np.intp)
            names = self._merged(levels, np.bincount(present).tolist(), context)
            levels = list(dict.fromkeys(names))
            place = {level: float(code) for code, level in enumerate(levels)}
            codes = codes.copy()
            codes[~missing] = np.array([place[name] for name in names])[present]
        return [Column(self.name, "text", codes, levels=tuple(levels), unread=self.unread)]

    def _named_na(self, missing: Mask, context: Context) -> Mask:
        """Return the cells "NA" if that is a level's name, as it is beside EU and AS."""
        is_na = as_mask(pc.equal(self.cells, pa.scalar("NA", self.cells.type)))
        if is_na.sum() < 2 or missing.all():
            return np.zeros_like(is_na)
        levels, codes = distinct(self.cells.filter(pa.array(~missing)))
        counts = np.bincount(codes)
        usual = counts[matches(levels, _ABBREVIATION)]
        are_alike = usual.sum() > 0.75 * counts.sum() and 2 * is_na.sum() >= np.median(usual) > 1
        if not (are_alike or matches(levels, _PART_OF_THE_WORLD).all()):
            return np.zeros_like(is_na)
        text = f"In “{self.name}”, “NA” is taken as a name, like “{levels[0].as_py()[:30]}”."
        context.guess(self.name, text, "missing", {"It means missing": "NA"})
        return is_na

    def _merged(self, levels: list[str], counts: list[int], context: Context) -> list[str]:
        """Return the name that each level gets, which is the commonest of its spellings."""
        alike: dict[str, list[str]] = {}
        for _, level in sorted(zip(counts, levels, strict=True), key=lambda pair: -pair[0]):
            alike.setdefault(level_key(level), []).append(level)
        names = {}
        merged = []
        apart = []
        for spellings in alike.values():
            keep_case = context.options.levels != "merge" and _case_matters(spellings)
            first: dict[str, str] = {}
            for level in spellings:
                names[level] = first.setdefault(level_key(level, keep_case), level)
            if len(first) < len(spellings):
                merged.append(spellings)
            if len(first) > 1:
                apart.append(list(first.values()))
        for sets, outcome, choice in (
            (merged, "one group", {"Keep them apart": "apart"}),
            (apart, "different groups", {"Merge them": "merge"}),
        ):
            if sets:
                listed = "; ".join(
                    " and ".join(f"“{text}”" for text in each[:3]) for each in sets[:3]
                )
                context.guess(
                    self.name,
                    f"In “{self.name}”, {listed} are taken as {outcome}.",
                    "levels",
                    choice,
                )
        return [names[level] for level in levels]
