"""From values of the predictors to the named columns of X."""

from collections.abc import Callable, Mapping
from copy import copy
from dataclasses import replace
from itertools import product

import numpy as np

from l1l2core import InputError
from l1l2core.redundancy import Redundant, redundant_columns
from l1l2core.seasons import waves
from l1l2core.validation import Floats

from ..reading.limits import enforce
from ..reading.table import Table
from ..reading.values.time_units import time_text
from ..spec.formula import Formula, Term
from ..spec.transforms import Transform
from .seasons import seasons_of


class Encoding:
    """An encoding turns values of the predictors into the columns of X.

    `blocks` holds the columns of each term, then of each interaction, by its label. A category
    that has the level `baseline` starts with it. A curve's time counts from `origin`.

    Columns that are `redundant` are in `full_names` alone, and so a block can be empty.
    """

    def __init__(
        self,
        table: Table,
        formula: Formula,
        values: Callable[[str], Floats],
        baseline: str | None = None,
        origin: float = 0.0,
    ) -> None:
        self.table = table
        self.formula = formula
        self._baseline = baseline
        self.origin = origin
        self.terms = {term.column: term for term in formula.terms}
        self.levels = {
            t.column: np.unique(values(t.column)) for t in formula.terms if t.form == "category"
        }
        self.seasons = [each for t in formula.terms for each in seasons_of(t, table[t.column])]
        if self.seasons and (len(formula.terms) > 1 or formula.terms[0].form != "linear"):
            raise InputError(
                "A season needs one predictor, as it is. Choose that alone, or drop the season."
            )
        self.names = ["intercept"] if formula.intercept else []
        self.term_columns = [self._append(self._labels(term, True)) for term in formula.terms]
        self.blocks = {t.column: at for t, at in zip(formula.terms, self.term_columns, strict=True)}
        for pair in formula.interactions:
            if len(set(pair) & set(self.terms)) != 2:
                raise InputError("An interaction needs two different predictors. Choose both.")
            labels = product(*(self._labels(self.terms[name], False) for name in pair))
            self.blocks[" × ".join(pair)] = self._append([" × ".join(each) for each in labels])
        if not self.names:
            raise InputError("The model is empty. Choose a predictor or keep the intercept.")
        enforce(
            "MAX_TERMS", len(self.names), "The model has {} coefficients", "Use fewer predictors"
        )
        self._full_columns, self.full_blocks = self.term_columns, self.blocks
        self.full_names = self.names
        self.redundant: Redundant | None = None

    def without_redundant(self, X: Floats) -> "Encoding":
        """Return the encoding without the columns of X that follow from the others."""
        in_pairs = {name for pair in self.formula.interactions for name in pair}
        lone = [at for name, at in self.blocks.items() if name in self.terms.keys() - in_pairs]
        other, found = copy(self), redundant_columns(X, lone)
        before = np.append(0, found.is_kept.cumsum()).tolist()
        other.redundant = found
        other.names = [name for name, kept in zip(self.names, found.is_kept, strict=True) if kept]
        other.term_columns = [slice(before[at.start], before[at.stop]) for at in self.term_columns]
        other.blocks = {
            name: slice(before[at.start], before[at.stop]) for name, at in self.blocks.items()
        }
        return other

    def has_columns(self, name: str) -> bool:
        """Return whether a term or an interaction is in the fit, and not wholly redundant."""
        return self.blocks[name].stop > self.blocks[name].start

    def partners(self, name: str) -> list[str]:
        """Return the predictors that this one interacts with."""
        pairs = (pair for pair in self.formula.interactions if name in pair)
        return [other for pair in pairs for other in pair if other != name]

    def _append(self, labels: list[str]) -> slice:
        self.names += labels
        return slice(len(self.names) - len(labels), len(self.names))

    def level_names(self, name: str) -> dict[str, float]:
        """Return the levels of a category in order. The first is the baseline."""
        levels = self.table[name].level_names(self.levels[name])
        if self._baseline in levels:
            return {self._baseline: levels[self._baseline]} | levels
        return levels

    def _dummies(self, name: str, main: bool) -> dict[str, float]:
        # Without an intercept, the first category keeps all of its levels.
        whole = main and not self.formula.intercept and name == next(iter(self.levels))
        levels = list(self.level_names(name).items())
        return dict(levels if whole else levels[1:])

    def _labels(self, term: Term, main: bool) -> list[str]:
        name = term.column
        if term.form != "category":
            base = Transform(term.form).label(name)
            if self.origin:
                is_a_date = (column := self.table[name]).kind == "date"
                start = time_text(self.origin, column.unit) if is_a_date else f"{self.origin:.12g}"
                base = f"({name} since {start})"
            powers = [base] + [f"{base}^{power}" for power in range(2, term.degree + 1)]
            return powers + [label for each in self.seasons for label in each.labels]
        count = len(self.levels[name])
        enforce(
            "MAX_LEVELS",
            count,
            f"There are {{}} levels in “{name}”",
            "Merge levels or leave it out",
        )
        if not self._dummies(name, main):
            raise InputError(f"“{name}” has one level, which explains nothing. Leave it out.")
        return [f"{name}: {level}" for level in self._dummies(name, main)]

    def _block(self, term: Term, values: dict[str, Floats], main: bool) -> Floats:
        x = values[term.column][:, None]
        if term.form == "category":
            return x == list(self._dummies(term.column, main).values())
        if term.form != "linear":
            if not (transform := Transform(term.form)).takes(x).all():
                raise InputError(
                    f"“{term.column}” must be positive, because {transform.label('it')} is used."
                )
            x = transform(x)
        x = x - self.origin if self.origin else x
        powers = x if term.degree == 1 else x ** np.arange(1, term.degree + 1)
        cycles = [
            waves(x[:, 0], each.period, range(1, each.harmonics + 1)) for each in self.seasons
        ]
        return np.hstack([powers, *cycles]) if cycles else powers

    def encode(self, values: dict[str, Floats], count: int) -> Floats:
        """Return the unweighted rows of X for these values of the predictors."""
        X = self.in_full(values, count, {})
        return X if self.redundant is None else X[:, self.redundant.is_kept]

    def reduced(self, full: Floats) -> Floats:
        """Return rows without the redundant columns. One that needs an empty cell is NaN."""
        if self.redundant is None:
            return full
        is_known = self.redundant.determines(full)
        return np.where(is_known[:, None], full[:, self.redundant.is_kept], np.nan)

    def in_full(self, values: dict[str, Floats], count: int, held: Mapping[str, Floats]) -> Floats:
        """Return rows with a column for each of `full_names`.

        A category without values is averaged over its levels. A number without any has the columns
        that are `held`.
        """

        def block(term: Term, main: bool) -> Floats:
            name = term.column
            if name in values:
                return self._block(term, values, main)
            if name in self.levels:
                return np.full((1, len(self._dummies(name, main))), 1 / len(self.levels[name]))
            return held[name][None]

        X = np.ones((count, len(self.full_names)), order="F")
        with np.errstate(over="ignore", invalid="ignore"):  # Design names the overflow
            for term, columns in zip(self.formula.terms, self._full_columns, strict=True):
                X[:, columns] = block(term, True)
            for pair in self.formula.interactions:
                first, second = (block(self.terms[name], False) for name in pair)
                products = first[:, :, None] * second[:, None, :]
                X[:, self.full_blocks[" × ".join(pair)]] = products.reshape(
                    len(products), first.shape[1] * second.shape[1]
                )
        return X

    def means(self, values: Callable[[str], Floats]) -> dict[str, Floats]:
        """Return each number predictor's columns at its mean, taken after any transform."""
        found = {}
        for name, term in self.terms.items():
            if name not in self.levels:
                mean = self._block(replace(term, degree=1), {name: values(name)}, True).mean()
                found[name] = mean ** np.arange(1, term.degree + 1)
        return found
