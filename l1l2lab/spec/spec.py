"""The specification of an analysis. With the table, it determines every result.

Rows go by the file's own numbers.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from l1l2core.inference.errors import ERRORS
from l1l2core.noise.scale import PAPER_MULTIPLE
from l1l2core.simulation.data import CONTAMINATIONS
from l1l2core.validation import as_between, as_count, as_size, require_choice

from .figure import FigureStyle
from .formula import Formula

MOST_UNKNOWNS = 5000
TIME_LIMIT = 2.0
COMPARISONS = ("!=", "<=", ">=", "=", "<", ">")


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
    """Which rows are fitted. The user fills `excluded`, and remedies `left_out` and `clipped`."""

    where: tuple[Condition, ...] = ()
    excluded: tuple[int, ...] = ()
    corrections: tuple[Correction, ...] = ()
    left_out: tuple[int, ...] = ()  # outliers
    clipped: tuple[int, ...] = ()  # rows at or next to a ceiling or a floor of the response
    kept: tuple[int, ...] = ()  # rows that the user has brought back, which no remedy leaves out

    def with_correction(self, new: Correction) -> "Selection":
        """Correct a cell. If a remedy has left its row out, the row comes back."""
        others = (old for old in self.corrections if (old.row, old.column) != (new.row, new.column))
        return replace(
            self,
            corrections=(*others, new),
            left_out=tuple(row for row in self.left_out if row != new.row),
            clipped=tuple(row for row in self.clipped if row != new.row),
        )


@dataclass(frozen=True)
class Errors:
    """What the intervals allow for. Clustered errors name the column of their `cluster`."""

    kind: str = "classical"
    cluster: str | None = None
    is_automatic: bool = False

    def __post_init__(self) -> None:
        require_choice(self.kind, "The kind of errors", tuple(ERRORS))


@dataclass(frozen=True)
class GroupModel:
    """The model of one group, where remedies have made it differ from that of the others."""

    level: str
    formula: Formula
    errors: Errors = Errors()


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
    against: str | None = None  # the group, or the level of a category, that is the control
    options: tuple[tuple[str, str], ...] = ()  # the name and the value of features' own options

    def __post_init__(self) -> None:
        if self.limits is not None:
            as_between(self.limits, "The α of the limits", 0, 0.5)
        for level in self.bias_at:
            as_between(level, "The level of a bias", -1e150, 1e150)


@dataclass(frozen=True)
class Spec:
    """`sigma` None means `multiple` × the noise scale. `label` and `by` name columns."""

    formula: Formula
    injection: Injection = field(default_factory=Injection)
    sigma: float | None = None
    multiple: float = PAPER_MULTIPLE
    level: float = 0.95  # of the intervals
    fdr: float = 0.01  # the false-discovery rate of the outlier test
    without_flagged: bool = False
    suspects: tuple[int, ...] | None = None  # the rows that the theorems' bounds treat as wrong
    selection: Selection = Selection()
    errors: Errors = Errors()
    guard: bool = False  # whether far rows get less weight, to raise m(X)
    by: str | None = None
    combined: tuple[str, ...] = ()  # columns whose combinations make the column that `by` can name
    subject: str | None = None  # the column of independent experiments; see `has_a_fit_a_subject`
    group_models: tuple[GroupModel, ...] = ()
    label: str | None = None
    show_mm: bool = False
    questions: Questions = Questions()
    figure: FigureStyle = field(default_factory=FigureStyle)
    marks: tuple[tuple[str, str], ...] | None = None  # each well's content, in place of the file's
    columns: tuple[str, ...] = ()  # computed columns, each as "name = formula"
    least_effect: float = 0.0  # a smaller change over the measured x is no response
    time_limit: float = TIME_LIMIT  # the budget of each search for a guarantee, in nominal seconds
    remedied_after_injection: bool = False
    auto: bool = False  # whether the best explanation is found anew when the question changes
    found: tuple[str, ...] = ()  # the kinds of setting, such as "job", that were not given
    given_groups: tuple[str, ...] = ()  # the file's own groups, within which others were found
    declined: tuple[str, ...] = ()  # the kinds of automatic choice that the user has undone
    is_unclear: bool = False  # whether the user has still to say what to fit on what

    def __post_init__(self) -> None:
        as_between(self.level, "The confidence level", 0, 1)
        as_between(self.fdr, "The false-discovery rate", 0, 1)
        as_size(self.least_effect, "The least effect")
        as_between(self.time_limit, "time_limit", 0)

    @property
    def by_columns(self) -> tuple[str, ...]:
        """The columns of the table that make the groups."""
        if self.combined and self.by == combined_name(self.combined):
            return self.combined
        return () if self.by is None else (self.by,)

    @property
    def has_a_fit_a_subject(self) -> bool:
        """Whether the subjects are among the groups. Otherwise they may cluster the errors."""
        return self.subject in self.by_columns

    @property
    def subject_in_use(self) -> str | None:
        is_in_use = self.has_a_fit_a_subject or self.subject == self.errors.cluster
        return self.subject if is_in_use else None

    @property
    def made_column(self) -> str | None:
        """The name of the column of combinations, if the table gets one."""
        is_made = len(self.by_columns) > 1 and self.formula.response not in self.by_columns
        return self.by if is_made else None

    def grouped_by(self, columns: Sequence[str]) -> "Spec":
        """Return the spec with one group for each combination of these columns."""
        names = tuple(dict.fromkeys(columns))
        return replace(
            self, by=combined_name(names) or None, combined=names if len(names) > 1 else ()
        )


def combined_name(columns: Sequence[str]) -> str:
    return " × ".join(columns)


class Inactive(NamedTuple):
    """A setting that the user has asked for, and that does not apply at present.

    `path` leads to it in the spec, and `value` is its value or one of its lines. `what` says it in
    words. A change that asks for it anew is refused with the `reason`, unless it `is_only_noted`.
    """

    path: str
    value: object
    what: str
    reason: str
    is_only_noted: bool = False

    def is_in(self, spec: Spec) -> bool:
        held: object = spec
        for name in self.path.split("."):
            held = getattr(held, name, None)
        return held == self.value or (isinstance(held, tuple) and self.value in held)

    @property
    def note(self) -> str:
        return f"Not in use until it applies: {self.what}. {self.reason}"
