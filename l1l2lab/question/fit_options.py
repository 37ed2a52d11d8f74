"""The table of the options of `l1l2 fit` and `l1l2lab.fit`. The reader has one of its own."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from l1l2core.curves.catalogue import CURVES
from l1l2core.inference.errors import ERRORS
from l1l2core.simulation.data import CONTAMINATIONS

from ..reading.option_rows import Need, repeated, single, switch
from ..spec.figure import FIGURE_INCHES, LEGEND_PLACES, PANELS
from ..spec.fits import FITS
from ..spec.jobs import JOBS
from ..spec.remedies import CHOICES

MODEL = "the model"
ROWS = "the rows"
QUESTIONS = "questions"
OUTPUT = "output"
INJECTION = "to see what errors would do"
_FIGURE = (Need.FIGURE,)
_INJECTED = (Need.INJECTION,)
_ONE_FIGURE = (Need.FIGURE, Need.ONE_FIT)


@dataclass(frozen=True)
class FitOptions:
    """An option that is not given leaves the default, or a saved analysis, as it is.

    An option that depends on the model, such as `guard`, has no `needs` here. The settings can
    ask for it by any route, so `editing.inactive` notes or refuses it.
    """

    y: str | None = single(
        "the response, which is the column to explain; also log(COL), log10(COL), sqrt(COL), 1/COL "
        "or COL^2. By default it is guessed, or asked for",
        "COL",
        section=MODEL,
    )
    x: tuple[str, ...] = repeated(
        "a predictor, written like --y; also category(COL), or A*B for an interaction. COL^3 is "
        "the powers 1 to 3, and COL**3 the third alone",
        "COL",
        section=MODEL,
    )
    curve: str | None = single(
        f"the shape: line, {', '.join(CURVES)}, or a formula such as a*exp(-x/tau)+c",
        "SHAPE",
        section=MODEL,
    )
    fix: tuple[Any, ...] = repeated(
        "hold a parameter of the curve at this value",
        "NAME=VALUE",
        section=MODEL,
        takes_more="a dict",
    )
    start: tuple[Any, ...] = repeated(
        "a starting value for a parameter. None is needed",
        "NAME=VALUE",
        section=MODEL,
        takes_more="a dict",
    )
    share: tuple[str, ...] = repeated(
        "a parameter that has one value for all groups of --by", "NAME", section=MODEL
    )
    compare: tuple[str, ...] = repeated(
        "a curve or a formula that joins the ranking of shapes", "SHAPE", section=MODEL
    )
    season: str | float | None = single(
        "fit a cycle: year, week, day, or its period in the unit of x",
        "PERIOD",
        section=MODEL,
        takes_more="a number",
    )
    no_intercept: bool = switch("fit through the origin", section=MODEL)
    weights: str | None = single(
        "a column of inverse variances, or 1/COL, or 1/COL^2", "COL", section=MODEL
    )
    sd: str | float | None = single(
        "error bars on y, as standard deviations: a column or a number",
        "COL",
        section=MODEL,
        takes_more="a number",
    )
    x_sd: str | float | None = single(
        "error bars on x: a column or a number", "COL", section=MODEL, takes_more="a number"
    )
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
        "fit each group of this column apart; with several columns, each combination",
        "COL",
        section=MODEL,
    )
    subject: str | None = single(
        "independent experiments or subjects; the answer is across them", "COL", section=MODEL
    )
    against: str | None = single(
        "compare each group, or each level of a category, with this one",
        "LEVEL",
        section=MODEL,
        takes_more="a number",
    )
    least_effect: float | None = single(
        "the least change, in the response's units, that counts as a response",
        "SIZE",
        section=MODEL,
        parse=float,
    )
    sigma: float | None = single(
        "σ, beyond which a row has only a limited pull on the fit; default: 1.96 × the noise sd",
        "S",
        section=MODEL,
        parse=float,
    )
    sigma_multiple: float | None = single(
        "the automatic σ in noise sd; default 1.96, where R and statsmodels take 1.345",
        "M",
        section=MODEL,
        parse=float,
    )
    fdr: float | None = single(
        "the share of the outliers found that may be false (false-discovery rate); default 0.01",
        "P",
        section=MODEL,
        parse=float,
    )
    level: float | None = single(
        "the confidence level of the intervals; default 0.95", "P", section=MODEL, parse=float
    )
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
    decline: tuple[str, ...] = repeated(
        "a kind of choice that is not to be made for you", section=MODEL, choices=CHOICES
    )
    errors: str | None = single(
        "what the intervals allow for", section=MODEL, choices=tuple(ERRORS)
    )
    cluster: str | None = single("cluster the errors by this column", "COL", section=MODEL)
    guard: bool = switch(
        "give less weight to rows far out in x, so that the fit survives more wrong ones",
        section=MODEL,
    )

    time_limit: float | None = single(
        "the work of each search for a guarantee, as seconds on an ordinary computer; default 2",
        "SECONDS",
        section=MODEL,
        parse=float,
    )
    column: tuple[Any, ...] = repeated(
        "a computed column, such as pct = 100*y/mean(y, dose=0)",
        "NAME=EXPR",
        section=ROWS,
        takes_more="a dict",
    )
    where: tuple[str, ...] = repeated(
        "fit only the rows that pass; also with != < <= > >=", "COL=VALUE", section=ROWS
    )
    window: Any = single(
        "fit x from LOW to HIGH alone; either may be left out; times as '0:30 to 5:00'",
        "LOW:HIGH",
        section=ROWS,
        takes_more="a pair",
    )
    exclude: tuple[int, ...] = repeated(
        "leave out this row, by its number in the file", "ROW", section=ROWS, parse=int
    )
    correct: tuple[str, ...] = repeated(
        "use this value in place of a cell's own", "ROW:COL=VALUE", section=ROWS
    )
    label: str | None = single(
        "names the rows, and joins the replicates of an unknown", "COL", section=ROWS
    )

    inject_outliers: int | None = single(
        "add outliers to so many random rows", "K", section=INJECTION, parse=int
    )
    inject_size: float | None = single(
        "the sd of those outliers; default 10",
        "SIZE",
        section=INJECTION,
        needs=_INJECTED,
        parse=float,
    )
    inject_kind: str | None = single(
        "the kind of those outliers; default normal",
        section=INJECTION,
        needs=_INJECTED,
        choices=CONTAMINATIONS,
    )
    inject_noise: float | None = single(
        "add noise of this sd to every row", "SD", section=INJECTION, parse=float
    )
    inject_wrong_x: int | None = single(
        "make x ten times too large in so many random rows", "K", section=INJECTION, parse=int
    )
    seed: int | None = single(
        "the seed of what is injected", "S", section=INJECTION, needs=_INJECTED, parse=int
    )

    predict: tuple[str | float, ...] = repeated(
        'predict the response at these values, such as "2.5" or "2.5; A"',
        "VALUES",
        section=QUESTIONS,
        takes_more="a number",
    )
    invert: tuple[Any, ...] = repeated(
        'read off x for this reading, or for replicates such as "1.2; 1.3"',
        "Y",
        section=QUESTIONS,
        takes_more="a number",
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
        "estimate a function of the parameters, such as ratio = vmax/km",
        "NAME=EXPR",
        section=QUESTIONS,
        takes_more="a dict",
    )
    without_outliers: bool = switch(
        "also show the fit without the outliers", section=QUESTIONS, needs=(Need.OUTLIERS,)
    )
    suspect: tuple[int, ...] = repeated(
        "a row that the Theorems page treats as wrong, once the saved analysis is opened there",
        "ROW",
        section=QUESTIONS,
        parse=int,
    )

    show_mm: bool = switch("show the cross-check fit (MM) also where it agrees", section=OUTPUT)
    x_title: str | None = single(
        "the title of the figure's x axis", "TEXT", section=OUTPUT, needs=_FIGURE
    )
    y_title: str | None = single(
        "the title of the figure's y axis", "TEXT", section=OUTPUT, needs=_FIGURE
    )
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
        "the width of the figure: 85, 152 or 175 mm; default text",
        section=OUTPUT,
        choices=tuple(FIGURE_INCHES),
        needs=_FIGURE,
    )
    x_range: Any = single(
        "the range of the figure's x axis",
        "LOW:HIGH",
        section=OUTPUT,
        needs=_FIGURE,
        takes_more="a pair",
    )
    y_range: Any = single(
        "the range of the figure's y axis",
        "LOW:HIGH",
        section=OUTPUT,
        needs=_FIGURE,
        takes_more="a pair",
    )
    legend: str | None = single(
        "the place of the legend; default below",
        section=OUTPUT,
        choices=LEGEND_PLACES,
        needs=_FIGURE,
    )
    panels: str | None = single(
        "one panel for all groups, or one for each, which is the default above eight groups",
        section=OUTPUT,
        choices=PANELS,
        needs=_FIGURE,
    )

    @property
    def is_plain(self) -> bool:
        return self.no_auto or (self.auto is not None and not self.auto)


@dataclass(frozen=True)
class RunOptions:
    """These options are no settings of the analysis."""

    layout: Path | None = single(
        "what is in each well of a plate", "FILE", section=QUESTIONS, parse=Path
    )
    report: Path | None = single(
        "write a self-contained report", "OUT.html", section=OUTPUT, parse=Path
    )
    save: Path | None = single("save the data and settings", "OUT.json", section=OUTPUT, parse=Path)
    figure: Path | None = single(
        "write the figure as .svg, as .pdf, or as .png at 300 dpi",
        "OUT.svg",
        section=OUTPUT,
        parse=Path,
    )
    table: Path | None = single(
        "write a CSV with one row of numbers for each group", "OUT.csv", section=OUTPUT, parse=Path
    )
    details: bool = switch(
        "add the other fits, and how many wrong rows each sign survives; in a screen, each group "
        "in full",
        section=OUTPUT,
    )
    next_data: Path | None = single(
        "write the groups' results as data for the next fit", "OUT.csv", section=OUTPUT, parse=Path
    )
    jobs: int | None = single(
        "the worker processes for a large screen. The command takes one for each core, up to 8, "
        "and the library none",
        "J",
        section=OUTPUT,
        parse=int,
    )
    scheduler: str | None = single(
        "fit a large screen on this Dask cluster", "ADDRESS", section=OUTPUT
    )
