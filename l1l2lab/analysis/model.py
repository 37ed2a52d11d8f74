"""From a table and a choice of terms to a design matrix."""

from dataclasses import dataclass

import numpy as np

from l1l2core import Design, InputError, leverage_constants
from l1l2core.guarantees.leverage.bracket import Progress
from l1l2core.guarantees.leverage.constants import LeverageConstants, tighter_of
from l1l2core.inference.far_rows import far_rows
from l1l2core.validation import LARGEST_RESPONSE, Floats, Indices, as_count, require_choice

from ..reading.limits import enforce
from ..reading.table import Column, Table
from .lazy import lazy

FORMS = ("linear", "log", "category")
HIGHEST_DEGREE = 10
FIRST_SEARCH_SECONDS = 2.0


@dataclass(frozen=True)
class Term:
    """A predictor: its powers up to `degree`, its natural logarithm, or one dummy a level."""

    column: str
    form: str = "linear"
    degree: int = 1


@dataclass(frozen=True)
class Formula:
    """`weights` names a column of inverse variances."""

    response: str
    terms: tuple[Term, ...]
    intercept: bool = True
    weights: str | None = None


class Model:
    """The usable rows of a table as X and y. `design` is X with each row times `root_weights`."""

    def __init__(self, table: Table, formula: Formula) -> None:
        self.table, self.formula = table, formula
        self.used, self._faults = _usable_rows(table, formula)
        self.rows = table.rows[self.used]
        self.y = self.values(formula.response)
        self.levels = {
            term.column: np.unique(self.values(term.column))
            for term in formula.terms
            if term.form == "category"
        }
        self.names = ["intercept"] * formula.intercept
        self.term_columns = []
        for term in formula.terms:
            start = len(self.names)
            self.names += self._labels(term)
            self.term_columns.append(slice(start, len(self.names)))
        if not self.names:
            raise InputError("The model is empty. Choose a predictor or keep the intercept.")
        enforce(
            "MAX_TERMS", len(self.names), "The model has {} coefficients", "Use fewer predictors"
        )
        enforce(
            "MAX_CELLS",
            len(self.names) * len(self.y),
            "The design has {} cells",
            "Use fewer predictors",
        )
        self.X = self.encode({t.column: self.values(t.column) for t in formula.terms}, len(self.y))
        self.root_weights = np.ones(len(self.y))
        if formula.weights:
            weights = self.values(formula.weights)
            weights = weights / weights.max()
            self.root_weights = np.sqrt(weights / weights.mean())
        weighted = self.X * self.root_weights[:, None] if formula.weights else self.X
        self.design = Design(weighted, self.names)
        self.constants: LeverageConstants | None = None
        self.searched_seconds = 0.0

    def values(self, name: str) -> Floats:
        values = self.table[name].values
        return values if len(self.used) == len(values) else values[self.used]

    def level_names(self, name: str) -> dict[str, float]:
        """The levels of a category in sorted order; the first is the baseline."""
        column, codes = self.table[name], self.levels[name].tolist()
        if column.kind == "text":
            return dict(sorted((column.levels[int(code)], code) for code in codes))
        return {repr(code).removesuffix(".0"): code for code in codes}

    def _dummies(self, name: str) -> dict[str, float]:
        # Without an intercept, the first category keeps all of its levels.
        whole = not self.formula.intercept and name == next(iter(self.levels))
        return dict(list(self.level_names(name).items())[0 if whole else 1 :])

    def _labels(self, term: Term) -> list[str]:
        name = term.column
        if term.form == "category":
            count = len(self.levels[name])
            enforce(
                "MAX_LEVELS",
                count,
                f"There are {{}} levels in “{name}”",
                "Merge levels or leave it out",
            )
            if not self._dummies(name):
                raise InputError(f"“{name}” has one level, which explains nothing. Leave it out.")
            return [f"{name}: {level}" for level in self._dummies(name)]
        if term.form == "log":
            return [f"log({name})"]
        return [name] + [f"{name}^{power}" for power in range(2, term.degree + 1)]

    def encode(self, values: dict[str, Floats], count: int) -> Floats:
        """The unweighted rows of X for these values of the predictors."""
        X = np.ones((count, len(self.names)), order="F")
        for term, columns in zip(self.formula.terms, self.term_columns, strict=True):
            x = values[term.column][:, None]
            if term.form == "category":
                X[:, columns] = x == list(self._dummies(term.column).values())
            elif term.form == "log":
                if (x <= 0).any():
                    raise InputError(f"“{term.column}” must be positive, because its log is used.")
                X[:, columns] = np.log(x)
            else:
                with np.errstate(over="ignore"):  # Design names the overflow
                    X[:, columns] = x if term.degree == 1 else x ** np.arange(1, term.degree + 1)
        return X

    def typical_case(self) -> dict[str, str | float]:
        """The baseline level or the median of each predictor."""
        return {
            name: next(iter(self.level_names(name)))
            if name in self.levels
            else float(np.median(self.values(name)))
            for name in (term.column for term in self.formula.terms)
        }

    def encode_cases(self, cases: dict[str, list[str | float]]) -> Floats:
        """`encode` for new cases, whose categories are given by name."""
        values = {}
        for name, cells in cases.items():
            codes = self.level_names(name) if name in self.levels else None
            if codes is not None and not set(cells) <= set(codes):
                raise InputError(
                    f"A case has an unknown level of “{name}”. Choose one from the list."
                )
            values[name] = np.array(
                cells if codes is None else [codes[str(c)] for c in cells], float
            )
        return self.encode(values, min(map(len, values.values()), default=1))

    @property
    def only_predictor(self) -> str | None:
        """The one number column that every term comes from, if there is one."""
        columns = {term.column for term in self.formula.terms}
        return columns.pop() if len(columns) == 1 and not self.levels else None

    @property
    def n_dropped(self) -> int:
        return len(self.table.skipped) + len(self.table.rows) - len(self.used)

    def dropped(self, most: int | None = None) -> list[tuple[int, str]]:
        """The rows left out, by the file's row number, each with its reason."""
        listed = list(self.table.skipped)
        for column, positions, rule in self._faults:
            for position in positions[:most].tolist():
                listed.append((int(self.table.rows[position]), _reason(column, position, rule)))
        return sorted(listed)[:most]

    def positions(self, rows: tuple[int, ...]) -> Indices:
        """Where the file's `rows` lie among the rows in use."""
        absent = np.setdiff1d(np.array(rows, dtype=float), self.rows)
        if len(absent):
            raise InputError(f"Row {absent[0]:.0f} is not among the rows in use. Check the number.")
        return self.rows.searchsorted(np.array(rows, dtype=np.intp))

    @lazy
    def far_rows(self) -> Indices:
        """Positions of the rows far out in x. Powers are left out: their ends are always far."""
        terms = zip(self.formula.terms, self.term_columns, strict=True)
        return far_rows(
            self.X[:, [place.start for term, place in terms if term.form != "category"]]
        )

    def certificate(
        self, seconds: float = FIRST_SEARCH_SECONDS, progress: Progress | None = None
    ) -> LeverageConstants:
        """The bracket on m(X), kept with the design. It is searched again only for longer."""
        known = self.constants
        if known is None or (seconds > self.searched_seconds and known.m_lower < known.m_upper):
            found = leverage_constants(self.design, seconds, progress=progress)
            known = self.constants = found if known is None else tighter_of(known, found)
            self.searched_seconds = seconds
        return known


def _usable_rows(
    table: Table, formula: Formula
) -> tuple[Indices, list[tuple[Column, Indices, str]]]:
    """The positions to keep, and those lost to each column. Unused columns lose none."""
    needs = [(formula.response, "response")]
    for term in formula.terms:
        require_choice(term.form, "The form of a term", FORMS)
        as_count(term.degree, "The degree", 1, HIGHEST_DEGREE)
        if term.column == formula.response:
            raise InputError(f"“{term.column}” is the response, so it cannot be a predictor too.")
        needs.append((term.column, term.form))
    needs += [(formula.weights, "weight")] if formula.weights else []
    keep, faults = np.ones(len(table.rows), dtype=bool), []
    for name, use in needs:
        column = table[name]
        if column.problem:
            raise InputError(column.problem)
        if column.kind == "text" and use != "category":
            sample = f" such as “{column.levels[0]}”" if column.levels else ""
            raise InputError(f"“{name}” holds text{sample}, not numbers. Choose a number column.")
        if use == "weight" and (column.values < 0).any():
            row = table.rows[(column.values < 0).argmax()]
            raise InputError(f"The weight in row {row} is negative. Weights must be 0 or more.")
        if use == "response" and (huge := np.abs(column.values) > LARGEST_RESPONSE).any():
            raise InputError(
                f"“{name}” in row {table.rows[huge.argmax()]} is beyond ±{LARGEST_RESPONSE:g}, "
                "where squares overflow. Empty that cell, or put a smaller number such as 1e37 "
                "there."
            )
        good = column.values > 0 if use in ("log", "weight") else ~np.isnan(column.values)
        faults.append((column, np.flatnonzero(keep & ~good), use))
        keep &= good
    if not keep.any():
        column, positions, use = max(faults, key=lambda fault: len(fault[1]))
        reason = _reason(column, int(positions[0]), use)
        raise InputError(f"No usable row is left; in most, {reason}. Choose other columns.")
    return np.flatnonzero(keep), faults


def _reason(column: Column, position: int, use: str) -> str:
    cell = column.cell(position)
    if isinstance(cell, float):
        return f"“{column.name}” is {cell:g}, and a {use} needs a positive number"
    if cell:
        return f"“{column.name}” holds “{cell[:60]}”, which is not a {column.kind}"
    return f"“{column.name}” is missing"


def generating_formula(table: Table) -> Formula:
    """The formula under which a generated table's `truth` is the true coefficients."""
    *predictors, response = table.names()
    degree = len(table.truth) - 1 if len(predictors) == 1 else 1
    return Formula(response, tuple(Term(name, degree=degree) for name in predictors))
