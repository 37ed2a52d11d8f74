"""Input that no search could fit, each kind with its cause and remedy."""

from collections.abc import Mapping

import numpy as np

from ..losses import LOSSES, Loss
from ..validation import Floats, InputError, as_between
from .catalogue import LARGEST_EXPONENT
from .curve import Curve
from .trees.calculus import Program
from .trees.formula import leaves, nearest, post_order


def named_values(curve: Curve, values: Mapping[str, float], purpose: str) -> Floats:
    """Return one value for each parameter, which is NaN where none is given."""
    if not isinstance(values, Mapping):
        raise InputError(f"{purpose} must be a dict of parameters and values.")
    found = np.full(len(curve.names), np.nan)
    for name, value in values.items():
        if name not in curve.names:
            raise InputError(
                f"The curve has no parameter “{name}” to {purpose}. "
                f"{nearest(str(name), curve.names)}"
            )
        signed = name not in curve.logged or name in curve.signed
        found[curve.names.index(name)] = as_between(value, f"“{name}”", -np.inf if signed else 0)
    return found


def require_fittable(curve: Curve, X: Floats, y: Floats, p: int) -> None:
    """Refuse data that cannot determine `p` free parameters. X must be sorted."""
    needed = curve.columns
    if needed != X.shape[1]:
        raise InputError(
            f"The curve takes {needed} predictor(s), and has {X.shape[1]}. Choose "
            f"{'one' if needed == 1 else needed} (--x), or type a formula in x1, x2, …"
        )
    if p == 0:
        raise InputError("Every parameter is fixed, so there is nothing to fit. Free one.")
    distinct = 1 + np.count_nonzero((X[1:] != X[:-1]).any(axis=1))
    if distinct < max(p, 2 - (p < len(curve.names))) or len(y) <= p:
        raise InputError(
            f"There are {len(y)} rows at {distinct} distinct x, too few for {p} parameters. "
            "Measure at more x, fix a parameter, or choose a simpler shape."
        )
    if y.min() == y.max():
        raise InputError("The response is constant, so it determines no curve. Check the column.")
    if X[0, 0] < curve.lowest_x or X[-1, 0] == curve.lowest_x:
        other = (
            " If x is already a logarithm, choose sigmoid."
            if curve.on_doses
            else " Filter the rows."
        )
        raise InputError(
            f"The shape {curve.name} needs x of 0 or more, and x goes down to {X[0, 0]:g}.{other}"
        )
    if np.abs(X).max() > 1e100:
        raise InputError(
            "x goes beyond ±1e100, where the curve overflows. Give it in larger units."
        )


def require_servable(loss: Loss) -> None:
    """Refuse a loss that the search would mistake for another.

    It has a way of its own for each loss in `LOSSES`. Any other must have a threshold, and define
    its own `rho`, `psi` and `weights`, on which the search then descends.
    """
    kind = type(loss)
    if kind in {type(known) for known in LOSSES.values()}:
        return
    if not (loss.has_sigma and {"rho", "psi", "weights"} <= set(vars(kind))):
        raise InputError(
            f"A curve cannot be fitted by the loss {kind.__name__}, which needs a threshold and "
            "its own rho, psi and weights. Define those, or fit a linear model."
        )


def never_finite(curve: Curve, X: Floats, fixed: Floats) -> InputError:
    """Return the error for a search that found no finite curve, with the x to blame if one is."""
    known = {name for name, value in zip(curve.names, fixed, strict=True) if not np.isnan(value)}
    if curve.layout and curve.positive and known and "top" in curve.names:
        return InputError(
            "With these fixed values the curve cannot follow the data, since top must stay above "
            "bottom. The rows are flat at a fixed plateau or lie beyond it, or a sign is wrong: a "
            "falling curve has a negative hill or width."
        )
    for node in post_order(curve.tree):
        if not known >= set(leaves(node, "par")):
            continue
        values = Program([node], curve.names)(fixed[None], X)[0]
        is_undefined = ~np.isfinite(np.broadcast_to(values, (1, len(X)))[0])
        if is_undefined.any() and leaves(node, "x"):
            at = ", ".join(f"{value:g}" for value in X[is_undefined.argmax()])
            return InputError(
                f"The formula is not finite at x = {at}: it overflows there, or that x is outside "
                "its domain. Filter such rows, or change the formula."
            )
    return InputError(
        "No values of the parameters were found at which the curve is finite at every x: it "
        "overflows, or some x is outside its domain. Check the formula and the fixed values, or "
        "rescale x."
    )


def require_no_overflow(curve: Curve, X: Floats, theta: Floats) -> None:
    rates = [abs(value) for name, value in zip(curve.names, theta, strict=True) if "rate" in name]
    counts_from_zero = curve.layout and "midpoint" not in curve.names
    if counts_from_zero and rates and max(rates) * np.abs(X[:, 0]).min() > 0.9 * LARGEST_EXPONENT:
        raise InputError(
            "x starts so far from 0 that the curve's value at x = 0 overflows. Count x from the "
            f"start of the data, or type the formula with (x - {X[:, 0].min():.15g}) for x."
        )
