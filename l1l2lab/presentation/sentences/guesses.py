"""The guesses of reading that bear on an analysis, each with the way to reverse it."""

import re
import shlex

import numpy as np

from ...analysis.analysis import Analysis
from ...analysis.choosing.defaults import uncertainty_of
from ...analysis.fit_set import FitSet
from ...analysis.phrases import plural
from ...reading.account import UNSURE
from ...reading.table import Column, Guess

_FLAGS = {"numbers": "number"}
_STARTS_WITH_DIGIT = re.compile(r"\W{0,2}[0-9]")


def all_guesses(fits: FitSet) -> list[Guess]:
    """Return the guesses that bear on any group's fit, each once."""
    return list(dict.fromkeys(guess for each in fits.fits.values() for guess in guesses(each)))


def guesses(analysis: Analysis) -> list[Guess]:
    table, formula = analysis.table, analysis.model.formula
    predictors = [*analysis.model.encoding.terms, *filter(None, [formula.weights])]
    filtered = (condition.column for condition in analysis.settings.selection.where)
    used = {formula.response, *predictors, *filtered, analysis.settings.label}
    found = [guess for guess in table.guesses if not guess.columns or used & set(guess.columns)]
    # Series side by side do harm only where one is fitted on another.
    found = [each for each in found if each.option != "series" or each.columns[0] in predictors]
    for column in (table[name] for name in dict.fromkeys(predictors) if table[name].codes):
        text = (
            f"{_codes(column)}, so "
            f"{'that row is' if len(column.coded) == 1 else 'those rows are'} dropped."
        )
        found.append(Guess(text, "as_written", (("Keep them as numbers", "codes"),)))
    response = table[formula.response]
    if response.codes:
        text = (
            f"{_codes(response)}, and fitted as "
            f"{'an outlier' if len(response.coded) == 1 else 'outliers'}."
        )
        found.append(
            Guess(
                text,
                "missing",
                tuple((f"Drop {code:g}", repr(code).removesuffix(".0")) for code in response.codes),
            )
        )
    if formula.weights is None:
        for column in table.columns:
            if column.name not in used and uncertainty_of(column, table) is response:
                text = (
                    f"“{column.name}” seems to be the uncertainty of “{response.name}”, and can "
                    "weight the fit."
                )
                found.append(Guess(text, "sd", (("Weight by it", column.name),)))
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
        found += _unread(analysis) + _pooled_blocks(analysis, used)
    return found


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
    flag = "--" + _FLAGS.get(guess.option, guess.option).replace("_", "-")
    ways = [
        f"{label}: {flag} {shlex.quote(value)}" if value else f"{label}: {flag}"
        for label, value in guess.choices
    ]
    return f"{guess.text} ({'. '.join(ways)})" if ways else guess.text
