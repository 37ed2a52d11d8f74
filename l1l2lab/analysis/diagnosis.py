"""The checks of an analysis, and the remedy for each that fails."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

import l1l2core as core
from l1l2core.inference.checks import Shape, check_shape, is_pulled
from l1l2core.inference.rounding import is_heavily_tied
from l1l2core.inference.tails import has_heavy_tails
from l1l2core.linalg import spread_sample
from l1l2core.validation import Floats

from .analysis import Analysis, analyse
from .settings import Remedies, Term

# In the order in which remedies are applied: each fault can fake those after it.
CHECKS = ("curve", "spread", "pull", "count", "serial", "tails", "rounding")
_HIGHEST_REMEDY_DEGREE = 4
_MOST_BENDS = 30
_EXACT_REFIT_CELLS = 200_000
_QUICK_SEARCH_SECONDS = 0.1
_MOST_REMEDIES = 8


@dataclass(frozen=True, eq=False)
class Diagnosis:
    """`waiting` checks rest on flags that a failed one has put in doubt, so they were not made.

    `bent` is the term that curves; `shift` is what leaving out the flagged rows would add to ℓ1□ℓ2.
    """

    failed: tuple[str, ...]
    waiting: tuple[str, ...]
    shape: Shape
    bent: Term | None
    shift: Floats | None
    remedies: dict[str, Remedies]
    doubts_intervals: bool
    doubts_flags: bool


def diagnose(analysis: Analysis) -> Diagnosis:
    inputs = analysis.settings.fdr, analysis.settings.remedies
    return analysis.memo.get("diagnosis", inputs, lambda: _diagnose(analysis))


def _diagnose(analysis: Analysis) -> Diagnosis:
    model, sample, applied = analysis.model, analysis.sample, analysis.settings.remedies
    flagged, fdr = analysis.outliers.flagged, analysis.settings.fdr
    shape, bent = sample.memo.get("shape", fdr, lambda: _shape(analysis))
    tied = sample.memo.get(
        "tied", None, lambda: is_heavily_tied(sample.l1.residual, model.design.p)
    )
    found = {
        "curve": bent is not None,
        "spread": shape.spread is not None,
        "serial": shape.serial is not None and applied.errors not in ("serial", "clustered"),
        "rounding": sample.step > 0 and (tied or sample.noise_is_floored),
    }
    misshapen, shift = found["curve"] or found["spread"], None
    if flagged.any() and not misshapen:
        found["tails"] = sample.memo.get("tails", None, lambda: has_heavy_tails(sample.mm.residual))
        shift = _shift(analysis)
        # Heavy tails are noise: they widen the errors, and only a larger shift is a fault.
        error = analysis.uncertainty["l1l2"].standard_error
        found["pull"] = shift is not None and is_pulled(
            model.design,
            analysis.l1l2,
            flagged,
            shift / (1 + found["tails"]),
            error,
            analysis.outliers.noise,
        )
        found["count"] = sample.memo.get("count", fdr, lambda: _beyond_m(analysis))

    remedies = {}
    # Rows left out under the wrong shape get another chance under the right one.
    if bent and bent.degree < _HIGHEST_REMEDY_DEGREE:
        remedies["curve"] = replace(applied, raised=(*applied.raised, bent.column), left_out=())
    if shape.spread and not applied.spread:
        remedies["spread"] = replace(
            applied, spread=shape.spread, spread_terms=tuple(model.names), left_out=()
        )
    elif analysis.errors == "classical":
        remedies["spread"] = replace(applied, errors="sandwich")
    if found.get("pull") or (found.get("count") and not found["tails"]):
        left_out = replace(applied, left_out=tuple(analysis.flagged_rows.tolist()))
        remedies |= {"pull": left_out, "count": left_out} if shift is not None else {}
    remedies["serial"] = replace(applied, errors="serial")
    failed = tuple(name for name in CHECKS if found.get(name))
    uneven = found["spread"] and analysis.errors not in ("sandwich", "clustered")
    return Diagnosis(
        failed,
        ("pull", "count", "tails") if misshapen and flagged.any() else (),
        shape,
        bent,
        shift,
        {name: remedies[name] for name in failed if name in remedies},
        uneven or bool({"curve", "pull", "serial"} & set(failed)),
        misshapen or "tails" in failed,
    )


def _shape(analysis: Analysis) -> tuple[Shape, Term | None]:
    """The extra column for a number predictor is its next power."""
    model, sample = analysis.model, analysis.sample
    terms = [term for term in model.formula.terms if term.form != "category"][:_MOST_BENDS]
    columns = [model.encoding.blocks[term.column].start for term in terms]
    centres = np.median(spread_sample(model.X)[:, columns], axis=0) * model.formula.intercept

    def next_powers(rows: Floats) -> Floats:
        centred = rows[:, columns] - centres
        sizes = np.abs(centred).max(axis=0, initial=1e-300)
        return (centred / sizes) ** np.array([term.degree + 1 for term in terms])

    shape = check_shape(
        model.X,
        sample.y,
        model.precision,
        sample.mm,
        analysis.outliers.flagged,
        next_powers,
        sample.step,
    )
    return shape, None if shape.curve is None else terms[shape.curve]


def _shift(analysis: Analysis) -> Floats | None:
    """None if the other rows do not determine a fit."""
    design, flagged, fit = analysis.model.design, analysis.outliers.flagged, analysis.l1l2
    if design.X.size > _EXACT_REFIT_CELLS:
        # One Newton step reads only the flagged rows, so that moving σ stays quick.
        inside = max(float(np.mean(spread_sample(fit.s) == 0)), 0.1)
        rows, block = analysis.sample.memo.get(
            "flagged", analysis.settings.fdr, lambda: (flagged.nonzero()[0], design.basis[flagged])
        )
        return -design.coefficients(design.factor.solve(fit.b[rows] @ block)) / inside
    try:
        return (
            core.fit_l1l2(design.X[~flagged], analysis.sample.target[~flagged], fit.sigma).coef
            - fit.coef
        )
    except core.InputError:
        return None


def _beyond_m(analysis: Analysis) -> bool:
    """Only where it is proven that more rows are flagged than the design is sure to survive."""
    count = int(analysis.outliers.flagged.sum())
    return count > analysis.model.certificate(_QUICK_SEARCH_SECONDS).m_upper


def with_all_remedies(analysis: Analysis) -> Analysis:
    """Apply the first remedy on offer and check again, until none is left."""
    for _ in range(_MOST_REMEDIES):
        for remedies in diagnose(analysis).remedies.values():
            with suppress(core.InputError):
                settings = replace(analysis.settings, remedies=remedies, suspects=None)
                analysis = analyse(analysis.table, settings, analysis)
                break
        else:
            break
    return analysis
