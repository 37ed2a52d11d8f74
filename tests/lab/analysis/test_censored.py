"""Responses such as "<0.05" are used as what they are, and a code for a missing one is missing."""

from dataclasses import replace
from io import BytesIO

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from benchmarks.censored import coverage
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.values.censored import censored_in
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.report.figures.main import main_figure
from l1l2lab.report.sentences.methods import methods_paragraph
from l1l2lab.spec.formula import Formula, Term
from l1l2lab.spec.spec import Injection, Spec
from l1l2lab.storage.saved import document_of, load_analysis, table_json
from tests.lab.reading.test_exports import unknowns
from tests.lab.reading.test_forms import column
from tests.lab.support import fitted, parameters, table_of
from tests.support import FAULTS


def frame(x, y, low=-np.inf, high=np.inf, **more):
    cells = [
        f"<{low}" if each < low else f">{high}" if each > high else f"{each:.5g}" for each in y
    ]
    return pd.DataFrame({**more, "x": x, "y": cells})


def holds(result, name, truth):
    low, high = result["ci"]["l1l2"][result["terms"].index(name)]
    return low < truth < high


def noise(n, seed=0):
    return np.random.default_rng(seed).normal(size=n)


def test_the_slope_is_not_flattened(tmp_path):
    result = fitted(
        "censored.csv", auto=False, save=tmp_path / "a.json", report=tmp_path / "a.html"
    )
    assert result["n_used"] == 200 and holds(result, "x", 0.012)
    assert all(check["ok"] for check in result["checks"]) and result["m_lower"] is None
    assert fitted(tmp_path / "a.json")["ci"] == result["ci"]
    assert fitted("censored.csv", auto=True)["ci"] == result["ci"]


@pytest.mark.parametrize("share", [0.2, 0.5])
def test_the_intervals_cover(share):
    used, dropped, _ = coverage("line, 50 rows", share, runs=100, seed=11)
    assert used >= 0.9 and dropped < 0.75


@pytest.mark.parametrize(
    ("cell", "side", "limit"),
    [
        ("< 0,05", -1, 0.05),
        ("≤0.05", -1, 0.05),
        (">1,000", 1, 1000),
        ("<1,000", -1, 1),
        ("<0.05 mg/L", -1, 0.05),
        ("<50 µg/L", 0, np.nan),
        ("<LOQ (0.05)", -1, 0.05),
        ("BLQ", -1, 1.5),
        ("<LOD", -1, 1.5),
        (">ULOQ", 1, 900.5),
    ],
)
def test_how_a_limit_is_written(cell, side, limit):
    found = censored_in(column("lead (mg/L)", ["1.5", "20.5", "900.5", cell, "<2"]))
    rows = np.arange(4)
    np.testing.assert_equal((found.sides[3], found.among(rows, rows)[3]), (side, limit))


def test_limits_on_both_sides_and_under_a_transform():
    x = np.linspace(0, 10, 80)
    assert holds(fitted(frame(x, x + noise(80), 2, 8)), "x", 1)
    logged = fitted(frame(x, np.exp(0.3 * x + 0.4 * noise(80)), 3), y="log(y)")
    inverted = fitted(frame(x, 1 / (5 + x + noise(80)), 0.09), y="1/y")
    assert holds(logged, "x", 0.3) and holds(inverted, "x", 1)
    assert logged["n_used"] == inverted["n_used"] == 80


def test_a_decay_into_the_limit_gets_its_curve():
    x = np.repeat(np.arange(12.0), 2)
    table = frame(x, 100 * np.exp(-0.4 * x) + noise(24), 5)
    result = fitted(table.rename(columns={"x": "time"}))
    half_life = result["derived"]["half_life"]["value"]
    assert result["n_used"] == 24 and half_life == pytest.approx(np.log(2) / 0.4, rel=0.08)


def dose_curves():
    x, g = np.tile(np.geomspace(0.01, 100, 20), 2), np.repeat(["a", "b"], 20)
    y = 10 + 90 / (1 + x / np.where(g == "a", 0.3, 3)) + 3 * noise(40)
    return frame(x, y, 12, g=g)


@pytest.mark.parametrize("share", [(), ("bottom",)])
def test_curves_of_groups_with_and_without_a_shared_bottom(share):
    groups = fitted(dose_curves(), curve="logistic", by="g", share=share)["groups"]
    assert holds(groups["a"], "ec50", 0.3) and holds(groups["b"], "ec50", 3)
    assert holds(groups["a"], "bottom", 10) and groups["a"]["n_used"] == 20


def test_a_level_that_is_wholly_below_the_limit_gets_no_tight_interval():
    g = np.repeat(["high", "low"], 12)
    data = frame(np.arange(24), np.where(g == "high", 10, 0) + noise(24), 5, g=g)
    result = fitted(data, x="g")
    low, high = result["ci"]["l1l2"][1]
    assert "“low” has only values beyond the limit" in " ".join(result["warnings"])
    assert low < -10 and high - low > 20


def test_a_limit_is_no_reading_of_an_unknown():
    data = frame([1, 2, 3, 4, 5, 6, np.nan, np.nan], [0, 2.1, 2.9, 4, 5.1, 6, 0, 3], 1.5)
    result = fitted(data.assign(sample=[""] * 6 + ["low", "ok"]), unknowns=True, label="sample")
    assert [each["x"] for each in unknowns(result).values()] == [None, pytest.approx(3, abs=0.1)]


def test_with_errors_in_x_the_rows_are_dropped_with_a_warning():
    x = np.arange(20.0)
    result = fitted(frame(x, x + noise(20), 4), agreement=True)
    assert result["n_used"] < 20 and "biases the fit" in " ".join(result["warnings"])


def test_no_filled_value_is_shown_as_a_reading():
    fits = l1l2lab.fit(FAULTS / "censored.csv")._fits
    rows = pd.read_csv(BytesIO(rows_csv(fits)))
    assert rows["observed"].min() == 0.05 and (rows["censored"] == -1).sum() == 88
    assert rows["residual"].isna().equals(rows["censored"] != 0)
    drawn = {trace.name: trace.y for trace in main_figure(fits).data if trace.mode == "markers"}
    assert list(drawn["Below a limit"]) == [0.05] * 88 and min(map(min, drawn.values())) == 0.05


def test_a_censored_row_has_no_residual_in_error_bars():
    table = pd.read_csv(FAULTS / "censored.csv").assign(sd=np.tile([0.02, 0.025], 100))
    fits = l1l2lab.fit(table, x="x", y="y", sd="sd")._fits
    rows = pd.read_csv(BytesIO(rows_csv(fits)))
    assert rows["residual_in_bars"].isna().equals(rows["censored"] != 0)


def test_the_methods_name_the_noise_estimate_of_the_censored_fit():
    methods = methods_paragraph(l1l2lab.fit(FAULTS / "censored.csv")._fits)
    assert "estimated with the censored fit" in methods and "median absolute" not in methods


def test_a_code_in_the_response_is_missing():
    result = fitted("trailing_codes.csv")
    assert result["n_used"] == 21 and holds(result, "day", 2)
    assert parameters(fitted("trailing_codes.csv", as_written="codes"))["day"] < 0


def test_an_injection_saved_when_codes_were_fitted_stays_in_its_rows():
    table = table_of(pd.DataFrame({"x": range(8), "y": ["<1", 2, 3, -999, 5, -999, 7, 8.5]}))
    settings = Spec(Formula("y", (Term("x"),)), Injection(count=2, noise=0.1))
    earlier = fit_set(table.with_column(replace(table["y"], codes=(), strays={})), settings)
    opened = load_analysis(document_of(table_json(table), settings, earlier.injected)).fits.first
    assert opened.model.rows.tolist() == [2, 3, 4, 6, 8, 9]
    np.testing.assert_array_equal(opened.data.z, [0, *earlier.first.data.z[[0, 1, 3, 5, 6]]])


@pytest.mark.parametrize("cell", ["BLQ", "<LOQ", "not detected"])
def test_limits_in_the_first_and_last_rows_are_data(cell):
    values = [cell, cell, 2.1, 3, 3.9, 5.2, 6, 7.1, cell]
    text = "time,subject,conc\n" + "".join(f"{t},a,{y}\n" for t, y in enumerate(values))
    assert fitted(BytesIO(text.encode()))["n_used"] == 9


def test_a_limit_moves_with_the_reference_wavelength():
    x = np.linspace(0, 10, 30)
    data = frame(x, 0.3 + 0.1 * x + 0.01 * noise(30), high=1.0).rename(columns={"y": "A450"})
    result = fitted(data.assign(A620=0.2 + 0.002 * noise(30, 1)))
    assert result["n_used"] == 30 and parameters(result)["x"] == pytest.approx(0.1, abs=0.003)


def test_limits_that_a_formula_loses_get_a_warning():
    assert "biases the fit" in " ".join(fitted("censored.csv", column="z = 2*y", x="x")["warnings"])


def test_a_cell_can_be_corrected_to_a_limit(tmp_path):
    x = np.arange(12.0)
    y = x + 0.3 * noise(12)
    typed = fitted(frame(x, y), correct=["0:y=<1.5", "1:y=<1.5"], save=tmp_path / "a.json")
    assert typed["ci"] == fitted(frame(x, y, 1.5))["ci"] == fitted(tmp_path / "a.json")["ci"]


def test_an_unknown_that_is_mostly_below_the_limit_gets_no_number():
    x, y = [0, 1, 2, 3, 4, 5, *[np.nan] * 3], [0.06, 0.16, 0.24, 0.36, 0.44, 0.56, 0.07, 0, 0]
    data = frame(x, y, 0.05, sample=[""] * 6 + ["low"] * 3)
    assert unknowns(fitted(data, unknowns=True, label="sample"))["low"]["x"] is None


def test_limits_that_a_filter_removes_are_not_said_to_be_fitted():
    x = np.arange(30.0)
    table = frame(x, np.random.default_rng(0).normal(x), low=8)
    assert "below a limit" in str(l1l2lab.fit(table))
    assert "below a limit" not in str(l1l2lab.fit(table, where="y>8"))
