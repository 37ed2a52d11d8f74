"""The table of the options of `l1l2 fit` and `l1l2lab.fit`. The reader has one of its own."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from l1l2core.curves.catalogue import CURVES
from l1l2core.inference.errors import ERRORS

from ..reading.option_rows import Need, repeated, single, switch
from ..spec.figure import FIGURE_INCHES, LEGEND_PLACES, PANELS
from ..spec.fits import FITS
from ..spec.jobs import JOBS

MODEL = "the model"
ROWS = "the rows"
QUESTIONS = "questions"
OUTPUT = "output"
_FIGURE = (Need.FIGURE,)
_ONE_FIGURE = (Need.FIGURE, Need.ONE_FIT)


@dataclass(frozen=True)
class FitOptions:
    """An option that is not given leaves the default, or a saved analysis, as it is.

    An option that depends on the model, such as `guard`, has no `needs` here. The settings can
    ask for it by any route, so `editing.inactive` notes or refuses it.
    """

    y: str | None = single(
        "COL, log(COL), log10(COL), sqrt(COL), 1/COL or COL^2; default: guessed, or asked for",
        "COL",
        section=MODEL,
    )
    x: tuple[str, ...] = repeated(
        "as --y, or category(COL), or A*B. COL^3 is powers 1 to 3, COL**3 the third alone",
        "COL",
        section=MODEL,
    )
    curve: str | None = single(
        f"{', '.join(CURVES)}, or a formula such as a*exp(-x/tau)+c", "SHAPE", section=MODEL
    )
    fix: tuple[Any, ...] = repeated("hold a parameter of the curve", "NAME=VALUE", section=MODEL)
    start: tuple[Any, ...] = repeated(
        "never needed; it joins the search", "NAME=VALUE", section=MODEL
    )
    share: tuple[str, ...] = repeated("one value for all groups of --by", "NAME", section=MODEL)
    compare: tuple[str, ...] = repeated(
        "a curve or a formula that joins the ranking of shapes", "SHAPE", section=MODEL
    )
    season: str | float | None = single(
        "fit a cycle: year, week, day, or its period in the unit of x", "PERIOD", section=MODEL
    )
    no_intercept: bool = switch("fit through the origin", section=MODEL)
    weights: str | None = single(
        "a column of inverse variances, or 1/COL, or 1/COL^2", "COL", section=MODEL
    )
    sd: str | float | None = single(
        "error bars on y, as standard deviations: a column or a number", "COL", section=MODEL
    )
    x_sd: str | float | None = single("error bars on x, likewise", "COL", section=MODEL)
    trust_sd: bool = switch(
        "take the errors from the bars alone, and not from the scatter", section=MODEL
    )
    agreement: bool = switch("x and y are two methods on the same samples", section=MODEL)
    sd_ratio: float | None = single(
        "for --agreement: the sd of y's error over that of x's; default 1",
        "R",
        section=MODEL,
        parse=float,
    )
    constant_cv: bool = switch("for --agreement: the errors grow with the level", section=MODEL)
    by: tuple[str, ...] = repeated(
        "one fit a group, or a combination of groups", "COL", section=MODEL
    )
    subject: str | None = single(
        "independent experiments or subjects; the answer is across them", "COL", section=MODEL
    )
    against: str | None = single(
        "compare each group, or each level of a category, with this one", "LEVEL", section=MODEL
    )
    least_effect: float | None = single(
        "the least change, in the response's units, that counts as a response",
        "SIZE",
        section=MODEL,
        parse=float,
    )
    sigma: float | None = single(
        "the threshold; default: 1.96 × the noise sd", "S", section=MODEL, parse=float
    )
    level: float | None = single("of the intervals; default 0.95", "P", section=MODEL, parse=float)
    job: str | None = single(
        "what the analysis is for; it limits the shapes", section=MODEL, choices=tuple(JOBS)
    )
    auto: bool | None = single(
        "choose the shape, the groups, the weights and the rows; the default, but for a saved "
        "analysis",
        section=MODEL,
        parse=bool,
    )
    no_auto: bool = switch("the plain fit, of the columns as they are", section=MODEL)
    errors: str | None = single(
        "what the intervals allow for", section=MODEL, choices=tuple(ERRORS)
    )
    cluster: str | None = single("cluster the errors by this column", "COL", section=MODEL)
    guard: bool = switch("weight the rows to raise m(X)", section=MODEL)

    time_limit: float | None = single(
        "the work of each search for a guarantee, as seconds on an ordinary computer; default 2",
        "SECONDS",
        section=MODEL,
        parse=float,
    )
    column: tuple[Any, ...] = repeated(
        "a computed column, such as pct = 100*y/mean(y, dose=0)", "NAME=EXPR", section=ROWS
    )
    where: tuple[str, ...] = repeated("also != < <= > >=", "COL=VALUE", section=ROWS)
    window: Any = single(
        "fit x from LOW to HIGH alone; either may be left out; times as '0:30 to 5:00'",
        "LOW:HIGH",
        section=ROWS,
    )
    exclude: tuple[int, ...] = repeated("by the file's number", "ROW", section=ROWS, parse=int)
    correct: tuple[str, ...] = repeated("change a cell", "ROW:COL=VALUE", section=ROWS)
    label: str | None = single(
        "names the rows, and joins the replicates of an unknown", "COL", section=ROWS
    )

    predict: tuple[str | float, ...] = repeated(
        'one case, as "2.5" or "2.5; A"', "VALUES", section=QUESTIONS
    )
    invert: tuple[Any, ...] = repeated(
        'read off x; replicates as "1.2; 1.3"', "Y", section=QUESTIONS
    )
    unknowns: bool = switch(
        "read off x for the rows where it is empty", section=QUESTIONS, needs=(Need.ROWS_WITHOUT_X,)
    )
    dilution: str | None = single(
        "the factors by which the unknowns were diluted",
        "COL",
        section=QUESTIONS,
        needs=(Need.UNKNOWNS,),
    )
    subtract_blank: bool = switch(
        "take the median of the blanks, or of the rows with x = 0, off the response",
        section=QUESTIONS,
    )
    x_intercept: bool = switch(
        "where the line reaches zero, for standard addition", section=QUESTIONS
    )
    bias_at: tuple[float, ...] = repeated(
        "a level at which to compare the methods",
        "X",
        section=QUESTIONS,
        parse=float,
        needs=(Need.AGREEMENT,),
    )
    limits: float | None = single(
        "the limits of decision, detection and quantification, at this risk",
        "ALPHA",
        section=QUESTIONS,
        parse=float,
    )
    derive: tuple[Any, ...] = repeated(
        "a function of the parameters", "NAME=EXPR", section=QUESTIONS
    )

    show_mm: bool = switch("show MM also where it agrees", section=OUTPUT)
    x_title: str | None = single("of the figure's x axis", "TEXT", section=OUTPUT, needs=_FIGURE)
    y_title: str | None = single("of the figure's y axis", "TEXT", section=OUTPUT, needs=_FIGURE)
    log_axis: tuple[str, ...] = repeated(
        "a log axis in the figure", section=OUTPUT, choices=("x", "y"), needs=_FIGURE
    )
    draw: tuple[str, ...] = repeated(
        "the fits in the figure; default l1l2",
        section=OUTPUT,
        choices=[kind.key for kind in FITS],
        needs=_ONE_FIGURE,
    )
    no_equation: bool = switch(
        "leave the equation off the figure", section=OUTPUT, needs=_ONE_FIGURE
    )
    means: bool = switch("draw replicates as their mean ± SD", section=OUTPUT, needs=_FIGURE)
    width: str | None = single(
        "of the figure: 85, 152 or 175 mm; default text",
        section=OUTPUT,
        choices=tuple(FIGURE_INCHES),
        needs=_FIGURE,
    )
    x_range: Any = single("of the figure's x axis", "LOW:HIGH", section=OUTPUT, needs=_FIGURE)
    y_range: Any = single("of the figure's y axis", "LOW:HIGH", section=OUTPUT, needs=_FIGURE)
    legend: str | None = single(
        "its place in the figure; default below",
        section=OUTPUT,
        choices=LEGEND_PLACES,
        needs=_FIGURE,
    )
    panels: str | None = single(
        "one for all groups, or one each; default each above eight",
        section=OUTPUT,
        choices=PANELS,
        needs=_FIGURE,
    )

    @property
    def is_plain(self) -> bool:
        return self.no_auto or (self.auto is not None and not self.auto)


@dataclass(frozen=True)
class RunOptions:
    """These options are no settings of the analysis, and `fit` names them in its signature."""

    layout: Path | None = single(
        "what is in each well of a plate", "FILE", section=QUESTIONS, parse=Path
    )
    report: Path | None = single(
        "write a self-contained report", "OUT.html", section=OUTPUT, parse=Path
    )
    save: Path | None = single("save the data and settings", "OUT.json", section=OUTPUT, parse=Path)
    figure: Path | None = single(
        "write the figure; or OUT.pdf, or OUT.png at 300 dpi", "OUT.svg", section=OUTPUT, parse=Path
    )
    table: Path | None = single(
        "write one row a group, as numbers", "OUT.csv", section=OUTPUT, parse=Path
    )
    details: bool = switch(
        "add the other fits, m(X) and each sign's count; in a screen, each group in full",
        section=OUTPUT,
    )
    next_data: Path | None = single(
        "write the groups' results as data for the next fit", "OUT.csv", section=OUTPUT, parse=Path
    )
    jobs: int = single(
        "worker processes for a large screen; default: one a core, up to 8",
        "J",
        section=OUTPUT,
        parse=int,
    )
    scheduler: str | None = single(
        "fit a large screen on this Dask cluster", "ADDRESS", section=OUTPUT
    )
