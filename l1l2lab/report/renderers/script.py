"""Python source that reproduces an analysis. Users' text enters it only as string literals."""

import numpy as np

from l1l2core.curves.trees.formula import with_plain_x

from ...models.analysis import Analysis
from ...models.fit_set import FitSet
from ...models.groups import shares

_MOST_INLINE_NUMBERS = 100_000
SAVED_NAME = "analysis.json"
_FROM_THE_SAVED_FILE = (
    "# Save the analysis beside this script.\n"
    f"import l1l2lab\n\nprint(l1l2lab.fit({SAVED_NAME!r}))\n"
)


def python_source(fits: FitSet) -> str:
    is_censored = any(each.model.is_censored for each in fits.fits.values())
    if fits.applied.formula.has_x_errors or fits.applied.formula.bars.trusted or is_censored:
        return _FROM_THE_SAVED_FILE
    if fits.by is None:
        return _source(fits.first)
    numbers = sum(2 * each.model.X.size for each in fits.fits.values())
    if fits.is_screen or shares(fits.applied) or numbers > _MOST_INLINE_NUMBERS:
        return _FROM_THE_SAVED_FILE
    parts = (
        f"print('Group', ascii({level!a}))\n{_source(each)}" for level, each in fits.fits.items()
    )
    return "\n".join(parts)


def _source(analysis: Analysis) -> str:
    return _linear_source(analysis) if analysis.model.is_linear else _curve_source(analysis)


def _curve_source(analysis: Analysis) -> str:
    model, choice = analysis.model, analysis.model.formula.curve
    assert choice and model.curve
    if 2 * model.X.size > _MOST_INLINE_NUMBERS:
        return _FROM_THE_SAVED_FILE
    is_typed = not model.curve.layout
    shape = with_plain_x(choice.shape, list(model.encoding.terms) if is_typed else [])
    options = f"{float(analysis.sigma)!r}, {model.fixed!a}, {dict(choice.start)!a}"
    return f"""from l1l2core import fit_curve

x = {model.X.tolist()!r}
y = {analysis.data.y.tolist()!r}
weights = {(model.precision**2).tolist() if model.weighted else None!r}
for loss in ("l1l2", "l1", "lse"):
    fit = fit_curve({shape!a}, x, y, loss, {options}, weights=weights)
    for name, value in zip(fit.names, fit.coef):
        status = "" if fit.converged else "not converged"
        print(loss, ascii(name), f"{{value:.6g}}", status, sep="\\t")
"""


def _linear_source(analysis: Analysis) -> str:
    X = analysis.model.design.X
    y = analysis.data.target
    spec = analysis.spec
    if X.size + y.size <= _MOST_INLINE_NUMBERS:
        rows = "".join(
            f"    {[*x, value]!r},\n" for x, value in zip(X.tolist(), y.tolist(), strict=True)
        )
        data = (
            "# One line a row: the columns of X, then y, after any injection and weighting.\n"
            f"data = np.array([\n{rows}])\nX, y = data[:, :-1], data[:, -1]\nsigma = "
            f"{float(analysis.sigma)!r}"
        )
    else:
        data = (
            "# Too many rows to list: save the analysis beside this script (Download, or --save).\n"
            f"from l1l2lab import open_analysis\nX, y, sigma = open_analysis({SAVED_NAME!r})"
        )
    refit = "print('Without the flagged rows')\nshow(~flagged)\n"
    model, remedies = analysis.model, spec.remedies
    errors = f"errors={analysis.errors!r}"
    if remedies.cluster:
        codes = np.unique(model.values(remedies.cluster), return_inverse=True)[1]
        data += f"\nclusters = np.array({codes.tolist()!r})"
        errors = "clusters=clusters[rows]"
    errors += f", spread_parameters={remedies.spread.parameters}" if remedies.spread else ""
    tested = "X, y"
    if model.guard is not None:
        data += f"\nguard = np.array({model.guard.tolist()!r})"
        tested = "X / guard[:, None], y / guard"
    return f"""import numpy as np
from l1l2core import confidence_intervals, fit_l1, fit_l1l2, fit_lse, fit_mm, flag_outliers

terms = {analysis.model.names!a}
{data}

def show(rows):
    A, b = X[rows], y[rows]
    fits = {{"l1l2": fit_l1l2(A, b, sigma), "l1": fit_l1(A, b), "lse": fit_lse(A, b)}}
    for name, fit in fits.items():
        limits = confidence_intervals(A, fit, {float(spec.level)!r}, {errors})
        for term, coef, (low, high) in zip(terms, fit.coef, limits):
            status = "" if fit.converged else "not converged"
            numbers = f"{{coef:.6g}}", f"{{low:.5g}}", f"{{high:.5g}}"
            print(name, ascii(term), *numbers, status, sep="\\t")

show(slice(None))
A, b = {tested}
flagged = flag_outliers(A, fit_mm(A, b), fdr={float(spec.fdr)!r})
print("Flagged rows:", flagged.sum())
{refit if spec.without_flagged else ""}"""
