"""An analysis as the plain data that `--json` prints. docs/command.md lists the fields."""

import math
from typing import Any

from l1l2core import confidence_intervals

from ..analysis.analysis import Analysis
from . import wording


def as_document(analysis: Analysis, notes: list[str]) -> dict[str, Any]:
    model, fits, constants = analysis.model, analysis.fits, analysis.model.certificate(0)
    level = analysis.settings.level
    return _finite(
        {
            "n_used": len(model.y),
            "n_dropped": model.n_dropped,
            "response": model.formula.response,
            "sigma": analysis.sigma,
            "terms": model.names,
            "coef": {name: fit.coef.tolist() for name, fit in fits.items()},
            "se": {
                name: spread.standard_error.tolist()
                for name, spread in analysis.uncertainty.items()
            },
            "ci": {
                name: confidence_intervals(model.design, fit, level).tolist()
                for name, fit in fits.items()
            },
            "converged": {name: fit.converged for name, fit in fits.items()},
            "m_lower": constants.m_lower,
            "m_upper": constants.m_upper,
            "flagged_rows": model.rows[analysis.outliers.flagged].tolist(),
            "dropped": [{"row": row, "reason": reason} for row, reason in model.dropped()],
            "notes": notes,
            "warnings": wording.warnings(analysis),
        }
    )


def _finite(value: Any) -> Any:
    """JSON has no infinity: such numbers become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
