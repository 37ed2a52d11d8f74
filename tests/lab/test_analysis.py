import csv
import io
import json
import re
import subprocess
import sys
from dataclasses import replace
from html import unescape

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from l1l2core import InputError
from l1l2lab.analysis.analysis import Injection, Settings, analyse
from l1l2lab.analysis.model import Formula, Term
from l1l2lab.reading.reader import read_table
from l1l2lab.reading.table import Recipe
from l1l2lab.results import exports, reproduce, summaries, wording
from l1l2lab.results.figures import fits, residuals
from l1l2lab.results.report import html_report
from l1l2lab.storage.saved import load_analysis, save_analysis
from l1l2lab.teaching import datasets
from tests.support import FIXTURES, HOSTILE, ROOT, hostile_csv

RICH = Formula("y", (Term("g", "category"), Term("a", degree=2), Term("c", "log")), weights="w")


@pytest.fixture
def frame():
    random = np.random.default_rng(0)
    frame = pd.DataFrame(random.uniform(1, 3, (50, 4)), columns=[*"acwy"])
    return frame.assign(g=random.choice([*"BCA"], 50))


def table_of(frame):
    return read_table(frame.to_csv(index=False).encode(), "frame").table


def hostile_analysis(rows=30):
    table = read_table(hostile_csv(rows), HOSTILE[0]).table
    terms = (Term(HOSTILE[0]), Term(HOSTILE[1]), Term(HOSTILE[3], "category"))
    return analyse(table, Settings(Formula(HOSTILE[2], terms), without_flagged=True))


@pytest.mark.parametrize("intercept", [True, False])
def test_terms_weights_and_predictions_match_statsmodels(frame, intercept):
    analysis = analyse(table_of(frame), Settings(replace(RICH, intercept=intercept)))
    formula = f"y ~ {int(intercept)} + g + a + I(a**2) + np.log(c)"
    peer = smf.wls(formula, frame, weights=frame.w / frame.w.mean()).fit()
    assert analysis.model.names == [
        "intercept" if intercept else "g: A",
        "g: B",
        "g: C",
        "a",
        "a^2",
        "log(c)",
    ]
    np.testing.assert_allclose(analysis.fits["lse"].coef, peer.params)
    np.testing.assert_allclose(analysis.uncertainty["lse"].standard_error, peer.bse)
    cases = {"g": ["C"], "a": [2.5], "c": [1.2]}
    ours = summaries.predictions(analysis, analysis.model.encode_cases(cases)).rows[-1][2:]
    theirs = (
        peer.get_prediction(pd.DataFrame(cases), weights=1).summary_frame().drop(columns="mean_se")
    )
    np.testing.assert_allclose(ours, theirs.iloc[0])


def test_rows_that_a_log_or_a_weight_cannot_use_are_listed(frame):
    frame.loc[3, "c"], frame.loc[5, "w"] = -1, 0
    assert [row for row, _ in analyse(table_of(frame), Settings(RICH)).model.dropped()] == [5, 7]
    frame.loc[5, "w"] = -2
    with pytest.raises(InputError, match="weight in row 7 is negative"):
        analyse(table_of(frame), Settings(RICH))


def test_only_what_changed_is_recomputed():
    table, settings = datasets.example("stackloss")
    first = analyse(table, settings)
    certificate = first.model.certificate()
    moved = analyse(table, replace(settings, sigma=1.0), first)
    injected = analyse(table, replace(settings, injection=Injection(count=2)), moved)
    assert moved.sample is first.sample and moved.l1l2.sigma == 1
    assert injected.model.certificate() is certificate and injected.sample is not first.sample
    assert (analyse(table, settings, injected).l1l2.coef == first.l1l2.coef).all()


@pytest.mark.parametrize("design", ["gaussian", "polynomial", "high-leverage"])
def test_generated_data_know_their_truth(design):
    analysis = analyse(*datasets.generated(Recipe(50, 4, design, 0.0), Injection(count=1)))
    np.testing.assert_allclose(analysis.fits["l1"].coef, analysis.sample.truth, atol=1e-9)


def test_the_default_data_are_within_the_guarantee():
    analysis = analyse(*datasets.generated(Recipe(), datasets.FIRST_INJECTION))
    assert analysis.bounds().applies and not wording.warnings(analysis)


def test_an_open_bracket_is_never_given_as_the_answer():
    model = analyse(*datasets.generated(Recipe(200, 30), Injection())).model
    bracket = model.certificate(0.05)
    assert wording.survival_sentence(bracket, model.rows).startswith("m(X) lies between")
    longer = model.certificate(0.1)
    assert (longer.lower >= bracket.lower).all() and longer.m_upper <= bracket.m_upper


def test_a_fit_that_did_not_converge_says_so_everywhere():
    analysis = analyse(*datasets.example("telef"))
    analysis.fits["l1l2"] = analysis.l1l2 = replace(analysis.l1l2, converged=False)
    tables = (
        summaries.coefficients,
        summaries.inference,
        summaries.fit_quality,
        summaries.outliers,
    )
    figures = (fits.overview, residuals.split, residuals.quantiles, residuals.against_fitted)
    for text in (
        *(table(analysis).text() for table in tables),
        *(draw(analysis).to_json() for draw in figures),
    ):
        assert "not converged" in text
    assert b"l1l2_not_converged" in exports.rows_csv(analysis)
    assert "did not converge" in html_report(analysis)


def test_large_plots_are_thinned_but_keep_the_extremes():
    analysis = analyse(*datasets.generated(Recipe(50_000), Injection(count=5, size=1000.0)))
    figure = fits.overview(analysis)
    drawn = np.concatenate(
        [trace.customdata for trace in figure.data if trace.customdata is not None]
    )
    x = analysis.model.X[:, 1]
    assert {*np.flatnonzero(analysis.sample.e), x.argmin(), x.argmax()} <= set(drawn - 1)
    assert len(drawn) <= 4000 and "Thinned" in figure.layout.xaxis.title.text
    assert "scattergl" in {trace.type for trace in figure.data}


def test_per_row_results_add_up(frame):
    rows = pd.read_csv(
        io.BytesIO(exports.rows_csv(analyse(table_of(frame), Settings(RICH, sigma=0.3))))
    )
    np.testing.assert_allclose(rows.fitted + rows.b + rows.s, frame.y)
    assert rows.leverage.sum() == pytest.approx(6) and rows.row[0] == 2 and rows.s.any()


def test_text_cannot_run_in_a_spreadsheet_and_negative_numbers_stay_numbers():
    text = exports.summary_csv(summaries.inference(hostile_analysis())).decode("utf-8-sig")
    cells = [
        cell for row in csv.reader(io.StringIO(text), quoting=csv.QUOTE_NONNUMERIC) for cell in row
    ]
    assert not any(cell.startswith(tuple("=+-@")) for cell in cells if isinstance(cell, str))
    assert "'=1+1: =1+1" in cells and min(cell for cell in cells if isinstance(cell, float)) < 0


@pytest.mark.parametrize("inline", [True, False])
def test_the_reports_python_prints_the_reports_coefficients(tmp_path, monkeypatch, inline):
    analysis = hostile_analysis()
    if not inline:
        monkeypatch.setattr(reproduce, "_MOST_INLINE_NUMBERS", 0)
        (tmp_path / "analysis.json").write_bytes(save_analysis(analysis))
    report = html_report(analysis).partition("</head><body>")[2]
    assert HOSTILE[0] not in report
    source = unescape(re.search(r'<pre id="python">(.*?)</pre>', report, re.DOTALL)[1])
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    printed = subprocess.run(
        [sys.executable, "-c", source], cwd=tmp_path, capture_output=True, text=True, check=True
    ).stdout
    table = re.search(r'summary coefficients".*?<tbody>(.*?)</tbody>', report)[1]
    shown = np.array(re.findall(r"<td>(.*?)</td>", table)).reshape(-1, 4)[:, 1:].astype(float)
    assert [
        float(line.split("\t")[2]) for line in printed.splitlines()[: shown.size]
    ] == shown.T.ravel().tolist()


def test_a_saved_analysis_reopens_whole(frame):
    frame = frame.astype({"a": object})
    frame.loc[2, "a"] = "lost"
    settings = Settings(
        RICH, Injection(0.1, 3, "laplace", 9.0, 7, ((9, 5.0),)), 0.4, 1.345, 0.9, 0.05, True, (9,)
    )
    before = analyse(table_of(frame), settings)
    after = load_analysis(saved := save_analysis(before))
    assert after.settings == settings and save_analysis(after) == saved
    assert exports.rows_csv(after) == exports.rows_csv(before)
    assert after.model.dropped() == before.model.dropped() != []


def test_a_version_1_file_opens_to_its_numbers():
    analysis = load_analysis((FIXTURES / "analysis-v1.json").read_bytes())
    expected = json.loads((FIXTURES / "analysis-v1.expected.json").read_text())
    assert (
        analysis.model.names == expected["terms"]
        and analysis.model.n_dropped == expected["n_dropped"]
    )
    assert analysis.sigma == pytest.approx(expected["sigma"], rel=1e-9)
    for name, fit in analysis.fits.items():
        np.testing.assert_allclose(fit.coef, expected["coef"][name], rtol=1e-9)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b'"version":1', b'"version":2', "Upgrade"),
        (b"l1l2-analysis", b"other", "not a saved analysis"),
        (b'"rows":[', b'"rows":[0,', "damaged"),
        (b'"settings"', b'"settings', "damaged"),
        (b'"level":0.9', b'"level":"import os"', "confidence level"),
        (b'"size":9.0', b'"size":"big"', "size"),
    ],
)
def test_a_damaged_saved_analysis_is_refused(old, new, cause):
    with pytest.raises(InputError, match=cause):
        load_analysis((FIXTURES / "analysis-v1.json").read_bytes().replace(old, new))
