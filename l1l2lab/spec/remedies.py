"""Remedies: the edits of a specification that failed checks offer, and their undoing."""

from collections.abc import Callable, Iterable
from dataclasses import replace

from l1l2core.noise.spread import Spread
from l1l2core.selection.candidates import LINE, LOGS, POLYNOMIALS

from .formula import Automatic, Bars
from .spec import Errors, Spec

Remedy = Callable[[Spec], Spec]


def with_errors(spec: Spec, errors: Errors) -> Spec:
    """Choose what the intervals allow for, also in every group."""
    own = tuple(replace(each, errors=errors) for each in spec.group_models)
    return replace(spec, errors=errors, group_models=own)


def allowing_for(kind: str, cluster: str | None = None) -> Remedy:
    return lambda spec: with_errors(spec, Errors(kind, cluster, is_automatic=True))


def with_left_out(spec: Spec, rows: Iterable[int]) -> Spec:
    left_out = tuple(row for row in map(int, rows) if row not in spec.selection.kept)
    return replace(spec, selection=replace(spec.selection, left_out=left_out))


def with_clipped(spec: Spec, rows: Iterable[int]) -> Spec:
    """Leave out the rows at a limit. Any outliers are judged again among the rest."""
    clipped = tuple(row for row in map(int, rows) if row not in spec.selection.kept)
    selection = replace(spec.selection, clipped=clipped, left_out=())
    return replace(spec, selection=selection)


def with_spread(spec: Spec, spread: Spread, terms: Iterable[str]) -> Spec:
    return replace(spec, formula=replace(spec.formula, spread=spread, spread_terms=tuple(terms)))


def with_constant_cv(spec: Spec) -> Spec:
    return replace(spec, formula=spec.formula.with_automatic(Automatic("constant_cv")))


def with_bend(spec: Spec, mark: Automatic) -> Spec:
    """Add a power or a logarithm. The spread and the outliers of the old shape are given up."""
    formula = spec.formula.by_hand.with_automatic(*spec.formula.automatic, mark)
    return with_left_out(replace(spec, formula=formula), ())


def with_season(spec: Spec, name: str, harmonics: int) -> Spec:
    """Add harmonics of a season. A picked curve has followed the cycle, and gives way to a line."""
    kept = (
        mark
        for mark in spec.formula.automatic
        if mark.setting in ("power", "season", "log_response")
    )
    formula = spec.formula.by_hand.with_automatic(*kept, *[Automatic("season", name)] * harmonics)
    return with_left_out(replace(spec, formula=formula), ())


def with_ranked_shape(spec: Spec, name: str, tied: tuple[str, ...] = ()) -> Spec:
    """Fit a shape of the ranking in place of the line, and give up what suited another shape."""
    x = spec.formula.terms[0].column
    log_x, log_y = LOGS.get(name, (False, False))
    marks = [Automatic("power", x)] * (POLYNOMIALS.get(name, 1) - 1)
    if name not in (LINE, *POLYNOMIALS, *LOGS):
        marks.append(Automatic("curve", name))
    if log_x:
        # A standard curve's slope is quoted per decade.
        is_per_decade = spec.formula.job == "calibration" and not log_y
        marks.append(Automatic("log10_predictor" if is_per_decade else "log_predictor", x))
    if log_y:
        marks.append(Automatic("log_response"))
    formula = replace(spec.formula.by_hand.with_automatic(*marks), tied=tied)
    return with_left_out(replace(spec, formula=formula), ())


def without_remedies(spec: Spec) -> Spec:
    return replace(
        spec,
        formula=spec.formula.by_hand,
        selection=replace(spec.selection, left_out=(), clipped=()),
        errors=Errors() if spec.errors.is_automatic else spec.errors,
        group_models=(),
    )


def without_found_weights(spec: Spec) -> Spec:
    formula = spec.formula
    if "bars" in spec.found:
        formula = replace(formula, bars=Bars())
    if "spread" in spec.found:
        formula = replace(formula, weights=None, weight_power=1)
    found = tuple(kind for kind in spec.found if kind not in ("bars", "spread"))
    return replace(spec, formula=formula, found=found)


def as_asked(spec: Spec) -> Spec:
    """Return the spec without anything that was chosen for the user."""
    spec = without_found_weights(without_remedies(spec))
    job = "" if "job" in spec.found else spec.formula.job
    blank_was_asked_for = spec.formula.subtract_blank and "blank" not in spec.found
    formula = replace(spec.formula, job=job, log_base=0.0, subtract_blank=blank_was_asked_for)
    spec = replace(spec, formula=formula)
    if "groups" in spec.found:
        spec = spec.grouped_by(spec.given_groups)
    return replace(spec, found=(), given_groups=())


CHOICES = ("groups", "bars", "blank", "limit", "shape", "season", "spread", "outliers", "errors")


def choices_in(spec: Spec) -> list[str]:
    """Return the kinds of choice that were made for the user. Each can be declined alone."""
    formulas = [spec.formula, *(each.formula for each in spec.group_models)]
    errors = [spec.errors, *(each.errors for each in spec.group_models)]
    constant_cv = Automatic("constant_cv")
    is_weighted = any(each.spread or constant_cv in each.automatic for each in formulas)
    made = {
        "groups": "groups" in spec.found,
        "bars": "bars" in spec.found,
        "blank": "blank" in spec.found,
        "limit": spec.selection.clipped,
        "shape": any(each.automatic_shape for each in formulas),
        "season": any(mark.setting == "season" for each in formulas for mark in each.automatic),
        "spread": is_weighted or "spread" in spec.found,
        "outliers": spec.selection.left_out,
        "errors": any(each.is_automatic for each in errors),
    }
    return [kind for kind in CHOICES if made[kind]]


def declining(spec: Spec, kind: str) -> Spec:
    return replace(spec, declined=tuple(sorted({*spec.declined, kind})))


def remedies_change_the_fit(spec: Spec) -> bool:
    """Return whether any remedy does more than widen the intervals."""
    formula, selection = spec.formula, spec.selection
    return bool(formula.automatic or formula.spread or selection.left_out or selection.clipped)
