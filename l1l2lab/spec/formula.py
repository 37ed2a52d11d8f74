"""The model that is fitted: its response, its terms or curve, and its weights."""

from collections.abc import Collection
from dataclasses import dataclass, replace

from l1l2core.noise.spread import Spread
from l1l2core.validation import as_between, as_size, require_choice

from .jobs import JOBS
from .transforms import Transform

HIGHEST_DEGREE = 10
SEASONS = ("year", "week", "day")


@dataclass(frozen=True)
class Term:
    """A predictor: powers up to `degree` of its `Transform`, or for "category" a dummy a level.

    `seasons` names a period once for each of its harmonics: one of SEASONS, or a number.
    """

    column: str
    form: str = "linear"
    degree: int = 1
    seasons: tuple[str, ...] = ()


@dataclass(frozen=True)
class CurveChoice:
    """A curve's name or formula. With groups, those in `share` have one value for all.

    A named curve that `is_descriptive` has no mechanism's names. A sigmoid with a `log_base` is a
    dose–response curve on the doses' logarithms.
    """

    shape: str
    fix: tuple[tuple[str, float], ...] = ()
    start: tuple[tuple[str, float], ...] = ()
    share: tuple[str, ...] = ()
    is_descriptive: bool = False
    log_base: float = 0.0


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
class Automatic:
    """Marks a value of a formula as set by a remedy, and not by the user.

    `name` is the curve's name, or the predictor that is logged or has got one more power, or
    the season that has got one more harmonic.
    """

    setting: str
    name: str = ""

    def __post_init__(self) -> None:
        logs = ("log_response", "log_predictor", "log10_predictor")
        require_choice(
            self.setting, "An automatic setting", ("curve", *logs, "power", "season", "constant_cv")
        )


@dataclass(frozen=True)
class Formula:
    """A row's inverse variance is its value of `weights`, to the `weight_power`.

    `interactions` are pairs of the terms' columns. The last four fields come from remedies alone.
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
    job: str = ""  # one of JOBS; a plain fit has none
    log_base: float = 0.0  # where x is the logarithm of a dose
    automatic: tuple[Automatic, ...] = ()
    spread: Spread | None = None  # a fitted rule for the noise's sd, which weights the rows
    spread_terms: tuple[str, ...] = ()  # the terms that the spread's direction has a number for
    tied: tuple[str, ...] = ()  # shapes that fitted as well; the intervals allow for them

    def __post_init__(self) -> None:
        if self.job:
            require_choice(self.job, "The job", tuple(JOBS))

    @property
    def asks_for_a_rate(self) -> bool:
        return self.job in ("growth", "rate")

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

    @property
    def is_plain_line(self) -> bool:
        """Whether this is a straight line in one predictor, with an intercept and no transform."""
        is_plain = len(self.terms) == 1 and self.terms[0] == Term(self.terms[0].column)
        return is_plain and self.intercept and self.response_form == "linear" and not self.curve

    @property
    def automatic_shape(self) -> tuple[Automatic, ...]:
        return tuple(
            mark for mark in self.automatic if mark.setting not in ("constant_cv", "season")
        )

    @property
    def by_hand(self) -> "Formula":
        """The formula as the user gave it, without what remedies have set."""
        if not (self.automatic or self.spread or self.tied):
            return self
        formula = replace(self, automatic=(), spread=None, spread_terms=(), tied=())
        for mark in self.automatic:
            formula = _switched(formula, mark, is_on=False)
        return formula

    def worded(self, curve: str) -> CurveChoice:
        """Return a curve that is picked for this formula, in the words of its job."""
        if self.log_base and curve == "sigmoid":
            return CurveChoice(curve, log_base=self.log_base)
        is_owned = not self.job or (curve in JOBS[self.job].curves and not self.log_base)
        has_a_mechanism = any(curve in job.curves for job in JOBS.values())
        return CurveChoice(curve, is_descriptive=has_a_mechanism and not is_owned)

    def fixed_in(self, choice: CurveChoice) -> dict[str, float]:
        """Return a curve's fixed values. A blank that was subtracted is known to be 0."""
        is_known = self.subtract_blank and choice.shape == "gompertz-culture"
        return ({"blank": 0.0} if is_known else {}) | dict(choice.fix)

    def with_automatic(self, *marks: Automatic) -> "Formula":
        """Return the formula with the values that these marks stand for, marked as automatic."""
        formula = replace(self, automatic=(*self.automatic, *marks))
        for mark in marks:
            formula = _switched(formula, mark, is_on=True)
        return formula

    def with_remedies_of(self, other: "Formula") -> "Formula":
        """Return this formula with the other's remedies in place of its own."""
        formula = self.by_hand.with_automatic(*other.automatic)
        return replace(
            formula, spread=other.spread, spread_terms=other.spread_terms, tied=other.tied
        )

    def without_columns(self, names: Collection[str]) -> "Formula":
        """Return the formula without these predictors, as for the columns that make the groups."""
        return replace(
            self,
            terms=tuple(term for term in self.terms if term.column not in names),
            interactions=tuple(pair for pair in self.interactions if not set(pair) & set(names)),
        )

    def value_of(self, mark: Automatic) -> object:
        """Return the part of the formula that a mark is about."""
        if mark.setting == "curve":
            return self.curve
        if mark.setting == "log_response":
            return self.response_form
        if mark.setting == "constant_cv":
            return self.agreement and self.agreement.constant_cv
        if mark.setting == "season":
            return [term.seasons for term in self.terms if term.seasons]
        return [term for term in self.terms if term.column == mark.name]


def _switched(formula: Formula, mark: Automatic, is_on: bool) -> Formula:
    """Return the formula with the value that a mark stands for, or with that taken back."""
    form = mark.setting.partition("_")[0] if is_on else "linear"
    if mark.setting == "curve":
        return replace(formula, curve=formula.worded(mark.name) if is_on else None)
    if mark.setting == "log_response":
        return replace(formula, response_form=form)
    if mark.setting == "constant_cv":
        agreement = formula.agreement and replace(formula.agreement, constant_cv=is_on)
        return replace(formula, agreement=agreement)
    terms = []
    for term in formula.terms:
        if mark.setting == "season":
            term = _with_one_harmonic(term, mark.name, is_on)
        elif term.column == mark.name and mark.setting != "power":
            term = replace(term, form=form)
        elif term.column == mark.name:
            term = replace(term, degree=term.degree + (1 if is_on else -1))
        terms.append(term)
    return replace(formula, terms=tuple(terms))


def _with_one_harmonic(term: Term, season: str, is_more: bool) -> Term:
    """Return the term with one harmonic more or fewer. A category is a column of the groups."""
    seasons = list(term.seasons)
    if is_more and term.form != "category":
        seasons.append(season)
    elif season in seasons:
        seasons.remove(season)
    return replace(term, seasons=tuple(seasons))
