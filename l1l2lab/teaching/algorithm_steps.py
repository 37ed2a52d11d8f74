"""Algorithm 1 and Newton's method from the same start, step by step."""

from dataclasses import dataclass
from typing import Any
from zlib import crc32

import numpy as np

from l1l2core import fit_l1l2
from l1l2core.simulation.data import random_stream
from l1l2core.solutions import L1L2Fit
from l1l2core.validation import Floats

from ..common.phrases import number, plural
from ..models.analysis import Analysis, analyse
from ..reading.table import Table
from ..report.figures.style import MAIN, NOISE, OUTLIER, thin, visible_range
from ..spec.formula import Formula, Term
from ..spec.spec import Spec

_MOST_STEPS, _MOST_SHOWN = 400, 150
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
    """Run Algorithm 1 and Newton's method from s = 0, which is least squares.

    Long data get fewer steps.
    """
    design, y = analysis.model.design, analysis.data.target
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


def why_it_stands_still(analysis: Analysis, found: Race) -> str:
    """Return why Algorithm 1 takes no step, or hardly gets anywhere, if that is so."""
    if found.run.iterations == 0:
        return (
            "No residual of least squares exceeds σ, so it is the answer already. Lower σ to see "
            "steps."
        )
    way = np.abs(analysis.fits["lse"].fitted - analysis.l1l2.fitted).max()
    if found.run.converged or way < analysis.sigma * found.run.iterations:
        return ""
    cause = "σ is small"
    if analysis.data.noiseless and analysis.estimates_sigma:
        cause = "These data have no noise, so the automatic σ is nearly 0"
    return (
        f"{cause}. A step of Algorithm 1 moves the fit by about σ at most, so it stalls. Raise σ "
        "with the slider below."
    )


def tilted_example() -> Analysis:
    """Return an example whose outliers tilt least squares, so that the line has far to go."""
    x = np.linspace(0.5, 10, 20)
    y = 2 + 0.5 * x + 0.35 * random_stream(3, 7).standard_normal(20)
    y[[1, 3, 16, 18, 19]] += [5.5, 4, -5, -6.5, -5.5]
    return analyse(
        Table.of_numbers("An example", {"x": x, "y": y}),
        Spec(Formula("y", (Term("x"),)), sigma=0.5),
    )


def frames(analysis: Analysis, found: Race) -> dict[str, Any]:
    """Return the steps of Algorithm 1 as the browser plays them.

    With one predictor and even weights they show the line. Otherwise they show residuals by row.
    """
    model, history = analysis.model, found.run.history
    as_line = model.only_predictor is not None and analysis.data.is_unweighted
    x = model.X[:, int(model.formula.intercept)] if as_line else model.rows.astype(float)
    shown = thin(analysis.l1l2.residual, most=_MOST_SHOWN)[0]
    shown = shown[x[shown].argsort()]
    level = 0.0 if as_line else analysis.l1l2.fitted[shown]
    y = analysis.data.target[shown] - level
    fitted = np.array([model.design.X[shown] @ each.coef - level for each in history])
    low, high = visible_range(y, bulk=y) or (min(y.min(), fitted.min()), max(y.max(), fitted.max()))
    height = high - low or 1.0

    def scaled(values: Floats) -> list[Any]:
        return (values / height).clip(-50, 50).round(4).tolist()

    drawing = {
        "x": ((x[shown] - x.min()) / (np.ptp(x) or 1.0)).round(4).tolist(),
        "y": scaled(y - low),
        "fitted": scaled(fitted - low),
        "s": scaled(np.array([each.s[shown] for each in history])),
        "sigma": min(analysis.sigma / height, 50),
        "ranges": [[0, 1], [0, 1]],
        "colours": {"fit": MAIN, "b": NOISE, "s": OUTLIER},
        "sentences": [found.sentence(step) for step in range(len(history))],
    }
    return drawing | {"name": crc32(repr(drawing).encode())}
