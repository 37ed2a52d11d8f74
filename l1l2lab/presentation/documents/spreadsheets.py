"""CSV downloads that no spreadsheet will run."""

import csv
from io import BytesIO, StringIO

import numpy as np
import pyarrow as pa
from pyarrow.csv import write_csv

from ...analysis.analysis import Analysis
from ...analysis.checks.diagnosis import diagnose
from ..tables.summary import Summary

# The mark lets Excel read σ and ℓ; other readers skip it.
_ENCODING = "utf-8-sig"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def defuse(text: str) -> str:
    return "'" + text if text.lstrip(" ").startswith(_FORMULA_STARTS) else text


def summary_csv(summary: Summary) -> bytes:
    """Numbers keep every digit, and their minus sign. Text is quoted, so that a spreadsheet
    that splits on semicolons finds no new cell inside it."""
    out = StringIO()
    csv.writer(out, quoting=csv.QUOTE_NONNUMERIC).writerows(
        [defuse(cell) if isinstance(cell, str) else cell for cell in row]
        for row in ([name.replace("†", "(in doubt)") for name in summary.header], *summary.rows)
    )
    return out.getvalue().encode(_ENCODING)


def rows_csv(analysis: Analysis) -> bytes:
    """One line for each row in use, in the response's own units."""
    model = analysis.model
    sample = analysis.sample
    fit = analysis.l1l2
    unweight = 1 / model.root_weights
    columns = {
        "row": model.rows,
        "observed": sample.y,
        "fitted": fit.fitted * unweight,
        "residual": fit.residual * unweight,
        "b": fit.b * unweight,
        "s": fit.s * unweight,
        "flag": analysis.outliers.flagged.astype(int),
        "p_value": analysis.outliers.p_values(),
        "leverage": sample.tangent(fit)[0].leverage,
        "fitted_l1": sample.l1.fitted * unweight,
        "fitted_lse": sample.fits["lse"].fitted * unweight,
    }
    if model.weighted or model.guard is not None:
        columns["weight"] = model.root_weights**2
    if diagnose(analysis).doubts_flags:
        columns["flag_in_doubt"] = np.ones(len(model.y), dtype=int)
    if sample.injection.active:
        columns |= {"injected_z": np.array(sample.z), "injected_e": np.array(sample.e)}
    for name, each in analysis.fits.items():
        if not each.converged:
            columns[f"{name}_not_converged"] = np.ones(len(model.y), dtype=int)
    out = BytesIO()
    write_csv(pa.table(columns), out)
    return out.getvalue()
