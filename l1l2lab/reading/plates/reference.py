"""A reference wavelength: what the plate itself absorbs, read only to be taken off the signal."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from l1l2core.validation import Floats

from ..options import ReadOptions
from ..table import Column, Guess, Table
from ..values.censored import cell_beyond, censored_in

_WAVELENGTH = re.compile(r"(?<![0-9.])[2-9][0-9]{2}(?![0-9.])")
_OF_LIGHT = re.compile(
    r"(?<![a-z])(?:a|od|abs\w*|ext\w*|nm|raw|wavel\w*|filter|λ)(?![a-z])", re.IGNORECASE
)
_REFERENCE = re.compile(r"(?<![a-z])(?:ref(?:erence|erenz)?|background)(?![a-z])", re.IGNORECASE)
_REFERENCE_DATA = re.compile(
    r"(?:.*\(ref\w*\.?\)|ref\w*\.?) ?(?:data|wavel\w*|filter)|.* data \(ref\w*\)", re.IGNORECASE
)
_WORKED_OUT = re.compile(r"diff|delta|correct|subtract|minus|ratio", re.IGNORECASE)
_USUAL = range(540, 751)  # nm
_HIGHEST_ABSORBANCE = 4.5
_ROOM = 1.5  # The plate absorbs about alike at both wavelengths, so low signals show its size.
_FLAT = 0.1  # A reference varies by less than this share of what the signal does.


def _wavelength(title: str) -> int:
    found = _WAVELENGTH.findall(title)
    return int(found[0]) if len(found) == 1 and not _WORKED_OUT.search(title) else 0


def _spread(values: Floats) -> float:
    return float(np.subtract(*np.nanpercentile(values, [85, 15])))


def reference_among(titles: Sequence[str], values: Sequence[Floats]) -> int | None:
    """Return which of one plate's readings is the reference of the others, if one is.

    Its title says so. Or it is the longer of two wavelengths, a usual one, and shows no signal.
    """
    if len(titles) < 2 or any(np.isnan(each).all() for each in values):
        return None
    waves = list(map(_wavelength, titles))
    called = [
        k
        for k, title in enumerate(titles)
        if _REFERENCE_DATA.fullmatch(title) or (waves[k] and _REFERENCE.search(title))
    ]
    if called:  # At the signal's own wavelength, it is a reference drug or serum.
        is_apart = not waves[called[0]] or waves.count(waves[called[0]]) == 1
        return called[0] if len(called) == 1 and is_apart else None
    if len(titles) != 2 or not 0 < min(waves) < max(waves):
        return None
    longer = int(np.argmax(waves))
    # The density of cells is flat too, but it is no small part of the signal.
    low, middle = np.nanpercentile(values[1 - longer], [15, 50])
    is_a_part = np.nanmedian(values[longer]) < _ROOM * low and middle < _HIGHEST_ABSORBANCE
    is_flat = _spread(values[longer]) < _FLAT * _spread(values[1 - longer])
    return longer if waves[longer] in _USUAL and is_a_part and is_flat else None


def subtraction(reference: str, signal: str) -> Guess:
    text = f"“{reference}” is taken as the reference wavelength, and subtracted from “{signal}”."
    return Guess(text, "as_written", (("Keep them apart", "reference"),))


def less_reference(signal: Column, reference: Column, name: str) -> Column:
    values = signal.values - reference.values
    values[[*signal.coded, *reference.coded]] = np.nan
    strays = {at: f"reference {text}" for at, text in reference.strays.items()}
    strays |= signal.strays
    if censored := censored_in(signal):
        at_limits = np.flatnonzero(censored.sides)
        limits = censored.among(at_limits, np.arange(len(values))) - reference.values[at_limits]
        for at, limit in zip(at_limits.tolist(), limits.tolist(), strict=True):
            is_known = np.isfinite(limit)
            strays[at] = cell_beyond(censored.sides[at], limit) if is_known else "no reference"
    return Column(name, "number", values, signal.unit, strays=strays, problem=signal.problem)


def with_reference_subtracted(table: Table, options: ReadOptions) -> Table:
    """Return a plain table with a last column of its absorbance less any reference."""
    read = [
        each
        for each in table.columns
        if each.kind == "number" and _wavelength(each.name) and _OF_LIGHT.search(each.name)
    ]
    is_last = len(read) == 2 and table.names("number")[-1] in (read[0].name, read[1].name)
    # Without another number to fit it on, one wavelength is being compared with the other.
    if "reference" in options.as_written or not is_last or len(table.names("number", "date")) < 3:
        return table
    if (k := reference_among([c.name for c in read], [c.values for c in read])) is None:
        return table
    reference, signal = read[k], read[1 - k]
    name = f"{signal.name} − {reference.name}"
    return replace(
        table,
        columns=(*table.columns, less_reference(signal, reference, name)),
        side_facts=(*table.side_facts, signal.name, reference.name),
        guesses=(
            *table.guesses,
            replace(subtraction(reference.name, signal.name), columns=(name,)),
        ),
    )
