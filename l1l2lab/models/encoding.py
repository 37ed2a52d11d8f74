"""From values of the predictors to the named columns of X."""

from collections.abc import Callable
from itertools import product

import numpy as np

from l1l2core import InputError
from l1l2core.validation import Floats

from ..reading.limits import enforce
from ..reading.table import Table
from ..spec.formula import Formula, Term
from ..spec.transforms import Transform


class Encoding:
    """An encoding turns values of the predictors into the columns of X.

    `blocks` holds the columns of each term, then of each interaction, by its label.
    """

    def __init__(self, table: Table, formula: Formula, values: Callable[[str], Floats]) -> None:
        self.table, self.formula = table, formula
        self.terms = {term.column: term for term in formula.terms}
        self.levels = {
            t.column: np.unique(values(t.column)) for t in formula.terms if t.form == "category"
        }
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

    def _append(self, labels: list[str]) -> slice:
        self.names += labels
        return slice(len(self.names) - len(labels), len(self.names))

    def level_names(self, name: str) -> dict[str, float]:
        """Return the levels of a category in order. The first is the baseline."""
        return self.table[name].level_names(self.levels[name])

    def _dummies(self, name: str, main: bool) -> dict[str, float]:
        # Without an intercept, the first category keeps all of its levels.
        whole = main and not self.formula.intercept and name == next(iter(self.levels))
        levels = list(self.level_names(name).items())
        return dict(levels if whole else levels[1:])

    def _labels(self, term: Term, main: bool) -> list[str]:
        name = term.column
        if term.form != "category":
            base = Transform(term.form).label(name)
            return [base] + [f"{base}^{power}" for power in range(2, term.degree + 1)]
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
        return x if term.degree == 1 else x ** np.arange(1, term.degree + 1)

    def encode(self, values: dict[str, Floats], count: int) -> Floats:
        """Return the unweighted rows of X for these values of the predictors."""
        X = np.ones((count, len(self.names)), order="F")
        with np.errstate(over="ignore", invalid="ignore"):  # Design names the overflow
            for term, columns in zip(self.formula.terms, self.term_columns, strict=True):
                X[:, columns] = self._block(term, values, True)
            for pair in self.formula.interactions:
                first, second = (self._block(self.terms[name], values, False) for name in pair)
                products = first[:, :, None] * second[:, None, :]
                X[:, self.blocks[" × ".join(pair)]] = products.reshape(count, -1)
        return X
