"""Algorithm 1 and Newton's method from the same start, step by step."""

from dataclasses import dataclass

import numpy as np

from l1l2core import fit_l1l2
from l1l2core.solutions import L1L2Fit

from ..analysis.analysis import Analysis
from ..analysis.phrases import number, plural

_MOST_STEPS = 400
_MOST_STORED = 10_000_000


@dataclass(frozen=True, eq=False)
class Race:
    run: L1L2Fit
    newton: L1L2Fit

    def sentence(self, step: int) -> str:
        def outcome(fit: L1L2Fit) -> str:
            verb = "converges in" if fit.converged else "has not converged after"
            return f"{verb} {plural(fit.iterations, 'step')}"

        now = self.run.history[step]
        return (
            f"Step {step}: objective {number(now.objective, 7)}, duality gap {number(now.gap, 2)}. "
            f"Algorithm 1 {outcome(self.run)}; Newton's method {outcome(self.newton)}."
        )


def race(analysis: Analysis, gamma: float, relaxation: float) -> Race:
    """Both start from s = 0, which is least squares. Long data get fewer steps."""
    design, y = analysis.model.design, analysis.sample.target
    steps = int(np.clip(_MOST_STORED // design.n, 3, _MOST_STEPS))
    run, newton = (
        fit_l1l2(
            design,
            y,
            analysis.sigma,
            method,
            gamma=gamma,
            relaxation=relaxation,
            start=np.zeros(design.n),
            max_iter=steps,
            history=True,
        )
        for method in ("forward-backward", "newton")
    )
    return Race(run, newton)
