"""`fit`: from a file or a DataFrame to named results. The `l1l2 fit` command prints them."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import pandas as pd

from l1l2core import InputError
from l1l2core.validation import Floats

from .analysis.analysis import analyse
from .analysis.groups import mended
from .analysis.model import FIRST_SEARCH_SECONDS
from .analysis.options import FitOptions, settings_for
from .reading.frames import frame_table
from .reading.options import ReadOptions
from .reading.reader import enforce_file_size, read_table
from .result import Result
from .storage.outputs import require_separate
from .storage.saved import is_saved_analysis, load_analysis

AnyPath = str | os.PathLike[str]
Options = TypeVar("Options", FitOptions, ReadOptions)


def fit(
    data: AnyPath | BinaryIO | pd.DataFrame,
    *,
    time_limit: float = FIRST_SEARCH_SECONDS,
    report: AnyPath | None = None,
    save: AnyPath | None = None,
    figure: AnyPath | None = None,
    **options: Any,
) -> Result:
    """Fit a table by ℓ1□ℓ2, ℓ1 and least squares.

    Parameters
    ----------
    data : path, binary file or DataFrame
        A table in any form that the app reads, or a saved analysis.
    time_limit : float
        Seconds for each search for a guarantee.
    report, save, figure : path, optional
        Where to write the HTML report, the analysis, and the figure as .svg or .png.
    **options
        The options of ``l1l2 fit``, with ``_`` for ``-``: ``y="Cq"``, ``x=["log(Quantity)"]``,
        ``no_intercept=True``. A repeatable option takes one value or a list.

    Returns
    -------
    Result
        Prints as a summary, and has `coef`, `to_dict`, `predict`, `plot`, `report` and `save`.

    Examples
    --------
    >>> import l1l2lab, pandas as pd
    >>> table = pd.DataFrame({"dose": range(8), "gain": [1.1, 3, 4.9, 7, 90, 11.1, 13, 14.9]})
    >>> result = l1l2lab.fit(table, y="gain", x="dose")
    >>> result.coef.round(1)
                l1l2   l1  lse
    intercept    1.1  1.0  7.8
    dose         2.0  2.0  3.0
    >>> result.to_dict()["flagged_rows"]
    [4]
    """
    if "number" in options:
        options["numbers"] = options.pop("number")
    reading, fitting = _take(ReadOptions, options), _take(FitOptions, options)
    if options:
        raise InputError(f"“{next(iter(options))}” is not an option. See l1l2 fit --help.")
    path = Path(data) if isinstance(data, str | os.PathLike) else None
    require_separate(path, (Path(output) for output in (report, save, figure) if output))

    saved, ignored = None, []
    if isinstance(data, pd.DataFrame):
        table = frame_table(data, "DataFrame", reading)
    elif is_saved_analysis(content := _content(path or data)):
        saved = load_analysis(content)
        table = saved.table
        if reading != ReadOptions():
            ignored = [
                "A saved analysis holds its table as it was read: reading options are ignored."
            ]
    else:
        # A name in a legacy encoding reaches Python as lone surrogates, which no output can hold.
        name = os.fsencode(path.name).decode(errors="replace") if path else "-"
        table = read_table(content, name, reading).table
    content = b""  # the fits need the room
    settings, notes = settings_for(table, fitting, saved.settings if saved else None)
    analysis = analyse(table, settings, saved)
    analysis = mended(analysis) if fitting.auto else analysis
    result = Result(analysis, [*table.notes, *ignored, *notes], time_limit)
    if figure:
        result.figure(figure)
    if report:
        result.report(report)
    if save:
        result.save(save)
    return result


def _take(kind: type[Options], options: dict[str, Any]) -> Options:
    """Remove from `options` those that belong to `kind`."""
    taken = {}
    for field in fields(kind):
        value = options.pop(field.name, None)
        if value is not None and field.default == ():
            value = value.items() if isinstance(value, Mapping) else value
            several = isinstance(value, Iterable) and not isinstance(value, str)
            value = tuple(value) if several else (value,)
        if value is not None:
            taken[field.name] = value
    return kind(**taken)


def _content(source: Any) -> bytes:
    if isinstance(source, Path):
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
        After injection and weighting. For a curve, X holds the predictors, and neither is weighted.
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
    analysis = load_analysis(Path(path).read_bytes())
    if not analysis.model.is_linear:
        return analysis.model.X, analysis.sample.y, analysis.sigma
    return analysis.model.design.X, analysis.sample.target, analysis.sigma
