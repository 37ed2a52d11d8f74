"""The response after injection, and all of an analysis that does not depend on σ."""

from typing import Any

import numpy as np

import l1l2core as core
from l1l2core.guarantees.bounds import SupportConstants, support_constants
from l1l2core.inference.outliers import OutlierTest, outlier_test
from l1l2core.inference.rounding import recording_step
from l1l2core.inference.scale import PAPER_MULTIPLE, noise_scale, rounding_scale
from l1l2core.losses import LOSSES, Loss
from l1l2core.solutions import MMFit
from l1l2core.solvers.mm.solve import solve_mm
from l1l2core.validation import Floats

from .fits import FITS
from .lazy import Memo, lazy
from .model import Model, generating_formula
from .settings import Injection

Drawn = tuple[Floats, Floats]


class Sample:
    """`y`, `z` and `e` are in the response's units; `target` is y weighted like the design.

    `drawn` is z and e for the model's whole pool, so that setting a row aside moves no outlier.
    """

    def __init__(self, model: Model, injection: Injection, drawn: Drawn | None = None) -> None:
        self.model, self.injection, self.memo = model, injection, Memo()
        self.drawn = drawn or _draw(model, injection)
        if len(self.drawn[0]) != len(model.pool):
            raise ValueError("the injected values do not match the rows")
        kept = model.pool.searchsorted(model.used) if len(model.aside) else slice(None)
        self.z, self.e = (part[kept] for part in self.drawn)
        self.y = model.y + self.z + self.e if injection.active else model.y
        plain = not model.weighted and model.guard is None
        self.target = self.y if plain else self.y * model.root_weights
        self.fits = {
            kind.key: self.solve(kind.loss)
            for kind in FITS
            if not (kind.cross_check or kind.loss.has_sigma)
        }
        self.lse, self.l1 = self.fits["lse"], (l1 := self.fits["l1"])
        p = model.design.p
        self.step = recording_step(
            self.y, l1.residual if plain else l1.residual / model.root_weights, p
        )
        # As the rows of least weight feel it, so that it never widens σ for the precise ones.
        self.weighted_step = self.step * float(model.root_weights.min())
        self.noise = noise_scale(l1.residual, l1.fitted, p, self.weighted_step)
        self.noise_is_floored = self.noise <= self.weighted_step / PAPER_MULTIPLE
        self.noiseless = self.noise <= rounding_scale(l1.residual, l1.fitted)

    def solve(self, loss: Loss, sigma: float | None = None) -> Any:
        return loss.solve(self.model.design, self.target, sigma)

    @property
    def aside_y(self) -> Floats:
        """The response of the rows that were set aside."""
        at = self.model.pool.searchsorted(self.model.aside)
        return self.model.response(self.model.aside) + self.drawn[0][at] + self.drawn[1][at]

    @lazy
    def unguarded(self) -> tuple[core.Design, Floats]:
        """The problem whose noise has one spread: the one that MM and the checks look at."""
        model = self.model
        if model.guard is None:
            return model.design, self.target
        return core.Design(model.X * model.precision[:, None]), self.y * model.precision

    @lazy
    def mm(self) -> MMFit:
        return solve_mm(*self.unguarded)

    def outliers(self, fdr: float) -> OutlierTest:
        step = self.step * self.model.precision if self.model.weighted else None
        return self.memo.get(
            "outliers", fdr, lambda: outlier_test(self.unguarded[0], self.mm, fdr, step)
        )

    @property
    def clean_target(self) -> Floats:
        return (self.model.y + self.z) * self.model.root_weights

    @lazy
    def reference(self) -> Floats | None:
        """f_n, least squares before the outliers went in."""
        return core.fit_lse(self.model.design, self.clean_target).coef if self.e.any() else None

    @lazy
    def truth(self) -> Floats | None:
        """f, for generated data under the formula that generated them."""
        table, formula = self.model.table, self.model.formula
        known = table.recipe and formula == generating_formula(table)
        return np.array(table.truth) if known else None

    @lazy
    def true_noise(self) -> Floats | None:
        if self.truth is not None and not self.injection.wrong_x:
            return self.model.y - self.model.shape.predict(self.model.X, self.truth) + self.z
        return self.z if self.z.any() else None

    @lazy
    def sigma_scale(self) -> float:
        """A size of σ at which something happens, also where the noise is zero."""
        if not self.noiseless:
            return self.noise
        off = np.abs(self.l1.residual[np.abs(self.l1.residual) > self.noise])
        return float(np.median(off)) / 10 if len(off) else 1.0

    @lazy
    def sigma_path(self) -> tuple[Floats, Floats, list[bool]]:
        """Values of σ from nearly ℓ1 to least squares, the coefficients, and their convergence."""
        low = self.sigma_scale / 100
        high = np.clip(1.5 * np.abs(self.lse.residual).max(), 300 * low, 1e8 * low)
        sigmas = np.geomspace(low, high, 40 if self.model.X.size < 200_000 else 12)
        fits = (self.solve(LOSSES["l1l2"], sigma) for sigma in sigmas)
        coefs, converged = zip(*((fit.coef, fit.converged) for fit in fits), strict=True)
        return sigmas, np.array(coefs), list(converged)

    def support(self, e: Floats) -> SupportConstants:
        rows, constants = e.nonzero()[0], self.model.certificate()
        key = rows.tobytes(), self.model.searched_seconds
        return self.memo.get(
            "support", key, lambda: support_constants(self.model.design, rows, constants)
        )


def _draw(model: Model, injection: Injection) -> Drawn:
    if not injection.active:
        return (np.broadcast_to(0.0, len(model.pool)),) * 2
    X = model.encode_rows(model.pool) if len(model.aside) else model.X
    blocks, raised = model.encoding.blocks, model.remedies.raised
    added = [
        blocks[name].stop - 1 - raised[:i].count(name)
        for i, name in enumerate(raised)
        if name in blocks
    ]
    drawn = core.contaminate(
        np.delete(X, added, axis=1) if added else X,
        np.zeros(len(X)),
        noise=injection.noise,
        k=injection.count,
        kind=injection.kind,
        size=injection.size,
        seed=injection.seed,
    )
    if injection.planted:
        rows, amounts = zip(*injection.planted, strict=True)
        whole = np.zeros(len(model.table.rows))
        np.add.at(whole, model.table.positions(rows), amounts)
        return drawn.z, drawn.e + whole[model.pool]
    return drawn.z, drawn.e
