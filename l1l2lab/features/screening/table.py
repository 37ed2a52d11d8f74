"""The one table of a screen: as words for people, and as plain numbers for programs."""

import math
from typing import NamedTuple

from ...common.phrases import estimate, interval, listed, number, percent
from ...models.fit_set import FitSet
from ...report.sentences.analysis import unit_sentences
from ...report.sentences.curves import spoken
from ...report.sentences.data import sigma_sentence
from ...report.tables.summary import Cell, Summary
from ..chaining.units import shown_unit
from .results import GroupResult, group_results
from .sentences import checked_sentence, responds_sentence, short_note

RESPONDS = {True: "yes", False: "no", None: "–"}
_MOST_NAMED_FLAGS = 3
_OPENING = ("group", "rows", "responds")
_ENDING = ("flagged", "note")


class Written(NamedTuple):
    """A cell in words. `limits` is the interval that goes with a value, if it has one."""

    text: str
    limits: str = ""


def shown_terms(fits: FitSet) -> list[str]:
    """Return the terms and derived values, first those by which people know the shape."""
    model, terms = fits.first.model, group_results(fits).terms
    if model.curve is None:
        return sorted(terms, key=lambda term: term == "intercept")
    leading = [*model.curve.leading, model.curve.key]
    if "max_rate" in terms:  # These are why traces are measured.
        leading = ["max_rate", "lag", *leading]
    if "growth_rate" in terms:
        leading = [*leading, "lag", "yield"]
    terms = [term for term in terms if term not in model.curve.restated]
    return list(dict.fromkeys([*(term for term in leading if term in terms), *terms]))


def term_title(fits: FitSet, term: str) -> str:
    model = fits.first.model
    if model.is_straight_line and term == model.names[1]:
        return "Slope"
    own = ["intercept"]
    if model.curve:  # The names in a typed formula stay as the user wrote them.
        own = [*model.names, *dict(model.curve.derived)] if model.curve.layout else []
    if term not in own:
        return term
    title = spoken(term)
    return title if title != term else term.replace("_", " ").capitalize()


def screen_header(fits: FitSet) -> list[str]:
    titles = [term_title(fits, term) for term in shown_terms(fits)]
    flagged = "Outlier rows"
    if fits.table.plate:
        flagged = "Outlier wells"
    elif fits.table.origins is not None:
        flagged = "Outlier cells"
    header = ["Responds", "Effect", flagged, "Note"]
    # A view knows its columns by their titles, so the user's own names must not repeat one.
    for place, title in [*enumerate(titles, 2), (0, str(fits.by))]:
        while title.casefold() in map(str.casefold, header):
            title += " (2)"
        header.insert(place, title)
    return header


def written_row(result: GroupResult, terms: list[str]) -> list[Written]:
    flagged = ", ".join(result.flagged[:_MOST_NAMED_FLAGS])
    if (more := len(result.flagged) - _MOST_NAMED_FLAGS) > 0:
        flagged += f" and {more:,} more"
    return [
        Written(result.name),
        Written(RESPONDS[result.responds]),
        Written(number(result.effect, 3)),
        *(_written_value(result, term) for term in terms),
        Written(flagged),
        Written(short_note(result, most=1)),
    ]


def _written_value(result: GroupResult, term: str) -> Written:
    if (found := result.values.get(term)) is None:
        return Written("–")
    if found.kind == "fixed":
        return Written(number(found.value), "fixed")
    limits = interval(found.low, found.high)
    if found.is_determined:
        return Written(estimate(found.value, found.low, found.high), limits)
    # One end of an open interval still says something, as in "above 30".
    is_bounded = math.isfinite(found.low) or math.isfinite(found.high)
    return Written(limits if is_bounded else "not determined")


def _units_sentences(fits: FitSet) -> list[str]:
    titles: dict[str, list[str]] = {}
    for term in shown_terms(fits):
        if unit := shown_unit(fits.first.model, term):
            titles.setdefault(unit, []).append(term_title(fits, term))
    parts = [f"{listed(own)}: {unit}" for unit, own in titles.items()]
    return [f"Units of {'; '.join(parts)}."] if parts else []


def screen_footnote(fits: FitSet) -> str:
    sentences = [
        f"Estimates are of robust fits, with {percent(fits.applied.level)} intervals.",
        responds_sentence(fits),
        "The effect is the fit's change over the measured range.",
        *_units_sentences(fits),
        *unit_sentences(fits.first),
        checked_sentence(fits),
    ]
    if fits.applied.sigma is not None:
        sentences.append(f"For all groups, {sigma_sentence(fits.first)}.")
    return " ".join(filter(None, sentences))


def screen_table(fits: FitSet) -> Summary:
    terms = shown_terms(fits)
    rows = [
        [f"{text} ({limits})" if limits else text for text, limits in written_row(each, terms)]
        for each in group_results(fits).groups
    ]
    return Summary(screen_header(fits), rows, note=screen_footnote(fits), ends_in_words=True)


def group_numbers(fits: FitSet) -> Summary:
    """Return the columns of `--table`, for any number of groups. An absent number is NaN."""
    results = group_results(fits)
    header = list(_OPENING)
    for name in results.terms:
        while name in (*header, *_ENDING):
            name += " (2)"
        header += [name, f"{name}_low", f"{name}_high"]
    for name in ("effect", "p_value", "flagged_at"):
        while name in header:  # A term keeps its name.
            name += " (2)"
        header.append(name)
    rows = [_numbers(each, results.terms, fits.is_screen) for each in results.groups]
    return Summary([*header, *_ENDING], rows)


def _numbers(result: GroupResult, terms: list[str], is_screen: bool) -> list[Cell]:
    responds = {True: "true", False: "false", None: ""}[result.responds]
    cells: list[Cell] = [result.name, result.rows, responds]
    for term in terms:
        if (found := result.values.get(term)) is None:
            cells += [math.nan, math.nan, math.nan]
        else:
            cells += [found.value if found.is_determined else math.nan, found.low, found.high]
    note = short_note(result)
    if not (note or is_screen):  # Only a few groups get every check.
        note = "no check fails"
    if result.doubts_intervals:
        note = f"{note or 'a fault is common to the groups'}; the intervals are in doubt"
    count = math.nan if result.failure else len(result.flagged)
    return [*cells, result.effect, result.p_value, " ".join(result.flagged), count, note]
