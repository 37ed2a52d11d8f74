"""`fit`: from a file or a DataFrame to named results. The `l1l2 fit` command prints them."""

import inspect
import os
import shlex
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import pandas as pd

from l1l2core import InputError
from l1l2core.validation import Floats

from .common.phrases import quoted
from .common.workers import with_workers
from .editing.auto import explained, gets_quick_remedies
from .editing.changes import changed, fitted, require_applied, require_curve, with_axes_restyled
from .editing.edits import with_marks
from .editing.from_options import figure_style, injection_for, spec_for
from .features.calibration.wells import rows_without_x
from .features.chaining.next_csv import next_csv
from .features.chaining.next_table import next_notes, next_table
from .features.listing import feature_options
from .models.analysis import analyse
from .models.fit_set import FitSet
from .pipeline import fit_set
from .question.fit_options import FitOptions, RunOptions
from .question.guess import Unclear
from .question.keywords import parameters_help, refuse_unknown, signature, take
from .reading.formats.packages import holds_a_frame
from .reading.frames import frame_table
from .reading.layout.groups import joined
from .reading.option_rows import Need, as_flags, as_keywords, notes_on_idle
from .reading.options import HIDDEN, ReadOptions
from .reading.plates.layout_files import LayoutFile, as_a_plate
from .reading.plates.wells import WELL, has_standards
from .reading.reader import enforce_file_size, read_for_a_layout, read_layout, read_table
from .reading.results import main_value_name
from .reading.table import NoSuchColumn, Table
from .reading.time_columns import is_time
from .report.sentences.guesses import with_options
from .result import Result
from .spec.figure import FigureStyle
from .spec.remedies import with_clipped
from .storage.outputs import write_whole
from .storage.replacing import (
    ANALYSIS,
    FIGURE,
    NEXT_DATA,
    REPORT,
    TABLE,
    files_of,
    require_harmless,
)
from .storage.saved import Reopened, is_saved_analysis, load_analysis

AnyPath = str | os.PathLike[str]
Source: TypeAlias = AnyPath | BinaryIO | pd.DataFrame


def fit(data: Source | Sequence[Source], **options: Any) -> Result:
    """Fit a line, a curve or a model to a table, in a way that outliers cannot drag away.

    With no options, the columns, the shape and the groups are found for you. Each option is also
    a flag of ``l1l2 fit``, with ``-`` for ``_``.

    Parameters
    ----------
    data : path, binary file or DataFrame
        A table in any form that the app reads, or a saved analysis. A list of tables with the
        same columns, such as plates, is fitted with one group each.
    {options}

    Returns
    -------
    Result
        It prints as a summary. `estimates`, `derived`, `rows` and `cov` hold its main numbers, and
        `to_dict` all of them. `plot`, `predict`, `report` and `save` do more with it.

    Raises
    ------
    InputError
        If the table or an option cannot be used. The message says what to do.

    Examples
    --------
    >>> import l1l2lab, pandas as pd
    >>> table = pd.DataFrame({"dose": range(8), "gain": [1.1, 3, 4.9, 7, 90, 11.1, 13, 14.9]})
    >>> result = l1l2lab.fit(table, y="gain", x="dose")
    >>> result.coef.round(1)
                l1l2   l1  lse
    intercept    1.1  1.0  7.8
    dose         2.0  2.0  3.0
    >>> table[result.rows.flag == 1]
       dose  gain
    4     4  90.0
    """
    reading, fitting = take(ReadOptions, options), take(FitOptions, options)
    run = take(RunOptions, options)
    asked = {each: options.pop(each.name) for each in feature_options() if each.name in options}
    refuse_unknown(options)
    figure_style(fitting, FigureStyle())  # A mistyped range is refused before any long work.
    sources = list(data) if isinstance(data, list | tuple) else [data]
    inputs = files_of([*sources, run.layout])
    wanted = {
        REPORT: run.report,
        ANALYSIS: run.save,
        FIGURE: run.figure,
        TABLE: run.table,
        NEXT_DATA: run.next_data,
    }
    require_harmless({kind: Path(path) for kind, path in wanted.items() if path}, inputs)
    contents = None
    if run.layout is not None:
        contents = read_layout(_content(run.layout), _name(run.layout), reading.unhide)
    open_with = partial(
        _Opened.of,
        [_held(each) for each in sources],
        layout=contents,
        is_a_run=bool(run.next_data) or fitting.window is not None or WELL in fitting.by,
        names_columns=bool(fitting.x or fitting.y),
    )
    with with_workers(1 if run.jobs is None else run.jobs, run.scheduler):
        opened, fits, notes = _opened_and_fitted(open_with, reading, fitting)
    for option, value in asked.items():
        fits = fit_set(
            fits.source, option.set_in(fits.spec, "" if value is None else str(value)), fits
        )
    if fits.spec.auto and gets_quick_remedies(fits):
        notes.append("With so many groups, each has had only the quick checks.")
    # As in the app, errors are injected into the model that the data as measured have got.
    if (injection := injection_for(fitting, fits.spec.injection)) != fits.spec.injection:
        suspects = fits.spec.suspects if fitting.suspect else None
        fits, more = changed(fits, replace(fits.spec, injection=injection))
        fits = fit_set(fits.source, replace(fits.spec, suspects=suspects), fits)
        notes += more
    fits, more = _styled(fits, opened.saved, fitting)
    notes += more
    notes += _notes_on_idle_options(opened, fitting, fits, has_figure=bool(run.figure or run.save))
    if run.next_data:
        write_whole(run.next_data, next_csv(next_table(fits), Path(run.next_data).name))
        notes += next_notes(fits)
    index = data.index if isinstance(data, pd.DataFrame) else None
    if index is not None and _is_renumbered(index):
        notes.append("Rows are counted from 0, as by iloc, and not by the DataFrame's index.")
    result = Result(fits, notes, run.details, inputs, index)
    writers = result.figure, result.table, result.report, result.save
    for write, path in zip(writers, (run.figure, run.table, run.report, run.save), strict=True):
        if path:
            write(path)
    return result


vars(fit)["__signature__"] = signature(inspect.signature(fit))
fit.__doc__ = inspect.cleandoc(fit.__doc__ or "").replace("{options}", parameters_help())


@dataclass(frozen=True)
class _Opened:
    """The `sources` as one `table`. `saved` is the analysis, if that is what the one source holds.

    `kinds` says what the sources are, in terms of what the reader's options need.
    """

    sources: list[Any]
    reading: ReadOptions
    has_layout: bool
    table: Table
    saved: FitSet | None
    kinds: set[Need]
    notes: list[str]  # on the reopening of a saved analysis

    @classmethod
    def of(
        cls,
        sources: list[Any],
        reading: ReadOptions,
        layout: LayoutFile | None,
        is_a_run: bool = False,
        names_columns: bool = False,
    ) -> "_Opened":
        if not sources:
            raise InputError("The list of tables is empty. Give at least one.")
        tables = []
        saved = None
        kinds = set[Need]()
        notes: list[str] = []
        for source in sources:
            try:
                found, kind = _read(source, reading, layout, is_a_run)
            except InputError as error:
                if len(sources) == 1:
                    raise
                raise InputError(f"{_name(source)}: {error}") from None
            kinds |= kind
            table = found.fits.own_table if isinstance(found, Reopened) else found
            if isinstance(found, Reopened) and len(sources) == 1:
                saved, notes = found
                if layout:
                    marks, noted = layout.as_marks(saved.own_table)
                    saved = changed(saved, with_marks(saved, marks.contents))[0]
                    table = replace(saved.own_table, notes=noted.notes, guesses=noted.guesses)
            elif layout:
                is_a_list = not (main_value_name(table) or any(map(is_time, table.columns)))
                if is_a_list and not (is_a_run or names_columns):
                    table = as_a_plate(table, reading)
                table = layout.applied_to(table)
            tables.append(table)
        return cls(sources, reading, bool(layout), joined(tables), saved, kinds, notes)


def _read(
    source: Any, reading: ReadOptions, layout: LayoutFile | None, is_a_run: bool
) -> tuple[Table | Reopened, set[Need]]:
    """Return what a source holds, and which needs of the reader's options it meets."""
    if isinstance(source, pd.DataFrame):
        return frame_table(source, "DataFrame", reading), set()
    content = source if isinstance(source, bytes) else _content(source)
    if is_saved_analysis(content):
        return load_analysis(content), set()
    if layout:
        found = read_for_a_layout(content, _name(source), reading, layout, is_a_run)
    else:
        found = read_table(content, _name(source), reading)
    if found.sheets:
        return found.table, {Need.GRID, Need.WORKBOOK}
    return found.table, set() if holds_a_frame(content) else {Need.GRID, Need.TEXT_FILE}


def _opened_and_fitted(
    open_with: Callable[[ReadOptions], _Opened], reading: ReadOptions, fitting: FitOptions
) -> tuple[_Opened, FitSet, list[str]]:
    """Fit the sources. An option that names a hidden column is a request to read it."""
    opened = open_with(reading)
    try:
        return opened, *_fitted(opened, fitting)
    except NoSuchColumn as error:
        hides_some = any(guess.option == "unhide" for guess in opened.table.guesses)
        if opened.saved or not hides_some or error.name in (*HIDDEN, *reading.unhide):
            raise
        return _opened_and_fitted(open_with, reading.choosing("unhide", error.name), fitting)


def _fitted(opened: _Opened, fitting: FitOptions) -> tuple[FitSet, list[str]]:
    table, saved = opened.table, opened.saved
    try:
        is_unmarked = table.plate and not (has_standards(table) or fitting.x or saved)
        if is_unmarked and opened.has_layout:
            raise InputError(
                "The layout gives no two different concentrations, so there is nothing to fit the "
                "readings on. Write each as a number, or with its unit as in “Drug A 10 µM”. Or "
                f"choose a column (--x): {quoted(table.names()[:-1])}."
            )
        if table.plate and is_unmarked:
            raise InputError(
                f"“{table.name}” is a plate of {table.plate[0] * table.plate[1]:,} wells, and no "
                "standards are marked on it. Give a grid of the same "
                "shape by --layout FILE, or under the readings: a number for a standard, a word "
                "for a sample, and “blank”. For a plain table, add --as-written layout."
            )
        spec, notes = spec_for(table, fitting, saved.spec if saved else None)
        find = explained if fitting.auto else fitted
        fits = find(saved.source if saved else table, spec, saved)
        require_curve(fits, saved)
        require_applied(fits, saved)
        return fits, [*table.notes, *opened.notes, *notes]
    except Unclear as unclear:
        raise InputError(_asking(unclear, opened, fitting)) from None
    except InputError:
        # Options that name the file's own columns or rows win over a reshaping.
        names_own = fitting.x or fitting.y or fitting.exclude or fitting.correct or fitting.where
        is_settled = saved or opened.has_layout or "layout" in opened.reading.as_written
        if table.reshaped and names_own and not is_settled:
            with suppress(InputError):
                as_written = opened.reading.choosing("as_written", "layout")
                return _fitted(_Opened.of(opened.sources, as_written, None), fitting)
        raise


def _asking(unclear: Unclear, opened: _Opened, fitting: FitOptions) -> str:
    """Return the likeliest questions as commands to copy, or for a DataFrame as calls."""
    lines = [f"{unclear} These could be x or y: {quoted(unclear.columns, 40)}. Run one of these:"]
    files = [os.fspath(_path(each) or "-") for each in opened.sources]
    for y, x in unclear.questions:
        options = replace(fitting, y=y, x=x), opened.reading
        if isinstance(opened.sources[0], pd.DataFrame):
            lines.append(
                f"  fit(data, {', '.join(k for each in options for k in as_keywords(each))})"
            )
        else:
            flags = (word for each in options for word in as_flags(each))
            lines.append(f"  {shlex.join(['l1l2', 'fit', *files, *flags])}")
    # The sheet may be laid out in another way than it was read.
    doubts = [with_options(each) for each in opened.table.guesses if each.doubtful]
    return "\n".join([*lines, *doubts])


def _styled(fits: FitSet, saved: FitSet | None, fitting: FitOptions) -> tuple[FitSet, list[str]]:
    """Style the figure. This comes last, since --auto can change what the axes show."""
    fits, notes = with_axes_restyled(fits, saved) if saved else (fits, [])
    style = figure_style(fitting, fits.spec.figure)
    if style == fits.spec.figure:
        return fits, notes
    fits, more = changed(fits, replace(fits.spec, figure=style))
    return fits, notes + more


def _notes_on_idle_options(
    opened: _Opened, fitting: FitOptions, fits: FitSet, has_figure: bool
) -> list[str]:
    def is_met(need: Need) -> bool:
        if need is Need.ROWS_WITHOUT_X:
            return any(map(rows_without_x, fits.fits.values()))
        if need is Need.OUTLIERS:
            return any(each.outliers.flagged.any() for each in fits.fits.values())
        facts = {
            Need.GRID: Need.GRID in opened.kinds,
            Need.TEXT_FILE: Need.TEXT_FILE in opened.kinds,
            Need.WORKBOOK: Need.WORKBOOK in opened.kinds,
            Need.TIMES: bool(fits.table.names("date")),
            Need.FIGURE: has_figure,
            Need.ONE_FIT: fits.by is None,
            Need.AGREEMENT: fits.applied.formula.agreement is not None,
            Need.INJECTION: fits.spec.injection.active,
            Need.UNKNOWNS: fits.applied.questions.file_unknowns,
        }
        return facts[need]

    notes = notes_on_idle(fitting, is_met)
    if not opened.saved:
        return notes + notes_on_idle(opened.reading, is_met)
    if opened.reading != ReadOptions():
        notes.append(
            "A saved analysis holds its table as it was read: reading options are ignored."
        )
    return notes


def _is_renumbered(index: pd.Index) -> bool:
    """Return whether a row's position could be mistaken for another row's label."""
    return index.dtype.kind in "iu" and not index.equals(pd.RangeIndex(len(index)))


def _held(source: Any) -> Any:
    """Return a stream's content, since it may have to be read twice, and any other source as is."""
    if _path(source) or isinstance(source, pd.DataFrame):
        return source
    return _content(source)


def _path(source: Any) -> Path | None:
    return Path(source) if isinstance(source, str | os.PathLike) else None


def _name(source: Any) -> str:
    # A name in a legacy encoding reaches Python as lone surrogates, which no output can hold.
    return os.fsencode(path.name).decode(errors="replace") if (path := _path(source)) else "-"


def _content(source: Any) -> bytes:
    if _path(source):
        source = Path(source)
        if source.is_file():
            with source.open("rb") as file:
                # A version-1 analysis could be several times the size of its CSV.
                allowance = 4 if is_saved_analysis(file.read(100)) else 1
            enforce_file_size(source.stat().st_size // allowance)
        return source.read_bytes()
    if not hasattr(source, "read"):
        raise InputError(f"The data must be a path or a DataFrame, not {type(source).__name__}.")
    content = source.read()
    return content.encode() if isinstance(content, str) else content


def open_analysis(path: AnyPath) -> tuple[Floats, Floats, float]:
    """The arrays that a saved analysis fits, for use with `l1l2core`.

    Parameters
    ----------
    path : path
        A file written by `Result.save`, ``--save`` or the app.

    Returns
    -------
    X, y : ndarray
        After injection and weighting. For a curve, X holds the predictors. With a curve or errors
        in x, neither is weighted.
        With groups, these are the rows of all groups as one.
    sigma : float

    Examples
    --------
    >>> import l1l2lab, pandas as pd
    >>> table = pd.DataFrame({"x": [1, 2, 3, 4], "y": [2.1, 3.9, 6.2, 7.9]})
    >>> l1l2lab.fit(table, sigma=0.5).save("line.json")
    >>> X, y, sigma = l1l2lab.open_analysis("line.json")
    >>> X.shape, sigma
    ((4, 2), 0.5)
    """
    fits = load_analysis(Path(path).read_bytes()).fits
    if fits.by is None:
        analysis = fits.first
    else:
        analysis = analyse(
            fits.table, replace(with_clipped(fits.applied, ()), by=None), drawn=fits.drawn
        )
    if not analysis.model.has_theorems:
        return analysis.model.X, analysis.data.y, analysis.sigma
    return analysis.model.design.X, analysis.data.target, analysis.sigma
