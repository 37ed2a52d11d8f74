"""From a table and a spec to a weighted design matrix."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from l1l2core import Design, InputError, guard_weights, leverage_constants
from l1l2core.curves.catalogue import CURVES, curve_for
from l1l2core.curves.curve import Curve
from l1l2core.curves.wording import in_plain_words, on_log_doses
from l1l2core.guarantees.bounds import SupportConstants, support_constants
from l1l2core.guarantees.leverage.constants import LeverageConstants
from l1l2core.inference.checks.far_rows import Distances, robust_distances
from l1l2core.lazy import lazy
from l1l2core.linalg import median, spread_sample
from l1l2core.shapes import LINEAR, Shape
from l1l2core.validation import LARGEST_RESPONSE, CollinearError, Floats, Indices

from ..common.phrases import row_list
from ..common.progress import report_share
from ..common.stages import CACHE, stage
from ..question.roles import naming_column
from ..reading.limits import enforce
from ..reading.memory import memory_of_fits, needs_memory
from ..reading.table import Table, positions_among
from ..reading.time_columns import is_time
from ..spec.formula import CurveChoice, Formula, Term
from ..spec.spec import Spec
from ..spec.transforms import Transform
from .encoding import Encoding
from .selected import ModelInputs, Part, SelectedRows

STAND_IN, _LARGEST_X = 1e100, 1e300
_ROWS_A_CELL, _MOST_CELLS = 3, 100

# A search holds a dozen more copies of a column, which beyond this would not fit in 4 GB.
MOST_SEARCHED_ROWS, _NO_SEARCH_SECONDS = 8_000_000, 1e-6


class Model(SelectedRows):
    """The second stage of an analysis: the rows in use as X and y, with their weights.

    A linear model has a `design`, which is X with each row times `root_weights`. For a curve, X
    holds the predictors.
    """

    def __init__(self, inputs: ModelInputs, part: Part | None = None) -> None:
        super().__init__(inputs, part)
        table, formula = self.edited, self.formula
        self.y = self.response(self.used)
        self.curve = curve_of(formula)
        self.shape: Shape = self.curve or LINEAR
        encoded = replace(formula, intercept=False) if self.curve else formula
        origin = self.start if self.curve and self.curve.has_a_start else 0.0
        encoding = Encoding(table, encoded, self.values, inputs.baseline, origin)
        p = len(self.curve.names if self.curve else encoding.names)
        enforce("MAX_CELLS", p * len(self.y), "The design has {} cells", "Use fewer predictors")
        # The other groups will follow, with as many coefficients.
        needs_memory(self.source.memory + memory_of_fits(len(table.rows), p))
        X = encoding.encode({name: self.values(name) for name in encoding.terms}, len(self.y))
        self.encoding, self.X, self._plain_design = self._of_full_rank(encoding, X)
        self.names = list(self.curve.names) if self.curve else self.encoding.names
        self._weigh(inputs.guard and self.has_theorems)

    @property
    def start(self) -> float:
        """The x at which this trace began: 0, unless its first reading is long after that."""
        name = self.formula.terms[0].column
        x = self.values(name, self.usable)
        is_from_zero = self.edited[name].kind == "number" and 0 <= x.min() <= np.ptp(x) / 10
        return 0.0 if is_from_zero or self.formula.terms[0].form != "linear" else float(x.min())

    def _of_full_rank(
        self, encoding: Encoding, X: Floats
    ) -> tuple[Encoding, Floats, Design | None]:
        """Leave out what follows from the other predictors. Return any design made on the way."""
        if X.size and not max(X.max(), -X.min()) <= _LARGEST_X and np.isfinite(X).all():
            raise InputError(
                f"A predictor goes beyond ±{_LARGEST_X:g}, where sums overflow. Give it in "
                "larger units, or correct that cell."
            )
        if self.curve or len(encoding.terms) < 2:
            return encoding, X, None
        try:
            return encoding, X, Design(X, encoding.names)
        except CollinearError:
            encoding = encoding.without_redundant(X)
            assert encoding.redundant
            return encoding, X[:, encoding.redundant.is_kept], None

    @classmethod
    def of(cls, table: Table, spec: Spec) -> "Model":
        return cls(ModelInputs.of(table, spec))

    def _weigh(self, is_guarded: bool) -> None:
        """Set the weights. `precision` is the root of each row's inverse variance, of mean 1."""
        self._effective_root: Floats | None = None
        formula, bar = self.formula, self.formula.bars.y
        is_one_bar = isinstance(bar, float) and formula.response_form == "linear"
        self.weighted = bool(formula.weights or formula.spread or (bar and not is_one_bar))
        if self.weighted:
            root = self._with_the_spread(self.given_root(self.used), self.X)
            squares = np.square(root / root.max())
            if self.curve:  # The order of the rows must not change even the last digit of a search.
                squares.sort()
            self.precision_unit: float = root.max() * np.sqrt(np.mean(squares))
            self.precision: Floats = root / self.precision_unit
        else:
            self.precision_unit = 1 / bar if isinstance(bar, float) else 1.0
            self.precision = np.broadcast_to(1.0, len(self.y))
        self.guard = guard_weights(self._design_with(self.precision)) if is_guarded else None
        self.root_weights = self.precision if self.guard is None else self.precision * self.guard
        if self.is_linear:
            self.design = self._design_with(self.root_weights)

    def _design_with(self, root: Floats) -> Design:
        is_plain = root is self.precision and not self.weighted
        if is_plain and self._plain_design:
            return self._plain_design
        return Design(self.X if is_plain else self.X * root[:, None], self.names)

    def _reweighted(self, root: Floats, unit: float, **more: object) -> "Model":
        """Return a copy with other weights, and without what was worked out from the old ones."""
        model = copy(self)
        vars(model).pop(CACHE, None)
        vars(model).pop("_weights_by_level", None)
        vars(model).update(precision=root, root_weights=root, precision_unit=unit, **more)
        if self.is_linear:
            vars(model).update(design=self._design_with(root))
        return model

    @property
    def fixed(self) -> dict[str, float]:
        return self.formula.fixed_in(self.formula.curve) if self.formula.curve else {}

    @property
    def is_linear(self) -> bool:
        """Whether the model is linear in its coefficients, and so has a design."""
        return self.curve is None

    @property
    def has_theorems(self) -> bool:
        """Whether the fits are convex ones of measured values, and so have proofs."""
        return self.is_linear and not (self.formula.has_x_errors or self.is_censored)

    @property
    def bar(self) -> float | None:
        """The length of every error bar once the rows are weighted, if there are bars."""
        return 1 / self.precision_unit if self.formula.bars.y else None

    def y_bars(self, positions: Indices) -> Floats:
        """Return the error bars on y, on the scale of the fit."""
        bars = self._bars(self.formula.bars.y, positions)
        if self.formula.response_form == "linear":
            return bars
        y = self.values(self.formula.response, positions)
        bars = bars * self.formula.transform.steepness(y)
        if not (np.isfinite(bars) & (bars > 0)).all():
            raise InputError(
                f"An error bar cannot be carried over to {self.formula.response_label} where the "
                "response is 0. Filter those rows, or fit the response as it is."
            )
        return bars

    def x_bars(self, positions: Indices) -> Floats:
        return self._bars(self.formula.bars.x, positions)

    def _bars(self, given: str | float | None, positions: Indices) -> Floats:
        if isinstance(given, str):
            return self.values(given, positions)
        return np.full(len(positions), given or 0.0)

    def given_root(self, positions: Indices) -> Floats:
        """Return the root of each row's inverse variance, as far as the user has given it."""
        if self._effective_root is not None:
            at = self.used.searchsorted(positions).clip(max=len(self.used) - 1)
            root = self._effective_root
            return np.where(self.used[at] == positions, root[at], np.median(root))
        if self.formula.weights:
            return (
                np.sqrt(self.values(self.formula.weights, positions)) ** self.formula.weight_power
            )
        return 1 / self.y_bars(positions) if self.formula.bars.y else np.ones(len(positions))

    def with_effective_bars(self, root: Floats, bar: float) -> "Model":
        """Return the model with the weights that errors in x give it, at a fitted slope."""
        is_uneven = bool(np.ptp(root) > 1e-9)
        return self._reweighted(root, 1 / bar, weighted=is_uneven, _effective_root=root / bar)

    @property
    def is_straight_line(self) -> bool:
        return self.names == ["intercept", self.only_predictor]

    @property
    def has_levels(self) -> bool:
        """Whether some predictor is a category."""
        return bool(self.encoding.levels)

    @property
    def is_of_treatments(self) -> bool:
        """Whether every predictor is a category, so that there is no shape and no series."""
        return 0 < len(self.encoding.levels) == len(self.encoding.terms)

    @lazy
    def cells(self) -> Indices:
        """For each row, the set of rows that may share a spread.

        Those are the combinations of the levels if they are well filled, and else one category's.
        """
        columns = [self.values(name) for name in self.encoding.levels] or [np.zeros(len(self.y))]
        each = [np.unique(column, return_inverse=True)[1] for column in columns]
        combined = each[0]
        for codes in each[1:]:
            combined = np.unique(combined * len(codes) + codes, return_inverse=True)[1]
        is_filled = np.median(np.bincount(combined)) >= _ROWS_A_CELL
        codes = combined if is_filled and combined.max() < _MOST_CELLS else each[0]
        return codes if codes.max() < _MOST_CELLS else np.zeros_like(codes)

    @property
    def is_over_time(self) -> bool:
        """Whether x is time. The job says so, and without one the only predictor does."""
        if self.formula.job:
            return self.formula.job == "time" or self.formula.asks_for_a_rate
        return self.only_predictor is not None and is_time(self.table[self.only_predictor])

    def in_precision_unit(self, unit: float) -> "Model":
        """Return the model with weights in this unit, so that they compare with other groups'."""
        root = self.precision * (self.precision_unit / unit)
        return self._reweighted(root, unit, weighted=self.weighted or unit != 1)

    def _with_the_spread(self, root: Floats, X: Floats) -> Floats:
        if spread := self.formula.spread:
            slopes = dict(zip(self.formula.spread_terms, spread.direction, strict=True))
            direction = tuple(slopes.get(name, 0.0) for name in self.names)
            root = root / replace(spread, direction=direction).sd(X, self.shape)
        return root

    def precision_at(self, values: dict[str, Floats], X: Floats) -> Floats:
        """Return the root of the weight of each new case.

        Weights from another column are interpolated along x, or else taken to be typical.
        """
        if not self.weighted:
            return np.ones(len(X))
        formula, x = self.formula, self.only_predictor
        name, power = formula.weights, formula.weight_power
        if formula.bars.columns and not formula.has_x_errors and formula.response_form == "linear":
            name, power = formula.bars.columns[0], -2
        if not formula.gives_weights:
            root = np.ones(len(X))
        elif name is not None and name in values:
            root = np.sqrt(values[name].clip(self.values(name).min() / 1e6)) ** power
        elif x is None:
            return np.ones(len(X))
        else:
            root = np.exp(np.interp(values[x], *self._weights_by_level))
        return self._with_the_spread(root, X) / self.precision_unit

    @lazy
    def _weights_by_level(self) -> tuple[Floats, Floats]:
        assert self.only_predictor
        levels, at = np.unique(self.values(self.only_predictor), return_inverse=True)
        return levels, np.bincount(at, np.log(self.given_root(self.used))) / np.bincount(at)

    def response(self, positions: Indices) -> Floats:
        y = self.values(self.formula.response, positions)
        if self.formula.response_form != "linear":
            return self.formula.transform(y).clip(-STAND_IN, STAND_IN)
        # Squares of a larger value overflow, and the robust fits feel only its sign.
        return (
            np.where(np.abs(y) > LARGEST_RESPONSE, np.sign(y) * STAND_IN, y)
            if self.stands_in
            else y
        )

    @property
    def fitted_sides(self) -> Floats:
        """The sides of the rows in use on the scale of the fit, where 1/y turns them over."""
        y, transform = self.values(self.formula.response), self.formula.transform
        turns = transform(y + 1e-6 * np.abs(y)) < transform(y)
        return np.where(turns, -1, 1) * self.sides(self.used)

    def unfitted(self, values: Any) -> Floats:
        """Return values on the scale of the fit in the response's own units."""
        if self.formula.response_form == "linear":
            return np.asarray(values, float)
        return self.formula.transform.back(values, self.side(self.formula.response))

    def side(self, name: str) -> float:
        return -1.0 if median(spread_sample(self.values(name)))[0] < 0 else 1.0

    @lazy
    def stands_in(self) -> bool:
        """Whether some responses are so large that they are fitted as ±STAND_IN."""
        y = self.values(self.formula.response, self.usable)
        if self.formula.response_form != "linear" or max(y.max(), -y.min()) <= LARGEST_RESPONSE:
            return False
        if np.median(np.abs(y)) > 1e-20 * STAND_IN:
            raise InputError(
                f"“{self.formula.response}” goes beyond ±{LARGEST_RESPONSE:g}, where squares "
                "overflow. Give it in larger units, or declare the code for missing (--missing)."
            )
        return True

    def encode_rows(self, positions: Indices) -> Floats:
        values = {name: self.values(name, positions) for name in self.encoding.terms}
        return self.encoding.encode(values, len(positions))

    @property
    def only_predictor(self) -> str | None:
        """The one number column that every term comes from, if there is one."""
        terms = self.encoding.terms
        return next(iter(terms)) if len(terms) == 1 and not self.encoding.levels else None

    @lazy
    def on_log_axis(self) -> bool:
        """For a logged predictor, and for a curve's doses or other x that span decades."""
        if (name := self.only_predictor) is None:
            return False
        if self.curve is None or self.encoding.terms[name].form != "linear":
            return Transform(self.encoding.terms[name].form).is_log
        x = self.values(name)
        positive = np.unique(spread_sample(x[x > 0]))
        spans = (
            len(positive) > 2
            and positive[-1] > 300 * positive[0]
            and np.median(positive) < positive[-1] / 8
        )
        return bool(x.min() >= 0 and (self.curve.on_doses or spans))

    def row_names(self, rows: Sequence[int] | Indices, most: int = 12) -> str:
        """Return words such as "rows 3 and 8", "row 3 (Spain)" or "well C2"."""
        if self.edited.plate:
            return row_list(self.wells(rows), most).replace("row", "well", 1)
        return row_list([*self.row_labels(list(rows[:most])), *rows[most:]], most)

    def row_labels(self, rows: list[int]) -> list[str]:
        """Return each row's number, with its well, its own name or its cell if it has one."""
        table, name = self.edited, self.inputs.label or naming_column(self.edited)
        labels = []
        for row, at in zip(rows, table.positions(rows).tolist(), strict=True):
            own = [table[str(name)].shown(at) if name in table.names() else ""]
            if table.plate:
                own = [table["well"].shown(at)]
            elif table.origins is not None:
                own.append(f"cell {table.cell_of(at)}")
            text = ", ".join(filter(None, own))
            labels.append(f"{row} ({text})" if text else str(row))
        return labels

    def wells(self, rows: Sequence[int] | Indices) -> list[str]:
        return [self.edited["well"].shown(at) for at in self.edited.positions(list(rows))]

    def positions(self, rows: tuple[int, ...]) -> Indices:
        """Return where the file's `rows` lie among the rows in use."""
        return positions_among(self.rows, rows, "among the rows in use")

    @lazy
    def distances(self) -> Distances:
        """How far out in x each row is. Powers are left out: their ends are always far."""
        terms = zip(self.formula.terms, self.encoding.term_columns, strict=True)
        numbers = (at for term, at in terms if term.form != "category" and self.is_linear)
        columns = [at.start for at in numbers if at.stop > at.start]
        # A view where the columns are adjacent, as they mostly are.
        adjacent = columns and columns[-1] - columns[0] == len(columns) - 1
        return robust_distances(
            self.X[:, slice(columns[0], columns[-1] + 1) if adjacent else columns]
        )

    @property
    def is_searchable(self) -> bool:
        return self.has_theorems and len(self.y) <= MOST_SEARCHED_ROWS

    def certificate(self, time_limit: float) -> LeverageConstants:
        """Return the bracket on m(X) that a search with this budget finds."""
        return self._certificate(time_limit if self.is_searchable else _NO_SEARCH_SECONDS)

    @stage(keep=64)
    def support(self, wrong: tuple[int, ...], time_limit: float) -> SupportConstants:
        """Return the theorems' constants for wrong responses at these positions."""
        constants = self.certificate(time_limit)
        return support_constants(self.design, np.array(wrong, np.intp), constants)

    @stage(keep=3)
    def _certificate(self, seconds: float) -> LeverageConstants:
        def progress(share: float, low: int, high: int) -> None:
            report_share(f"Searching: m(X) is between {low:,} and {high:,} so far", share)

        found = leverage_constants(self.design, seconds, progress=progress)
        progress(1, found.m_lower, found.m_upper)
        return found


def curve_of(formula: Formula) -> Curve | None:
    if formula.curve is None:
        return None
    if (
        not formula.terms
        or formula.interactions
        or any(t.form == "category" or t.degree > 1 or t.seasons for t in formula.terms)
    ):
        raise InputError(
            "A curve needs a number predictor, with no categories, polynomial, season or "
            "interaction. Choose one (--x); for a curve a group, use --by."
        )
    return chosen_curve(formula.curve, tuple(term.column for term in formula.terms))


def chosen_curve(choice: CurveChoice, predictors: tuple[str, ...]) -> Curve:
    if choice.log_base > 0 and choice.shape == "sigmoid":
        return on_log_doses(choice.log_base)
    if choice.is_descriptive and choice.shape in CURVES:
        return in_plain_words(choice.shape)
    return curve_for(choice.shape, predictors)


def generating_formula(table: Table) -> Formula:
    """Return the formula under which a generated table's `truth` is the true coefficients."""
    *predictors, response = table.names()
    if table.recipe and table.recipe.design in CURVES:
        return Formula(response, (Term("x"),), curve=CurveChoice(table.recipe.design))
    degree = len(table.truth) - 1 if len(predictors) == 1 else 1
    return Formula(response, tuple(Term(name, degree=degree) for name in predictors))
