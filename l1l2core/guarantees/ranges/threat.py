"""What wrong responses act on: a fit, and the σ that it would have after the change."""

from dataclasses import dataclass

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
        design = self.frame.design
        sigma = self.rule.sigma_for(design, y) if self.rule else self.frame.unit
        return fit_l1l2(design, y, sigma)

    def covering(self, k: int, until: float) -> "Threat | None":
        """Return a threat whose frame covers every σ that k changes can give, if one is proven."""
        if self.rule is None:
            return self
        span = self.rule.span(self.frame, k, until)
        if span is None:
            return None
        low, high = span
        top = fit_l1l2(self.frame.design, self.frame.y, high)
        return Threat(self.frame.around(top, high, (low / high, 1.0)))
