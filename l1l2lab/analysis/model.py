"""From a table and the settings to a weighted design matrix."""

from dataclasses import replace

import numpy as np

from l1l2core import Design, InputError, guard_weights, leverage_constants
from l1l2core.guarantees.leverage.bracket import Progress
from l1l2core.guarantees.leverage.constants import LeverageConstants, tighter_of
from l1l2core.inference.checks.far_rows import Distances, robust_distances
from l1l2core.inference.sandwich import cluster_codes
from l1l2core.shapes import Linear, Shape
from l1l2core.validation import LARGEST_RESPONSE, Floats, Indices

from ..reading.limits import enforce
from ..reading.table import Table, positions_among
from .encoding import Encoding
from .lazy import Memo, lazy
from .rows import corrected, matching, mistyped, usable
from .settings import Formula, Settings, Term

FIRST_SEARCH_SECONDS = 2.0
STAND_IN = 1e100

# A search holds a dozen more copies of a column, which beyond this would not fit in 4 GB.
MOST_SEARCHED_ROWS, _NO_SEARCH_SECONDS = 8_000_000, 1e-6


def model_inputs(settings: Settings) -> tuple[object, ...]:
    """The settings that a Model depends on."""
    injection, remedies = settings.injection, replace(settings.remedies, errors="classical")
    wrong_x = injection.wrong_x and (injection.wrong_x, injection.seed)
    return settings.formula, settings.selection, remedies, settings.guard, wrong_x


class Model:
    """The rows in use as X and y. `design` is X with each row times `root_weights`.

    `source` is the table as it was read, and `table` has the changed cells. Of its positions,
    `pool` holds those that could be fitted; `used` leaves out the rows that were set `aside`.
    """

    def __init__(self, source: Table, settings: Settings) -> None:
        self.source, self.inputs, self.remedies = source, model_inputs(settings), settings.remedies
        terms = (
            replace(t, degree=t.degree + self.remedies.raised.count(t.column))
            for t in settings.formula.terms
        )
        self.formula = formula = replace(settings.formula, terms=tuple(terms))
        table = corrected(source, settings.selection.corrections)
        self.table = table = mistyped(table, formula, settings.injection)
        keep = matching(table, settings.selection.where)
        self.n_filtered = len(keep) - int(keep.sum())
        self._faults = usable(table, formula, keep, self.remedies.cluster)
        if self.remedies.cluster:
            cluster_codes(table[self.remedies.cluster].values[keep], int(keep.sum()))
        self.pool = self.used = np.flatnonzero(keep)
        aside = table.positions((*settings.selection.excluded, *self.remedies.left_out))
        self.aside = np.unique(aside[keep[aside]])
        if len(self.aside):
            keep[aside] = False
            self.used = np.flatnonzero(keep)
        if len(self.used) == 0:
            raise InputError("Every row is excluded. Bring some back.")
        self.rows = table.rows if keep.all() else table.rows[self.used]
        self.y = self.response(self.used)
        self.encoding = Encoding(table, formula, self.values)
        self.shape: Shape = Linear()
        self.names = self.encoding.names
        enforce(
            "MAX_CELLS",
            len(self.names) * len(self.y),
            "The design has {} cells",
            "Use fewer predictors",
        )
        self.X = self.encode_rows(self.used)
        self._weigh(settings.guard)
        self.constants: LeverageConstants | None = None
        self.searched_seconds, self.memo = 0.0, Memo()

    def _weigh(self, guard: bool) -> None:
        """`precision` is the root of each row's inverse variance, which has a mean of 1."""
        self.precision: Floats = np.broadcast_to(1.0, len(self.y))
        self.weighted = bool(self.formula.weights or self.remedies.spread)
        if self.weighted:
            given = self.values(self.formula.weights) if self.formula.weights else None
            root = self._relative_precision(given, self.X)
            self._precision_unit = root.max() * np.sqrt(np.mean(np.square(root / root.max())))
            self.precision = root / self._precision_unit
        self.design = Design(
            self.X * self.precision[:, None] if self.weighted else self.X, self.names
        )
        self.root_weights, self.guard = self.precision, None
        if guard:
            self.guard = guard_weights(self.design)
            self.root_weights = self.precision * self.guard
            self.design = Design(self.X * self.root_weights[:, None], self.names)

    def _relative_precision(self, given: Floats | None, X: Floats) -> Floats:
        root = np.ones(len(X)) if given is None else np.sqrt(given) ** self.formula.weight_power
        if spread := self.remedies.spread:
            slopes = dict(zip(self.remedies.spread_terms, spread.direction, strict=True))
            direction = tuple(slopes.get(name, 0.0) for name in self.names)
            root = root / replace(spread, direction=direction).sd(X)
        return root

    def precision_at(self, values: dict[str, Floats], X: Floats) -> Floats:
        """For new cases. Weights from another column are interpolated along x, or else typical."""
        if not self.weighted:
            return np.ones(len(X))
        name, x = self.formula.weights, self.only_predictor
        if name is None or name in values:
            given = None if name is None else values[name].clip(self.values(name).min() / 1e6)
        elif x is None:
            return np.ones(len(X))
        else:
            given = np.exp(np.interp(values[x], *self._weights_by_level))
        return self._relative_precision(given, X) / self._precision_unit

    @lazy
    def _weights_by_level(self) -> tuple[Floats, Floats]:
        assert self.only_predictor and self.formula.weights
        levels, at = np.unique(self.values(self.only_predictor), return_inverse=True)
        return levels, np.bincount(at, np.log(self.values(self.formula.weights))) / np.bincount(at)

    def values(self, name: str, positions: Indices | None = None) -> Floats:
        values, positions = self.table[name].values, self.used if positions is None else positions
        return values if len(positions) == len(values) else values[positions]

    def response(self, positions: Indices) -> Floats:
        y = self.values(self.formula.response, positions)
        if self.formula.log_response:
            return np.log(y)
        # Squares of a larger value overflow, and the robust fits feel only its sign.
        return (
            np.where(np.abs(y) > LARGEST_RESPONSE, np.sign(y) * STAND_IN, y)
            if self.stands_in
            else y
        )

    @lazy
    def stands_in(self) -> bool:
        """Whether some responses are so large that they are fitted as ±STAND_IN."""
        y = self.values(self.formula.response, self.pool)
        if self.formula.log_response or max(y.max(), -y.min()) <= LARGEST_RESPONSE:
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

    @property
    def n_dropped(self) -> int:
        return len(self.table.skipped) + sum(len(fault.positions) for fault in self._faults)

    def dropped(self, most: int | None = None) -> list[tuple[int, str]]:
        """The unusable rows, by the file's row number, each with its reason."""
        listed = list(self.table.skipped)
        for fault in self._faults:
            listed += [
                (int(self.table.rows[at]), fault.reason(at))
                for at in fault.positions[:most].tolist()
            ]
        return sorted(listed)[:most]

    def positions(self, rows: tuple[int, ...]) -> Indices:
        """Where the file's `rows` lie among the rows in use."""
        return positions_among(self.rows, rows, "among the rows in use")

    @lazy
    def distances(self) -> Distances:
        """How far out in x each row is. Powers are left out: their ends are always far."""
        terms = zip(self.formula.terms, self.encoding.term_columns, strict=True)
        columns = [place.start for term, place in terms if term.form != "category"]
        # A view where the columns are adjacent, as they mostly are.
        adjacent = columns and columns[-1] - columns[0] == len(columns) - 1
        return robust_distances(
            self.X[:, slice(columns[0], columns[-1] + 1) if adjacent else columns]
        )

    @property
    def is_searchable(self) -> bool:
        return self.design.n <= MOST_SEARCHED_ROWS

    def certificate(
        self, seconds: float = FIRST_SEARCH_SECONDS, progress: Progress | None = None
    ) -> LeverageConstants:
        """The bracket on m(X), kept with the design. It is searched again only for longer."""
        known, seconds = self.constants, seconds if self.is_searchable else _NO_SEARCH_SECONDS
        if known is None or (seconds > self.searched_seconds and known.m_lower < known.m_upper):
            found = leverage_constants(self.design, seconds, progress=progress)
            known = self.constants = found if known is None else tighter_of(known, found)
            self.searched_seconds = seconds
        return known


def generating_formula(table: Table) -> Formula:
    """The formula under which a generated table's `truth` is the true coefficients."""
    *predictors, response = table.names()
    degree = len(table.truth) - 1 if len(predictors) == 1 else 1
    return Formula(response, tuple(Term(name, degree=degree) for name in predictors))
