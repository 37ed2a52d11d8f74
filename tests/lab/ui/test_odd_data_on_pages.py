"""Every page and tab copes with data at the edge of what can be fitted."""

from dataclasses import replace

import numpy as np
import pytest
from streamlit.testing.v1 import AppTest

from l1l2lab.reading.reader import read_table
from l1l2lab.reading.table import Recipe, Table
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.report.renderers.html import html_report
from l1l2lab.spec.formula import Formula, Term
from l1l2lab.spec.spec import Injection, Spec
from l1l2lab.storage.saved import load_analysis, save_analysis
from l1l2lab.teaching import datasets
from l1l2lab.ui.state import Session
from tests.support import ROOT, noisy_line

X, Y = noisy_line(0)
TABS = (
    "Noise and outliers",
    "Intervals",
    "Rows and outlier test",
    "Diagnostics",
    "Effect of σ",
    "Predict, read off",
    "Download",
)


def line(x, y, **settings):
    return Table.of_numbers("t", {"x": x, "y": y}), Spec(Formula("y", (Term("x"),)), **settings)


def mixed(*terms, **formula):
    rows = (
        f"{'abc'[i % 3] if i else 'z'},2025-01-{i % 28 + 1:02},{1 + i % 4},{Y[i]}"
        for i in range(40)
    )
    table = read_table("\n".join(["g,day,w,y", *rows]).encode(), "t").table
    return table, Spec(
        Formula("y", terms, **formula), Injection(count=3, size=500.0), without_flagged=True
    )


ODD = {
    "constant y": line(X, 0 * X + 5),
    "zero y": line(X, 0 * X),
    "exact line, one outlier": line(X, np.where(X == 7, 99, 2 * X), without_flagged=True),
    "overload": line(X, np.where(X == 7, 9.9e37, Y)),
    "clock": line(1.7e12 + 1000 * X, Y),
    "tiny y": line(X, Y * 1e-12),
    "three rows": line(X[:3], Y[:3]),
    "tiny sigma": line(X, Y, sigma=1e-9),
    "huge sigma": line(X, Y, sigma=1e300),
    "all rows wrong": line(X, Y, injection=Injection(count=40)),
    "counterexample": datasets.counterexample(),
    "a level of one row": mixed(Term("g", "category")),
    "dates, weights, no intercept": mixed(
        Term("day"), Term("w", "category"), intercept=False, weights="w"
    ),
    "polynomial": datasets.generated(
        Recipe(400, 4, "polynomial"), replace(datasets.FIRST_INJECTION, kind="adversarial")
    ),
}


@pytest.mark.parametrize("name", ODD)
@pytest.mark.slow
def test_pages_and_downloads(name):
    app = AppTest.from_file(ROOT / "app.py", default_timeout=60)
    table, spec = ODD[name]
    app.session_state.own_session = session = Session(table, replace(spec, time_limit=0.05))

    def assert_clean():
        assert not app.run().exception
        assert not [e.proto.body for e in app.get("html") if 'class="notice error"' in e.proto.body]

    app.session_state.algorithm_mine = app.session_state.ranges_fold = True
    for page in ("1_Data", "4_Algorithm", "3_Bounds", "6_Theorems"):
        app.switch_page(f"pages/{page}.py")
        assert_clean()
    next(each for each in app.button if each.label == "Break it").click()
    assert_clean()
    app.switch_page("pages/2_Fit.py")
    for tab in TABS:
        app.session_state.fit_tab = tab
        app.session_state.sigma_fold = app.session_state.quality_fold = True
        assert_clean()
    assert "Methods" in html_report(session.fits())
    assert rows_csv(load_analysis(save_analysis(session.fits())).fits) == rows_csv(session.fits())
