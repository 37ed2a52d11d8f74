"""What wrong responses act on: a fit, and the σ that it would have after the change."""

from dataclasses import dataclass

from ...budget import l1_work, l1l2_work
from ...fits import fit_l1l2
from ...solutions import L1L2Fit
from ...validation import Floats
from .automatic import AutomaticSigma
from .frame import Frame


@dataclass(frozen=True, eq=False)
class Threat:
    """A Threat is the fit that wrong responses act on, with the way in which it gets its σ.

    `frame` is that of the present ℓ1□ℓ2 fit. Without a `rule`, σ is held at the frame's unit.
    """

    frame: Frame
    rule: AutomaticSigma | None = None

    def refit(self, y: Floats) -> L1L2Fit:
        """Return the fit that the user would get for this response."""
        if self.rule is None:
            return self._fit(y, self.frame.unit)
        sigma = self.rule.sigma_for(self.frame.design, y)
        self.frame.budget.charge(l1_work(*self.frame.A.shape))
        return self._fit(y, sigma)

    def _fit(self, y: Floats, sigma: float) -> L1L2Fit:
        fit = fit_l1l2(self.frame.design, y, sigma)
        n, p = self.frame.A.shape
        self.frame.budget.charge(l1l2_work(n, p, fit.iterations))
        return fit

    def covering(self, k: int, until: float) -> "Threat | None":
        """Return a threat whose frame covers every σ that k changes can give, if one is proven."""
        if self.rule is None:
            return self
        span = self.rule.span(self.frame, k, until)
        if span is None:
            return None
        low, high = span
        top = self._fit(self.frame.y, high)
        return Threat(self.frame.around(top, high, (low / high, 1.0)))
