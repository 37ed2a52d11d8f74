"""The ranking of the shapes for an analysis."""

import numpy as np

from l1l2core import InputError
from l1l2core.curves.catalogue import CURVES
from l1l2core.linalg import spread_rows, typical_size
from l1l2core.selection import tuning
from l1l2core.selection.candidates import (
    LINE,
    LOGS,
    POLYNOMIALS,
)
from l1l2core.selection.noise import Rows
from l1l2core.selection.ranking import Ranking
from l1l2core.validation import Floats, Indices

from ...common.stages import stage
from ...models.analysis import Analysis
from ...models.data.base import FitData
from ...reading.table import Column
from ...spec.formula import Formula
from ...spec.jobs import JOBS
from .clusters import Clustering, likeliest_clustering
from .contest import (
    ContestInputs,
    OwnShape,
    RankedShapes,
    compared_candidate,
    rank_shapes,
    with_curves,
)
from .experiment import codes_of, experiment, may_hold_labels
from .rows import coarse_step, follows_its_neighbour, mostly_measured, thinned

# This names a linear model of the user's that is none of the listed shapes.
YOURS = "your model"


def listed_name(shape: str) -> str:
    """Return a listed shape's name in its usual spelling, and a formula as it is."""
    plain = " ".join(shape.lower().split())
    return plain if plain in (*CURVES, LINE, *POLYNOMIALS, *LOGS) else shape


def shape_of(formula: Formula, chosen: Formula | None = None) -> str:
    """Return the name of a formula's shape. A transform of y that was `chosen` is no part of it."""
    if formula.curve:
        return listed_name(formula.curve.shape)
    if any(term.seasons for term in formula.terms):
        return YOURS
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
    return shape_of(analysis.model.formula, analysis.model.formula.by_hand)


def may_log_y(analysis: Analysis) -> bool:
    """Return whether y may enter as its logarithm, which needs nothing given in its own units."""
    spec = analysis.spec
    given = spec.formula.gives_weights or spec.sigma or spec.injection.active
    if analysis.model.encoding.seasons:  # A swing is better known in y's units than in per cent.
        low, high = np.quantile(analysis.model.values(spec.formula.response), [0.05, 0.95])
        given = given or high < tuning.LEAST_SPAN_FOR_LOG_X * low
    return spec.formula.by_hand.response_form == "linear" and not given


def tied_with(ranking: Ranking, name: str) -> tuple[str, ...]:
    """Return the other shapes that the intervals of this one must allow for."""
    reach = max(ranking.shapes[0].value + tuning.MARGIN, ranking[name].value)
    close = [each for each in ranking.shapes if each.value <= reach and not each.swings]
    return tuple(
        each.name for each in close if each.name not in (name, YOURS, LINE) and not each.is_a_copy
    )


def ranked_shapes(analysis: Analysis) -> RankedShapes | None:
    """Return the ranking, or None where the rows are too few or too alike to hold one."""
    model, data = analysis.model, analysis.data
    compared = analysis.spec.questions.compared
    if (model.only_predictor is None or analysis.is_quick) and not compared:
        return None
    if model.encoding.seasons:  # No listed shape has a season.
        return None
    if len(model.y) - data.p < 2 or (data.noiseless and not model.formula.automatic_shape):
        return None
    if analysis.is_flat and typical_size(data.y - np.median(data.y)) == 0:
        return None  # Most rows lie exactly on the flat line, so there is no noise to judge by.
    return _ranked(data, may_log_y(analysis), compared)


@stage()
def _ranked(data: FitData, may_log: bool, compared: tuple[str, ...]) -> RankedShapes | None:
    model, design = data.model, experiment(data.model)
    positions, y = _rows_to_rank(data)
    if len(y) - data.p < 2:
        return None
    at = thinned(data, positions, y, max(tuning.MOST_ROWS, tuning.ROWS_A_PARAMETER * data.p))
    positions, y = positions[at], y[at]
    predictors = {each: model.values(each, positions) for each in model.encoding.terms}
    X, name = model.encode_rows(positions), model.only_predictor
    if np.ptp(y) == 0 or np.abs(X).max() > 1e50 or (name and len(np.unique(predictors[name])) < 3):
        return None
    root = model.given_root(positions)
    inputs = ContestInputs(
        positions,
        predictors,
        y,
        root / np.median(root),
        follows_its_neighbour(data, positions),
        {by: codes_of(model.values(by, positions)) for by in design.groupings},
        design,
        has_one_x=name is not None,
        step=0.0 if name else coarse_step(data),
        bar=_share_of_a_bar(model.formula) / float(np.median(root)),
        may_log_y=may_log,
        own=_own_shape(data, X),
        compared=compared,
    )
    found, curve = rank_shapes(model.source, inputs), model.formula.curve
    picked = curve.shape if curve and model.formula.automatic_shape else ""
    if picked in CURVES and found.contest and picked not in found.contest.candidates:
        return with_curves(found, design, (picked,))  # It was picked for all groups together.
    return found


def _share_of_a_bar(formula: Formula) -> float:
    """Return the least noise of a row of unit weight, where the weights say what that is."""
    if formula.job and formula.bars.y:
        return 1.0
    is_in_per_cent = (formula.weights, formula.weight_power) == (formula.response, -2)
    return tuning.LEAST_CV if formula.job and is_in_per_cent else 0.0


def _rows_to_rank(data: FitData) -> tuple[Indices, Floats]:
    """Return the positions of the rows that take part, and their responses before any remedy."""
    model = data.model
    # Rows that a remedy left out take part, since another shape may suit them.
    back = np.isin(model.table.rows[model.excluded], model.selection.left_out)
    positions = np.append(model.used, model.excluded[back])
    if model.formula.response_form == model.formula.by_hand.response_form:
        y = np.append(data.recorded, data.excluded_y[back])
    else:
        y = model.values(model.formula.response, positions)
    # A few rows that would carry a fit with errors in x would pass for a bend. More may be one.
    if 0 < data.carrying.sum() <= max(1, tuning.FEW_CARRYING * len(model.y)):
        is_kept = ~np.isin(positions, model.used[data.carrying])
        y, positions = y[is_kept], positions[is_kept]
    if (is_censored := model.sides(positions) != 0).any():
        is_kept = mostly_measured(data, positions, is_censored)
        y, positions = y[is_kept], positions[is_kept]
    if back.any():
        y, positions = y[np.argsort(positions)], np.sort(positions)
    return positions, y


def _own_shape(data: FitData, X: Floats) -> OwnShape | None:
    model, by_hand = data.model, data.model.formula.by_hand
    name = shape_of(by_hand)
    if model.curve and by_hand.curve:
        # A typed formula's search is slow, and has been made for the fit already.
        return OwnShape(name, X, by_hand.curve, None if model.curve.layout else data.mm.coef)
    if model.is_linear and (name == YOURS or model.only_predictor is None):
        return OwnShape(name, X, None, model.shape.predict(X, data.mm.coef))
    return None


@stage(keep=16)
@np.errstate(all="ignore")
def _objection_to(data: FitData, shape: str) -> str:
    """Return why a curve or a formula cannot be fitted to these rows, or "" if it can."""
    model = data.model
    at = thinned(data, model.used, data.y, tuning.MOST_ROWS)
    values = {name: model.values(name, model.used[at]) for name in model.encoding.terms}
    try:
        compared_candidate(shape, values, Rows.of(data.y[at], model.precision[at], 0.0))
    except InputError as error:
        return str(error)
    return ""


def require_comparable(analysis: Analysis, shapes: tuple[str, ...]) -> None:
    """Refuse a shape that cannot join the ranking of this model's rows, with the reason."""
    model = analysis.model
    if model.encoding.levels or not model.encoding.terms:
        raise InputError("Shapes are compared on number predictors alone. Choose some (--x).")
    for shape in shapes:
        if shape in (*POLYNOMIALS, *LOGS) and model.only_predictor is None:
            raise InputError(f"“{shape}” needs one predictor. Type a formula instead.")
        found = ranked_shapes(analysis) if shape in (*POLYNOMIALS, *LOGS) else None
        if found and shape not in found.ranking.scores:
            raise InputError(
                f"“{shape}” cannot be ranked here. A polynomial needs more distinct x than it has "
                "terms. A log needs positive values, and for y no weights, σ or transform."
            )
        if shape not in (LINE, *POLYNOMIALS, *LOGS) and (
            reason := _objection_to(analysis.data, shape)
        ):
            raise InputError(reason)


def unranked_labels(analysis: Analysis, found: RankedShapes) -> Clustering | None:
    """Return a column whose clusters outlast the pick, and so could have lined up as a curve."""
    ranking = found.ranking
    if found.contest is None or ranking.grouping:
        return None
    residual = found.contest.rows.y - ranking.scores[ranking.pick.name].fitted

    def is_label(column: Column) -> bool:
        return may_hold_labels(column, column.values[found.positions])

    return likeliest_clustering(analysis.model, found.positions, residual, is_label)


def curves_on_offer(analysis: Analysis) -> tuple[str, ...]:
    """Return the named curves. Those of cultures and reactions are only for their own jobs."""
    job = JOBS.get(analysis.model.formula.job)
    own = job.curves if job else ()
    return tuple(name for name, curve in CURVES.items() if name in own or not curve.has_a_start)


def with_every_curve(found: RankedShapes, analysis: Analysis) -> RankedShapes:
    """Return the ranking with the named curves that had no chance to win fitted too."""
    if found.contest is None:
        return found
    return with_curves(found, experiment(analysis.model), curves_on_offer(analysis))


def groups_to_rank(analyses: list[Analysis]) -> list[Analysis]:
    """Return all groups, or of very many a sample that is spread over them."""
    if len(analyses) <= tuning.MOST_GROUPS_RANKED:
        return analyses
    return [analyses[i] for i in spread_rows(len(analyses), tuning.MOST_GROUPS_RANKED)]
