"""The guesses of reading that bear on an analysis, each with the way to reverse it."""

import re
import shlex

import numpy as np

from ...common.phrases import number, plural
from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...question.blanks import blank_wells
from ...question.columns import uncertainty_of
from ...reading.account import UNSURE
from ...reading.results import main_value_name
from ...reading.table import Column, Guess
from .censored import limit_guesses

_FLAGS = {"numbers": "number"}
_STARTS_WITH_DIGIT = re.compile(r"\W{0,2}[0-9]")


def all_guesses(fits: FitSet) -> list[Guess]:
    """Return the guesses that bear on any group's fit, each once."""
    analyses = list(fits.fits.values())
    if fits.is_screen:  # The guesses are about columns, so one group of each formula shows all.
        analyses = list({each.model.formula.by_hand: each for each in analyses}.values())
    return list(dict.fromkeys(guess for each in analyses for guess in guesses(each)))


def guesses(analysis: Analysis) -> list[Guess]:
    table, formula = analysis.table, analysis.model.formula
    predictors = [*analysis.model.encoding.terms, *formula.weighting_columns]
    filtered = (condition.column for condition in analysis.spec.selection.where)
    used = {formula.response, *predictors, *filtered, analysis.spec.label}
    found = [guess for guess in table.guesses if not guess.columns or used & set(guess.columns)]
    # Series side by side do harm only where one is fitted on another.
    found = [each for each in found if each.option != "series" or each.columns[0] in predictors]
    for column in (table[name] for name in dict.fromkeys([*predictors, formula.response])):
        if column.codes:
            text = (
                f"{_codes(column)}, so "
                f"{'that row is' if len(column.coded) == 1 else 'those rows are'} dropped."
            )
            found.append(Guess(text, "as_written", (("Keep them as numbers", "codes"),)))
    found += limit_guesses(analysis)
    found += _bars_on_offer(analysis, used)
    if (
        table.plate
        and formula.terms
        and not formula.subtract_blank
        and (table[formula.terms[0].column].values == 0).any()
    ):
        text = (
            "The blanks are fitted as a standard of 0. Subtracting them changes no concentration."
        )
        found.append(Guess(text, "subtract_blank", (("Subtract the blank", ""),)))
    if not table.plate:
        found += _drifting_blank(analysis) + _unread(analysis) + _pooled_blocks(analysis, used)
    return found


def _drifting_blank(analysis: Analysis) -> list[Guess]:
    """Offer to subtract the blank wells' value, where it is clearly not 0 among a run's results."""
    table, formula = analysis.table, analysis.model.formula
    if formula.subtract_blank or formula.response != main_value_name(table):
        return []
    values = table[formula.response].values[blank_wells(table)]
    values = values[~np.isnan(values)]
    if len(values) < 2 or abs(values.mean()) <= 3 * values.std(ddof=1) / len(values) ** 0.5:
        return []
    text = (
        f"In the blank wells “{formula.response}” is about {number(float(np.median(values)), 2)}, "
        "and not 0. That biases a curve that starts from zero, such as Michaelis–Menten's."
    )
    return [Guess(text, "subtract_blank", (("Subtract the blank", ""),), doubtful=True)]


def _bars_on_offer(analysis: Analysis, used: set[str | None]) -> list[Guess]:
    """Offer the columns that seem to be uncertainties. One for x needs one for y beside it."""
    table, model = analysis.table, analysis.model
    formula, x = model.formula, model.only_predictor
    bars: dict[str, str] = {}
    for column in table.columns:
        if column.name not in used and (of := uncertainty_of(column, table)):
            bars.setdefault(of.name, column.name)
    on_y = None if formula.weights or formula.bars.y else bars.get(formula.response)
    on_x = bars.get(x) if x and formula.bars.x is None and (on_y or formula.bars.y) else None
    if on_y and on_x:
        text = (
            f"“{on_y}” and “{on_x}” seem to be the uncertainties of “{formula.response}” and “{x}”."
        )
        choices = ("Use both as error bars", f"{on_y}\t{on_x}"), ("Use those on y alone", on_y)
        return [Guess(text, "bars", choices[:1] if formula.agreement else choices)]
    if on_y and not formula.agreement:
        text = f"“{on_y}” seems to be the uncertainty of “{formula.response}”."
        return [Guess(text, "bars", (("Use it as error bars", on_y),))]
    if on_x:
        text = f"“{on_x}” seems to be the uncertainty of “{x}”."
        return [Guess(text, "bars", (("Use it as error bars on x", f"\t{on_x}"),))]
    return []


def offered_bars(choice: str) -> dict[str, str]:
    """Return the column for each axis that a choice of `_bars_on_offer` names."""
    return {axis: name for axis, name in zip("yx", choice.split("\t"), strict=False) if name}


def _pooled_blocks(analysis: Analysis, used: set[str | None]) -> list[Guess]:
    """Return a warning if one fit runs through blocks that the file keeps apart."""
    table = analysis.table
    if not table.groups or table.groups != table.names()[0] or table.groups in used:
        return []
    count = len(np.unique(analysis.model.values(table.groups)))
    text = f"This one fit pools the file's {count} groups in “{table.groups}”, which may differ."
    return [Guess(text, "by", (("Fit each", table.groups),), doubtful=True)] if count > 1 else []


def _codes(column: Column) -> str:
    codes = " or ".join(f"{code:g}" for code in column.codes)
    return (
        f"“{column.name}” is {codes} in {plural(len(column.coded), 'row')}, which looks like a "
        "code for a missing value"
    )


def _unread(analysis: Analysis) -> list[Guess]:
    """Return warnings on columns that were probably meant as x or y, and why they could not be."""
    table = analysis.table
    formula = analysis.model.formula
    found = []
    after = table.names().index(formula.response)
    for position, column in enumerate(table.columns):
        wanted = not formula.terms or position > after
        if column.unread:
            if column.name in analysis.model.encoding.terms:
                use = "It is used as categories."
            else:
                use = "It is not in this fit."
            found.append(Guess(f"{column.unread} {use}", doubtful=True))
        elif wanted and column.name not in analysis.model.encoding.terms and _looks_numeric(column):
            example = next(level for level in column.levels if _STARTS_WITH_DIGIT.match(level))
            text = (
                f"“{column.name}” is not in this fit: cells such as “{example[:40]}” or "
                f"“{column.levels[-1][:40]}” could not all be read as numbers or times."
            )
            found.append(
                Guess(text, "numbers", (("Read what numbers it has", column.name),), doubtful=True)
            )
    if not formula.terms and len(table.columns) > 1:
        text = (
            f"No predictor is in this fit, so it gives only the level of “{formula.response}”. "
            "Choose one."
        )
        found.append(Guess(text, doubtful=True))
    return found


def _looks_numeric(column: Column) -> bool:
    levels = column.levels[:200]
    numeric = [level for level in levels if _STARTS_WITH_DIGIT.match(level)]
    return len(levels) > 2 and 2 * len(numeric) > len(levels)


def with_options(guess: Guess) -> str:
    """Return the text of a guess, followed by its choices as options of the command."""
    if guess.option == UNSURE:
        return f"{guess.text} (--cells, --sheet)"
    ways = [f"{label}: {_as_flags(guess.option, value)}" for label, value in guess.choices]
    return f"{guess.text} ({'. '.join(ways)})" if ways else guess.text


def _as_flags(option: str, value: str) -> str:
    if option == "bars":
        flags = {"y": "--sd", "x": "--x-sd"}
        return " ".join(
            f"{flags[axis]} {shlex.quote(name)}" for axis, name in offered_bars(value).items()
        )
    flag = "--" + _FLAGS.get(option, option).replace("_", "-")
    return f"{flag} {shlex.quote(value)}" if value else flag
