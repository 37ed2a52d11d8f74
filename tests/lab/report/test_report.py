import csv
import io
import re
import subprocess
import sys
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest

from l1l2core.losses import Huber
from l1l2lab.models.analysis import analyse
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.table import Recipe
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.report.downloads.spreadsheets import coefficients_csv
from l1l2lab.report.figures import fits, residuals
from l1l2lab.report.renderers.html import html_report
from l1l2lab.report.tables import estimates
from l1l2lab.spec.spec import Injection, Spec
from l1l2lab.storage.saved import save_analysis
from l1l2lab.teaching import datasets
from tests.lab.support import RICH, hostile_analysis, table_of
from tests.support import HOSTILE, ROOT


def test_a_fit_that_did_not_converge_says_so_everywhere(monkeypatch):
    solve = Huber.solve
    monkeypatch.setattr(Huber, "solve", lambda *given: replace(solve(*given), converged=False))
    whole = fit_set(*datasets.example("telef"))
    analysis = whole.first
    tables = (
        estimates.coefficients,
        estimates.fit_quality,
        estimates.outliers,
    )
    figures = (fits.overview, residuals.split, residuals.quantiles, residuals.against_fitted)
    for text in (
        *(table(analysis).text() for table in tables),
        *(draw(analysis).to_json() for draw in figures),
        coefficients_csv(whole).decode(),
    ):
        assert "not converged" in text
    assert b"l1l2_not_converged" in rows_csv(whole)
    assert "did not converge" in html_report(whole)


def test_large_plots_are_thinned_but_keep_the_extremes():
    analysis = analyse(*datasets.generated(Recipe(50_000), Injection(count=5, size=1000.0)))
    figure = fits.overview(analysis)
    drawn = np.concatenate(
        [trace.customdata for trace in figure.data if trace.customdata is not None]
    )
    x = analysis.model.X[:, 1]
    assert {*np.flatnonzero(analysis.data.e), x.argmin(), x.argmax()} <= set(drawn - 1)
    assert len(drawn) <= 4000 and "Thinned" in figure.layout.xaxis.title.text
    assert "scattergl" in {trace.type for trace in figure.data}


def test_per_row_results_add_up(frame):
    rows = pd.read_csv(io.BytesIO(rows_csv(fit_set(table_of(frame), Spec(RICH, sigma=0.3)))))
    np.testing.assert_allclose(rows.fitted + (rows.b + rows.s) / np.sqrt(rows.weight), frame.y)
    np.testing.assert_allclose(rows.b + rows.s, rows.scaled_residual)
    assert rows.b.abs().max() == pytest.approx(0.3) and list(rows.g) == list(frame.g)
    assert rows.leverage.sum() == pytest.approx(6) and rows.row[0] == 2 and rows.s.any()


def test_text_cannot_run_in_a_spreadsheet_and_negative_numbers_stay_numbers():
    text = coefficients_csv(hostile_analysis()).decode("utf-8-sig")
    cells = [
        cell for row in csv.reader(io.StringIO(text), quoting=csv.QUOTE_NONNUMERIC) for cell in row
    ]
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells if isinstance(cell, str))
    assert "'=1+1: =1+1" in cells and min(cell for cell in cells if isinstance(cell, float)) < 0


@pytest.mark.slow
def test_the_reports_python_prints_the_reports_coefficients_and_outliers(tmp_path, monkeypatch):
    analysis = hostile_analysis()
    (tmp_path / "analysis.json").write_bytes(save_analysis(analysis))
    report = html_report(analysis).partition("</head><body>")[2]
    assert HOSTILE[0] not in report
    source = unescape(re.search(r'<pre id="python">(.*?)</pre>', report, re.DOTALL)[1])
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    printed = subprocess.run(
        [sys.executable, "-c", source], cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    table = re.search(r'summary coefficients".*?<tbody>(.*?)</tbody>', report)[1]
    for row in np.array(re.findall(r"<td>(.*?)</td>", table)).reshape(-1, 4):
        assert " ".join(map(unescape, row)) in " ".join(printed.split())
    assert "Outliers: row 4." in printed and "1 of 28 rows flagged" in report
