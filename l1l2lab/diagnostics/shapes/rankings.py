"""The ranking of the shapes for an analysis. Remedies do not change it, so it is made once."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from l1l2core import InputError
from l1l2core.curves.catalogue import CURVES, curve_for
from l1l2core.linalg import spread_rows, typical_size
from l1l2core.noise.rounding import recording_step
from l1l2core.selection import tuning
from l1l2core.selection.candidates import (
    COMMON,
    LINE,
    LOGS,
    POLYNOMIALS,
    Candidate,
    curve_candidate,
    linear_candidate,
    robust_line,
)
from l1l2core.selection.design import on_its_scale
from l1l2core.selection.noise import Rows
from l1l2core.selection.ranking import Contest, Ranking, ranked
from l1l2core.validation import Floats, Indices, Mask

from ...models.analysis import Analysis
from ...reading.table import Column, Table
from ...spec.spec import Formula, Remedies, Term
from .clusters import Clustering, likeliest_clustering
from .experiment import Experiment, codes_of, experiment, may_hold_labels

# This names a linear model of the user's that is none of the listed shapes.
YOURS = "your model"
_MOST_KEPT = 256
# The contests on each table, by the rows and the shapes that they were held on.
_CONTESTS: WeakKeyDictionary[Table, dict[object, "Explained"]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Explained:
    """The `ranking` of the rows at these `positions`. There is a `contest` for one predictor."""

    positions: Indices
    ranking: Ranking
    contest: Contest | None = None


def listed_name(shape: str) -> str:
    """Return a listed shape's name in its usual spelling, and a formula as it is."""
    plain = " ".join(shape.lower().split())
    return plain if plain in (*CURVES, LINE, *POLYNOMIALS, *LOGS) else shape


def shape_of(formula: Formula, chosen: Formula | None = None) -> str:
    """Return the name of a formula's shape. A transform of y that was `chosen` is no part of it."""
    if formula.curve:
        return listed_name(formula.curve.shape)
    if len(formula.terms) != 1:
        is_plain = all(
            term.form in ("linear", "category") and term.degree == 1 for term in formula.terms
        )
        return LINE if is_plain and not formula.interactions else YOURS
    term, log_y = formula.terms[0], formula.response_form != (chosen or formula).response_form
    names = {("linear", 1, False): LINE}
    names |= {("linear", degree, False): name for name, degree in POLYNOMIALS.items()}
    names |= {("log" if x else "linear", 1, y): name for name, (x, y) in LOGS.items()}
    form = "log" if term.form == "log10" else term.form
    return names.get((form, term.degree, log_y), YOURS) if formula.intercept else YOURS


def present_shape(analysis: Analysis) -> str:
    return shape_of(analysis.model.formula, analysis.model.chosen)


def is_plain_line(formula: Formula) -> bool:
    plain = len(formula.terms) == 1 and formula.terms[0] == Term(formula.terms[0].column)
    return plain and formula.intercept and formula.response_form == "linear" and not formula.curve


def may_log_y(analysis: Analysis) -> bool:
    """Return whether y may enter as its logarithm, which needs nothing given in its own units."""
    spec = analysis.spec
    given = spec.formula.gives_weights or spec.sigma or spec.injection.active
    return spec.formula.response_form == "linear" and not given


def remedies_for(analysis: Analysis, name: str, tied: tuple[str, ...] = ()) -> Remedies:
    """Return the remedies that apply this shape. What was done under another shape is undone."""
    applied = analysis.spec.remedies
    x = str(analysis.model.only_predictor)
    log_x, log_y = LOGS.get(name, (False, False))
    logged = [x] if log_x else []
    if log_y:
        logged.append(analysis.model.formula.response)
    return Remedies(
        errors=applied.errors,
        cluster=applied.cluster,
        clipped=applied.clipped,
        curve=None if name in (LINE, *POLYNOMIALS, *LOGS) else name,
        raised=(x,) * (POLYNOMIALS.get(name, 1) - 1),
        logged=tuple(logged),
        tied=tied,
    )


def tied_with(ranking: Ranking, name: str) -> tuple[str, ...]:
    """Return the other shapes that the intervals of this one must allow for."""
    reach = max(ranking.shapes[0].value + tuning.MARGIN, ranking[name].value)
    close = [each for each in ranking.shapes if each.value <= reach and not each.swings]
    return tuple(
        each.name for each in close if each.name not in (name, YOURS, LINE) and not each.is_a_copy
    )


def thinned(analysis: Analysis, positions: Indices, y: Floats, most: int) -> Indices:
    """Return which of these rows to judge by, in an order that is the file's only in a series."""
    model, design = analysis.model, experiment(analysis.model)
    at = np.arange(len(y)) if len(y) < 200_000 else spread_rows(len(y), 100_000)
    if design.is_series:
        keys: list[Any] = [positions[at]]
        if design.series_in:
            keys.append(model.values(design.series_in, positions[at]))
    else:
        keys = [
            *(model.values(name, positions[at]) for name in design.groupings),
            y[at],
            *(model.values(name, positions[at]) for name in list(model.encoding.terms)[:3]),
        ]
    at = at[np.lexsort(keys)]
    return at if len(at) < 1.5 * most else at[spread_rows(len(at), most)]


def rows_of(analysis: Analysis, positions: Indices, y: Floats, root: Floats, step: float) -> Rows:
    design, follows = experiment(analysis.model), None
    if design.is_series:
        follows = np.arange(len(y)) > 0
        if design.series_in:
            follows[1:] = np.diff(codes_of(analysis.model.values(design.series_in, positions))) == 0
    return Rows.of(y, root, step, follows)


def coarse_step(analysis: Analysis) -> float:
    """Return the step in which y is recorded, or 0 if that is too fine to matter."""
    data = analysis.data
    return data.step if data.step > tuning.FINE_STEP * data.noise else 0.0


def explained(analysis: Analysis) -> Explained | None:
    """Return the ranking, or None where the rows are too few or too alike to hold one."""
    model, data = analysis.model, analysis.data
    compared = analysis.spec.questions.compared
    if model.only_predictor is None and not compared:
        return None
    if len(model.y) - data.p < 2 or (data.noiseless and not model.remedies.picks_the_shape):
        return None
    if analysis.is_flat and typical_size(data.y - np.median(data.y)) == 0:
        return None  # Most rows lie exactly on the flat line, so there is no noise to judge by.
    inputs = may_log_y(analysis), compared
    return data.memo.get("explained", inputs, lambda: _kept_or_made(analysis))


def _kept_or_made(analysis: Analysis) -> Explained | None:
    model, data = analysis.model, analysis.data
    # Rows that a remedy left out take part, since another shape may suit them.
    back = np.isin(model.table.rows[model.excluded], model.remedies.left_out)
    positions = np.append(model.used, model.excluded[back])
    if model.formula.response_form == model.chosen.response_form:
        y = np.append(data.recorded, data.excluded_y[back])
    else:
        y = model.values(model.formula.response, positions)
    # A few rows that would carry a fit with errors in x would pass for a bend. More may be one.
    if 0 < data.carrying.sum() <= max(1, tuning.FEW_CARRYING * len(model.y)):
        is_kept = ~np.isin(positions, model.used[data.carrying])
        y, positions = y[is_kept], positions[is_kept]
    if (is_censored := model.sides(positions) != 0).any():
        is_kept = _mostly_measured(analysis, positions, is_censored)
        y, positions = y[is_kept], positions[is_kept]
        if len(y) - data.p < 2:
            return None
    if back.any():
        y, positions = y[np.argsort(positions)], np.sort(positions)
    at = thinned(analysis, positions, y, max(tuning.MOST_ROWS, tuning.ROWS_A_PARAMETER * data.p))
    positions, y = positions[at], y[at]
    spec = analysis.spec
    key = (
        positions.tobytes(),
        y.tobytes(),
        (spec.formula, spec.selection.corrections, spec.injection),
        # With errors in x, the weights depend on the shape that is fitted.
        model.given_root(positions).tobytes(),
        (may_log_y(analysis), spec.questions.compared),
    )
    kept = _CONTESTS.setdefault(model.source, {})
    if key not in kept:
        if (found := _made(analysis, positions, y)) is None:
            return None
        if len(kept) >= _MOST_KEPT:
            kept.clear()
        kept[key] = found
    found, picked = kept[key], model.remedies.curve
    if picked in CURVES and found.contest and picked not in found.contest.candidates:
        # Other groups, or an earlier release, have picked a curve that had no chance here.
        contest = found.contest.copy()
        contest.add_curves([picked])
        return Explained(found.positions, _guarded(contest, experiment(model)), contest)
    return found


def _mostly_measured(analysis: Analysis, positions: Indices, is_censored: Mask) -> Mask:
    """Return the rows whose neighbours are mostly measured, so that a limit can stand for the rest.

    Values filled in under one shape would favour it, and the measured ones alone would bend.
    """
    model = analysis.model
    if model.only_predictor:
        along = model.values(model.only_predictor, positions)
    else:
        along = analysis.fitted_at(model.encode_rows(positions))
    window = np.ones(2 * int(np.clip(len(along) // 12, 1, 10)) + 1)
    order, share = np.lexsort((is_censored, along)), np.empty(len(along))
    padded = np.pad(is_censored[order], len(window) // 2, "edge")
    share[order] = np.convolve(padded, window, "valid") / len(window)
    return share <= 1 / 3 + 1e-9


def _made(analysis: Analysis, positions: Indices, y: Floats) -> Explained | None:
    model, name = analysis.model, analysis.model.only_predictor
    values = {each: model.values(each, positions) for each in model.encoding.terms}
    X = model.encode_rows(positions)
    if np.ptp(y) == 0 or np.abs(X).max() > 1e50 or (name and len(np.unique(values[name])) < 3):
        return None
    root = model.given_root(positions)
    root = root / np.median(root)
    rows = rows_of(analysis, positions, y, root, _step_of(analysis, y, values))
    own = _own_shapes(analysis, values, X, rows)
    if name is None:
        return Explained(positions, ranked(own, {each.name: each.alone for each in own}, None))
    x, design = values[name], experiment(model)
    columns = {by: codes_of(model.values(by, positions)) for by in design.groupings}
    contest = Contest(x, rows, may_log_y(analysis), columns, own)
    if analysis.spec.questions.compared:
        contest.add_curves(COMMON)
    return Explained(positions, _guarded(contest, design), contest)


def _step_of(analysis: Analysis, y: Floats, values: dict[str, Floats]) -> float:
    """Return the step in which y is recorded. With one predictor, no fitted shape has a say."""
    if (name := analysis.model.only_predictor) is None:
        return coarse_step(analysis)
    line = robust_line(values[name], Rows.of(y, np.ones(len(y)), 0.0))
    return 0.0 if line is None else recording_step(y, y - line, 2)


def _own_shapes(
    analysis: Analysis, values: dict[str, Floats], X: Floats, rows: Rows
) -> list[Candidate]:
    """Fit the shape that the user has chosen, and those that were given to compare."""
    model, name = analysis.model, shape_of(analysis.model.chosen)
    found = []
    with np.errstate(all="ignore"):
        if model.curve and model.chosen.curve:
            with suppress(InputError):  # A group may be too small without what it shares.
                # A typed formula's search is slow, and has been made for the fit already.
                theta = None if model.curve.layout else analysis.data.mm.coef
                found.append(curve_candidate(name, model.curve, X, rows, model.fixed, theta))
        elif model.is_linear and (name == YOURS or model.only_predictor is None):
            found.append(linear_candidate(name, rows, X, start=analysis.fitted_at(X, "mm")))
        for shape in analysis.spec.questions.compared:
            if shape == LINE and model.only_predictor is None:
                plain = np.column_stack([np.ones(len(X)), *values.values()])
                found.append(linear_candidate(LINE, rows, plain))
            elif shape not in (name, LINE, *POLYNOMIALS, *LOGS):
                with suppress(InputError):  # `require_comparable` has told the user why.
                    found.append(_compared(shape, values, rows))
    return list({each.name: each for each in found}.values())


def _compared(shape: str, values: dict[str, Floats], rows: Rows) -> Candidate:
    curve = curve_for(shape, tuple(values))
    name = curve.name if curve.layout else shape
    return curve_candidate(name, curve, np.column_stack(list(values.values())), rows)


def require_comparable(analysis: Analysis, shapes: tuple[str, ...]) -> None:
    """Refuse a shape that cannot join the ranking of this model's rows, with the reason."""
    model = analysis.model
    if model.encoding.levels or not model.encoding.terms:
        raise InputError("Shapes are compared on number predictors alone. Choose some (--x).")

    def compute(shape: str) -> str:
        at = thinned(analysis, model.used, analysis.data.y, tuning.MOST_ROWS)
        values = {name: model.values(name, model.used[at]) for name in model.encoding.terms}
        rows = Rows.of(analysis.data.y[at], model.precision[at], 0.0)
        try:
            with np.errstate(all="ignore"):
                _compared(shape, values, rows)
        except InputError as error:
            return str(error)
        return ""

    for shape in shapes:
        if shape in (*POLYNOMIALS, *LOGS) and model.only_predictor is None:
            raise InputError(f"“{shape}” needs one predictor. Type a formula instead.")
        found = explained(analysis) if shape in (*POLYNOMIALS, *LOGS) else None
        if found and shape not in found.ranking.scores:
            raise InputError(
                f"“{shape}” cannot be ranked here. A polynomial needs more distinct x than it has "
                "terms. A log needs positive values, and for y no weights, σ or transform."
            )
        if shape not in (LINE, *POLYNOMIALS, *LOGS) and (
            reason := analysis.data.memo.get(f"compare {shape}", None, partial(compute, shape))
        ):
            raise InputError(reason)


def unranked_labels(analysis: Analysis, found: Explained) -> Clustering | None:
    """Return a column whose clusters outlast the pick, and so could have lined up as a curve."""
    ranking = found.ranking
    if found.contest is None or ranking.grouping:
        return None
    residual = found.contest.rows.y - ranking.scores[ranking.pick.name].fitted

    def is_label(column: Column) -> bool:
        return may_hold_labels(column, column.values[found.positions])

    return likeliest_clustering(analysis.model, found.positions, residual, is_label)


def with_every_curve(found: Explained, analysis: Analysis) -> Explained:
    """Return the ranking with the named curves that had no chance to win fitted too."""
    if found.contest is None:
        return found
    design, contest = experiment(analysis.model), found.contest.copy()

    def compute() -> Explained:
        contest.add_curves(list(CURVES))
        return Explained(found.positions, _guarded(contest, design), contest)

    return analysis.data.memo.get("every curve", found, compute)


def _guarded(contest: Contest, design: Experiment) -> Ranking:
    scale = None if design.is_dilution else on_its_scale(contest.x, design.is_log)
    return contest.guarded_ranking(scale, design.expected)
