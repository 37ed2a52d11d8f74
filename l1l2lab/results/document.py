"""An analysis as the plain data that `--json` prints. docs/command.md lists the fields."""

import math
from typing import Any

from ..analysis.analysis import Analysis
from ..analysis.diagnosis import diagnose
from . import wording
from .answer import equation
from .verdict import checks


def as_document(analysis: Analysis, notes: list[str]) -> dict[str, Any]:
    model, fits, constants = analysis.model, analysis.fits, analysis.model.certificate(0)
    level, mm, found = analysis.settings.level, analysis.sample.mm, diagnose(analysis)
    used = model.formula.response, *model.encoding.terms
    return _finite(
        {
            "n_used": len(model.y),
            "n_dropped": model.n_dropped,
            "response": model.formula.response_label,
            "sigma": analysis.sigma,
            "terms": model.names,
            "coef": {name: fit.coef.tolist() for name, fit in fits.items()},
            "se": {
                name: spread.standard_error.tolist()
                for name, spread in analysis.uncertainty.items()
            },
            "ci": {
                name: analysis.uncertainty[name].limits(fit.coef, level).tolist()
                for name, fit in fits.items()
            },
            "converged": {name: fit.converged for name, fit in fits.items()},
            "m_lower": constants.m_lower,
            "m_upper": constants.m_upper,
            "flagged_rows": analysis.flagged_rows.tolist(),
            "mm": {"coef": mm.coef.tolist(), "scale": mm.scale, "converged": mm.converged},
            "checks": [{"name": c.name, "ok": c.ok, "text": c.text} for c in checks(analysis)],
            "in_doubt": {"ci": found.doubts_intervals, "flagged_rows": found.doubts_flags},
            "remedies": wording.remedy_phrases(analysis),
            "rows_set_aside": model.table.rows[model.aside].tolist(),
            "equation": equation(analysis),
            "units": {c.name: c.unit for c in map(analysis.table.__getitem__, used) if c.unit},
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
