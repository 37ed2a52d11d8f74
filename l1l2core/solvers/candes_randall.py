"""The Candès–Randall estimator of the paper's section 2, for comparison."""

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ..design import Design, as_design
from ..fits import fit_l1, fit_l1l2, fit_lse
from ..linalg import norm
from ..solutions import Fit
from ..validation import Floats, as_between, require_choice


def fit_candes_randall(X: ArrayLike | Design, y: ArrayLike, radius: float, r: float = 2) -> Fit:
    """Minimise ‖y − Xg − b‖₁ subject to ‖b‖_r ≤ `radius` and Xᵀb = 0.

    Parameters
    ----------
    X : (n, p) array_like or Design
        Used as given: no intercept is added.
    y : (n,) array_like
    radius : float
    r : 2 or inf

    Returns
    -------
    Fit
        `coef`, `fitted`, `residual`, `objective`, `converged`, `iterations`, `unique`, and the
        certificate: `dual` and `gap`. It has no intervals.

    References
    ----------
    Flores and Briceño-Arias, arXiv:1310.7637, section 2.

    Examples
    --------
    >>> X = np.column_stack([np.ones(7), np.arange(7)])
    >>> y = np.array([1.1, 2.9, 5.1, 70.0, 8.9, 11.1, 12.9])
    >>> fit_candes_randall(X, y, 0.3).coef.round(1)
    array([1.1, 2. ])
    """
    design = as_design(X)
    y, radius = design.paired(y), as_between(radius, "radius", 0)
    require_choice(r, "r", (2, np.inf))
    lse = fit_lse(design, y)
    if (lse.objective if r == 2 else np.abs(lse.residual).max()) <= radius:
        return Fit(lse.coef, lse.residual, lse.fitted, np.zeros(design.n), 0.0, 0.0, True, 1, True)
    return _in_ball(design, y, radius) if r == 2 else _in_box(design, y, radius)


def _in_ball(design: Design, y: Floats, radius: float) -> Fit:
    """Return the Candès–Randall fit for ‖b‖₂ ≤ `radius`.

    The Lagrangian of this problem is ℓ1□ℓ2, at the σ where ‖b‖₂ reaches the radius.
    """

    def excess(log_sigma: float) -> float:
        return norm(fit_l1l2(design, y, radius * np.exp(log_sigma)).b) / radius - 1

    sigma = radius * np.exp(
        scipy.optimize.brentq(excess, -np.log(design.n) / 2 - 1, 1.0, xtol=1e-13)
    )
    fit = fit_l1l2(design, y, sigma)
    return Fit(
        coef=fit.coef,
        residual=fit.residual,
        fitted=fit.fitted,
        dual=fit.b / sigma,
        objective=float(np.abs(fit.s).sum()),
        gap=(fit.gap + radius * abs(norm(fit.b) - radius)) / sigma,
        converged=fit.converged,
        iterations=fit.iterations,
        unique=fit.unique,
    )


def _in_box(design: Design, y: Floats, radius: float) -> Fit:
    """Return the Candès–Randall fit for ‖b‖∞ ≤ `radius`.

    It solves a linear programme in (g, b, s⁺, s⁻), around the ℓ1 fit and in units of the radius.
    """
    n, p = design.n, design.p
    start = fit_l1(design, y)
    reach = 1e6 * radius
    Q, identity = design.basis @ design.whitener, scipy.sparse.eye_array(n)
    result = scipy.optimize.linprog(
        np.concatenate([np.zeros(p + n), np.ones(2 * n)]),
        A_eq=scipy.sparse.block_array(
            [[Q, identity, identity, -identity], [None, Q.T, None, None]]
        ),
        b_eq=np.concatenate([start.residual.clip(-reach, reach) / radius, np.zeros(p)]),
        bounds=[(None, None)] * p + [(-1, 1)] * n + [(0, None)] * (2 * n),
        options={"time_limit": 20},
    )
    solved = result.status == 0
    shift, b = np.split(radius * result.x[: p + n] if solved else np.zeros(p + n), [p])
    dual = result.eqlin.marginals[:n] if solved else np.zeros(n)
    residual = start.residual - Q @ shift
    s = residual - b
    return Fit(
        coef=start.coef + design.root_inverse_gram @ shift,
        residual=residual,
        fitted=start.fitted + Q @ shift,
        dual=dual,
        objective=float(np.abs(s).sum()),
        gap=max(0.0, float((np.abs(s) - dual * s).sum())),
        converged=solved and bool(np.abs(Q @ shift).max() < reach / 2),
        iterations=int(result.nit),
        unique=False,  # not established: the programme often has many solutions
    )
