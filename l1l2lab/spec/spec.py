"""Everything that a user can choose about an analysis. Rows go by the file's own numbers."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from l1l2core import InputError
from l1l2core.curves.response import LEVEL
from l1l2core.inference.errors import ERRORS
from l1l2core.noise.scale import PAPER_MULTIPLE
from l1l2core.noise.spread import Spread
from l1l2core.simulation.data import CONTAMINATIONS
from l1l2core.validation import as_between, as_count, as_size, require_choice

from .fits import FITS
from .transforms import Transform

HIGHEST_DEGREE, MOST_UNKNOWNS = 10, 5000
# A journal's column is 85 mm wide, and its page 175.
FIGURE_INCHES = {"column": 3.35, "text": 6.0, "page": 6.9}
LEGEND_PLACES = ("below", "right", "inside", "none")
AXES = ("x", "y")
PANELS = ("auto", "one", "each")
COMPARISONS = ("!=", "<=", ">=", "=", "<", ">")


@dataclass(frozen=True)
class Term:
    """A predictor: powers up to `degree` of its `Transform`, or for "category" a dummy a level."""

    column: str
    form: str = "linear"
    degree: int = 1


@dataclass(frozen=True)
class CurveChoice:
    """A curve's name or formula. With groups, those in `share` have one value for all."""

    shape: str
    fix: tuple[tuple[str, float], ...] = ()
    start: tuple[tuple[str, float], ...] = ()
    share: tuple[str, ...] = ()


@dataclass(frozen=True)
class Bars:
    """Error bars, as standard deviations: each a column, or one number for all rows.

    They are relative weights, unless they are `trusted` to give the size of the noise too.
    """

    y: str | float | None = None
    x: str | float | None = None
    trusted: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.y, str | None):
            as_between(self.y, "The error bar on y", 0)
        if not isinstance(self.x, str | None):
            as_size(self.x, "The error bar on x")

    @property
    def columns(self) -> list[str]:
        return [each for each in (self.y, self.x) if isinstance(each, str)]


@dataclass(frozen=True)
class Agreement:
    """x and y are two methods on the same samples. Without bars, these say how both err.

    `sd_ratio` is the sd of y's error over that of x's. With `constant_cv`, both grow with the
    level.
    """

    sd_ratio: float = 1.0
    constant_cv: bool = False

    def __post_init__(self) -> None:
        as_between(self.sd_ratio, "The ratio of the errors", 1e-9, 1e9)


@dataclass(frozen=True)
class Formula:
    """A row's inverse variance is its value of `weights`, to the `weight_power`.

    `interactions` are pairs of the terms' columns.
    """

    response: str
    terms: tuple[Term, ...]
    intercept: bool = True
    weights: str | None = None
    weight_power: int = 1
    response_form: str = "linear"
    interactions: tuple[tuple[str, str], ...] = ()
    curve: CurveChoice | None = None
    subtract_blank: bool = False
    bars: Bars = Bars()
    agreement: Agreement | None = None

    @property
    def has_x_errors(self) -> bool:
        return self.bars.x is not None or self.agreement is not None

    @property
    def gives_weights(self) -> bool:
        """Whether the user has said how the rows' noise compares."""
        return bool(self.weights or self.bars.y or self.agreement)

    @property
    def weighting_columns(self) -> list[str]:
        return [self.weights] if self.weights else self.bars.columns

    @property
    def response_label(self) -> str:
        return self.transform.label(self.response)

    @property
    def transform(self) -> Transform:
        return Transform(self.response_form)


@dataclass(frozen=True)
class Injection:
    """Noise and outliers added to the response. `planted` adds given amounts to given rows.

    In `wrong_x` rows, the first number predictor is made ten times too large.
    """

    noise: float = 0.0
    count: int = 0
    kind: str = "normal"
    size: float = 10.0
    seed: int = 0
    planted: tuple[tuple[int, float], ...] = ()
    wrong_x: int = 0

    def __post_init__(self) -> None:
        as_size(self.noise, "The noise sd")
        as_size(self.size, "The outlier size")
        as_count(self.count, "The number of outliers")
        as_count(self.wrong_x, "The number of errors in x")
        as_count(self.seed, "The seed")
        require_choice(self.kind, "The kind of outlier", CONTAMINATIONS)

    @property
    def active(self) -> bool:
        return bool(self.noise or self.count or self.planted or self.wrong_x)

    @property
    def undone(self) -> "Injection":
        """Nothing injected, with the kind, the size and the seed kept for the next time."""
        return replace(self, noise=0.0, count=0, planted=(), wrong_x=0)


@dataclass(frozen=True)
class Condition:
    """Keep the rows whose `column` compares so with `value`. Several "=" on a column mean any."""

    column: str
    comparison: str
    value: str

    def __str__(self) -> str:
        return f"{self.column} {self.comparison} {self.value}"


@dataclass(frozen=True)
class Correction:
    """A cell's new value; None empties it. The table keeps the old one."""

    row: int
    column: str
    value: float | str | None


@dataclass(frozen=True)
class Selection:
    where: tuple[Condition, ...] = ()
    excluded: tuple[int, ...] = ()
    corrections: tuple[Correction, ...] = ()


@dataclass(frozen=True)
class Remedies:
    """What was done about failed checks. Undoing them is setting this back to its default.

    `curve` replaces the line, and the columns in `logged` enter as their logarithms. `clipped` rows
    lie where the response is at its limit. Each name in `raised` gives that predictor one more
    power. The direction of `spread` has one number for each of `spread_terms`. `by_group` holds the
    remedies of each group. `in_groups` marks those that were worked out by the rules of format 2.
    `tied` names the shapes that fitted as well as the one picked, for which the intervals allow.
    """

    left_out: tuple[int, ...] = ()
    raised: tuple[str, ...] = ()
    spread: Spread | None = None
    spread_terms: tuple[str, ...] = ()
    errors: str = "classical"
    cluster: str | None = None
    in_groups: bool = False
    by_group: tuple[tuple[str, "Remedies"], ...] = ()
    curve: str | None = None
    logged: tuple[str, ...] = ()
    clipped: tuple[int, ...] = ()
    tied: tuple[str, ...] = ()
    constant_cv: bool = False  # for a comparison of two methods

    @property
    def shape(self) -> tuple[object, ...]:
        """The remedies that choose the shape."""
        return self.curve, self.raised, self.logged

    @property
    def picks_the_shape(self) -> bool:
        return any(self.shape)

    def with_errors(self, errors: str, cluster: str | None) -> "Remedies":
        """Return the remedies with this choice of errors, also in every group."""
        by_group = tuple((level, own.with_errors(errors, cluster)) for level, own in self.by_group)
        return replace(self, errors=errors, cluster=cluster, by_group=by_group)

    @property
    def fitted(self) -> "Remedies":
        """The remedies that were fitted to one model, without the choice of errors."""
        return self.with_errors("classical", None)

    @property
    def change_the_fit(self) -> bool:
        """Whether any remedy does more than widen the intervals."""
        reweighs = self.spread or self.constant_cv
        return bool(self.picks_the_shape or self.left_out or self.clipped or reweighs)

    def __post_init__(self) -> None:
        require_choice(self.errors, "The kind of errors", tuple(ERRORS))


@dataclass(frozen=True)
class Questions:
    """Lines as the user typed them: `cases` to predict at, and `unknowns` to read x off for.

    `file_unknowns` also reads off the table's rows whose x is empty. `derived` holds lines such as
    "ratio = vmax/km".
    """

    cases: tuple[str, ...] = ()
    unknowns: tuple[str, ...] = ()
    file_unknowns: bool = False
    derived: tuple[str, ...] = ()
    dilution: str | None = None  # the column of factors by which the unknowns were diluted
    x_intercept: bool = False
    compared: tuple[str, ...] = ()  # shapes and formulas that join the ranking
    bias_at: tuple[float, ...] = ()  # the levels at which two methods are compared
    limits: float | None = None  # the α of the limits of detection
    against: str | None = None  # the group that each other one is compared with

    def __post_init__(self) -> None:
        if self.limits is not None:
            as_between(self.limits, "The α of the limits", 0, 0.5)
        for level in self.bias_at:
            as_between(level, "The level of a bias", -1e150, 1e150)


@dataclass(frozen=True)
class AxisStyle:
    """What the user has set for one axis. An empty title means the column's name and unit."""

    title: str = ""
    range: tuple[float, float] | None = None
    is_log: bool = False


@dataclass(frozen=True)
class FigureStyle:
    """For the figure that is downloaded.

    `earlier_axes` holds the styles of quantities that have left an axis, and is not stored.
    """

    x_title: str = ""
    y_title: str = ""
    log_axes: tuple[str, ...] = ()
    fits: tuple[str, ...] = (FITS[0].key,)
    equation: bool = True
    means: bool = False  # replicates as their mean ± SD
    width: str = "text"
    x_range: tuple[float, float] | None = None
    y_range: tuple[float, float] | None = None
    legend: str = "below"
    panels: str = "auto"
    earlier_axes: tuple[tuple[str, AxisStyle], ...] = ()

    def of_axis(self, axis: str) -> AxisStyle:
        title, ends = getattr(self, f"{axis}_title"), getattr(self, f"{axis}_range")
        return AxisStyle(title, ends, axis in self.log_axes)

    def with_axis(self, axis: str, style: AxisStyle) -> "FigureStyle":
        logs = set(self.log_axes) - {axis} | ({axis} if style.is_log else set())
        own: dict[str, Any] = {f"{axis}_title": style.title, f"{axis}_range": style.range}
        return replace(self, log_axes=tuple(sorted(logs)), **own)

    def __post_init__(self) -> None:
        require_choice(self.width, "The figure's width", tuple(FIGURE_INCHES))
        require_choice(self.legend, "The legend's place", LEGEND_PLACES)
        require_choice(self.panels, "The choice of panels", PANELS)
        for low, high in filter(None, (self.x_range, self.y_range)):
            if not -math.inf < low < high < math.inf:
                raise InputError(
                    f"An axis cannot run from {low:g} to {high:g}. Give two finite numbers, the "
                    "lower end first and then a larger upper end."
                )
        for axis in self.log_axes:
            require_choice(axis, "A log axis", AXES)
        for name in self.fits:
            require_choice(name, "A fit to draw", [kind.key for kind in FITS])


@dataclass(frozen=True)
class Shelved:
    """What belonged to an earlier model, and is brought back if that model returns."""

    formula: Formula
    by: str | None
    sigma: float | None = None
    injection: Injection = field(default_factory=Injection)
    remedies: Remedies = Remedies()
    cases: tuple[str, ...] = ()
    unknowns: tuple[str, ...] = ()
    least_effect: float = 0.0


@dataclass(frozen=True)
class Spec:
    """`sigma` None means `multiple` × the noise scale. `label` and `by` name columns.

    `marks` say what is in each well of a plate, in place of the file's own layout. `columns` are
    computed from others, each as "name = formula".
    """

    formula: Formula
    injection: Injection = field(default_factory=Injection)
    sigma: float | None = None
    multiple: float = PAPER_MULTIPLE
    level: float = 0.95
    fdr: float = 0.01
    without_flagged: bool = False
    suspects: tuple[int, ...] | None = None
    selection: Selection = Selection()
    remedies: Remedies = Remedies()
    guard: bool = False
    by: str | None = None
    label: str | None = None
    show_mm: bool = False
    questions: Questions = Questions()
    figure: FigureStyle = FigureStyle()
    marks: tuple[tuple[str, str], ...] | None = None
    columns: tuple[str, ...] = ()
    shelved: tuple[Shelved, ...] = ()
    flags_of_format_3: bool = False  # whether a curve's outliers are judged as they were then
    combined: tuple[str, ...] = ()  # columns whose combinations make the column that `by` can name
    least_effect: float = 0.0  # a smaller change over the measured x is no response
    # The level of the test against a flat line. In a screen it is a false-discovery rate.
    response_level: float = LEVEL

    @property
    def by_columns(self) -> tuple[str, ...]:
        """The columns of the table that make the groups."""
        if self.combined and self.by == combined_name(self.combined):
            return self.combined
        return () if self.by is None else (self.by,)

    @property
    def made_column(self) -> str | None:
        """The name of the column of combinations, if the table gets one."""
        is_made = len(self.by_columns) > 1 and self.formula.response not in self.by_columns
        return self.by if is_made else None

    def grouped_by(self, columns: Sequence[str]) -> "Spec":
        """Return the settings with one group for each combination of these columns."""
        names = tuple(dict.fromkeys(columns))
        return replace(
            self, by=combined_name(names) or None, combined=names if len(names) > 1 else ()
        )


def combined_name(columns: Sequence[str]) -> str:
    return " × ".join(columns)


def remedied(formula: Formula, remedies: Remedies) -> Formula:
    """Return the formula with the shape that the remedies have chosen."""
    terms = tuple(
        Term(
            t.column,
            "log" if t.column in remedies.logged else t.form,
            t.degree + remedies.raised.count(t.column),
        )
        for t in formula.terms
    )
    form = "log" if formula.response in remedies.logged else formula.response_form
    curve = formula.curve or (CurveChoice(remedies.curve) if remedies.curve else None)
    agreement = formula.agreement
    if agreement and remedies.constant_cv:
        agreement = replace(agreement, constant_cv=True)
    return replace(formula, terms=terms, response_form=form, curve=curve, agreement=agreement)
