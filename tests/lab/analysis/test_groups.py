"""With groups, every output is of the groups' own fits, and no row or option is lost."""

import io
import re
import subprocess
import sys
from html import unescape

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.oneway import anova_generic

import l1l2lab
from l1l2core import InputError
from l1l2lab.common.phrases import row_list
from l1l2lab.features.calibration.sections import unknowns_table
from l1l2lab.features.comparisons.pairs import slopes_test
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.report.downloads.spreadsheets import (
    coefficients_csv,
    groups_csv,
    stacked_csv,
    unused_csv,
)
from l1l2lab.report.sentences.data import data_sentence
from l1l2lab.report.sentences.methods import methods_paragraph
from l1l2lab.report.tables.estimates import without_flagged
from tests.lab.support import fitted, parameters
from tests.support import FAULTS


def fits_of(source, **options):
    source = FAULTS / source if isinstance(source, str) else source
    return l1l2lab.fit(source, time_limit=0.01, **options)._fits


def read(content):
    assert b"nan" not in content and b"inf" not in content
    return pd.read_csv(io.BytesIO(content))


def test_each_group_is_what_its_rows_give_alone_and_no_output_has_the_pooled_fit(tmp_path):
    table = pd.read_csv(FAULTS / "opposed_groups.csv")
    result = l1l2lab.fit(table, by="batch", report=tmp_path / "r.html", time_limit=30, details=True)
    report = (tmp_path / "r.html").read_text("utf-8").partition("</head>")[2]
    assert fitted(table, x="temp", auto=False)["coef"]["l1l2"][1] > 0
    assert "stay positive" not in report + result.summary() and "stay negative" in report
    methods, lines = methods_paragraph(result._fits), read(groups_csv(result._fits))
    for (level, rows), line in zip(table.groupby("batch"), lines.itertuples(), strict=True):
        alone = fitted(rows, x="temp")
        assert (line.group, line.rows) == (level, len(rows))
        expected = [alone["coef"]["l1l2"][1], *alone["ci"]["l1l2"][1]]
        assert [line.temp, line.temp_low, line.temp_high] == pytest.approx(expected)
        assert f"{alone['sigma']:.5g} for “{level}”" in methods
    assert "separately" in methods and "Hall" not in methods and "classical t" not in methods


@pytest.mark.slow
def test_the_reports_python_prints_each_groups_coefficients(tmp_path):
    result = l1l2lab.fit(FAULTS / "opposed_groups.csv", by="batch", report=tmp_path / "r.html")
    result.save(tmp_path / "analysis.json")
    source = re.search(
        r'<pre id="python">(.*?)</pre>', (tmp_path / "r.html").read_text("utf-8"), re.S
    )
    command = [sys.executable, "-c", unescape(source[1])]
    printed = subprocess.check_output(command, cwd=tmp_path, encoding="utf-8")
    rows = [line.split() for line in printed.splitlines() if line.startswith(("intercept", "temp"))]
    ours = [float(row[1]) for row in rows if "to" not in row]
    assert ours == pytest.approx(result.coef.l1l2.tolist(), rel=1e-5)


def test_groups_get_one_shape_and_are_compared():
    found = fitted("two_agonists.csv", by="drug", auto=True)
    assert {group["curve"]["name"] for group in found["groups"].values()} == {"logistic"}
    ec50s = [parameters(group)["ec50"] for group in found["groups"].values()]
    assert ec50s == pytest.approx([0.086, 1.8], rel=0.15)
    assert found["comparisons"][0]["parameter"] == "ec50"


def test_rows_without_a_group_are_listed_with_the_reason():
    table = pd.read_csv(FAULTS / "empty_group_cells.csv")
    lost = (table.index[table.Drug.isna()] + 2).tolist()
    result = l1l2lab.fit(FAULTS / "empty_group_cells.csv", by="Drug", time_limit=0.01)
    assert len(lost) == 6 and [each["row"] for each in result.to_dict()["dropped"]] == lost
    assert f"Dropped {row_list(lost)}: “Drug” is missing" in result.summary()
    assert read(unused_csv(result._fits)).Row.tolist() == lost


def test_a_name_that_is_written_once_is_carried_down_with_a_note():
    groups = fitted("named_once.xlsx", by="Drug")["groups"]
    assert [group["n_used"] for group in groups.values()] == [30, 30]
    assert "carried down" in " ".join(groups["Drug A"]["notes"])
    assert len(fitted("named_once.xlsx", by="Drug", as_written="blanks")["dropped"]) == 54


@pytest.mark.parametrize(
    ("names", "sizes"),
    [("A,,,,B,,,", [4, 4]), ("A,A,,A,B,B,B,B", [3, 4]), ("A,,A,,B,,B,", [2, 2])],
)
def test_only_a_name_that_heads_a_run_of_its_own_is_carried_down(names, sizes):
    table = pd.DataFrame(
        {"g": [name or None for name in names.split(",")], "y": np.arange(8.0) ** 2}
    )
    assert [group["n_used"] for group in fitted(table, by="g")["groups"].values()] == sizes


def test_fitting_without_the_flagged_rows_keeps_what_is_shared():
    table = pd.read_csv(FAULTS / "two_drugs.csv")
    table.loc[3, "viability"] = 300
    options = {"by": "drug", "curve": "logistic", "share": ["top", "bottom"]}
    fits = fits_of(table, **options)
    flagged = [row for each in fits.fits.values() for row in each.flagged_rows.tolist()]
    expected = fitted(table.drop(flagged), sigma=fits.first.sigma, **options)["groups"]
    assert 3 in flagged
    for level in fits.fits:
        coef = without_flagged(fits, level).l1l2.coef
        assert coef == pytest.approx(expected[level]["coef"]["l1l2"], rel=1e-4)


def test_errors_that_are_chosen_on_reopening_reach_groups_that_have_remedies(tmp_path):
    table = pd.read_csv(FAULTS / "shuffled_clusters.csv")
    table["half"] = np.resize(["a", "b"], len(table))
    table["cage"] = np.arange(len(table)) // 2 % 9
    l1l2lab.fit(
        table, y="y", x="x", by="half", auto=True, save=tmp_path / "a.json", time_limit=0.01
    )
    direct = fitted(table, y="y", x="x", by="half", cluster="cage")["groups"]
    for level, group in fitted(tmp_path / "a.json", cluster="cage")["groups"].items():
        assert "clustered the errors by “cage”" in group["remedies"]
        assert group["se"]["l1l2"] == pytest.approx(direct[level]["se"]["l1l2"])


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ({"curve": "saturation", "guard": True}, "the guard"),
        ({"curve": "saturation", "no_intercept": True}, "without an intercept"),
        ({"curve": "saturation", "x_intercept": True}, "the x-intercept"),
        ({"errors": "serial", "cluster": "S"}, "--errors serial has no effect"),
        ({"dilution": "S"}, "--dilution has no effect"),
        ({"unknowns": True}, "--unknowns has no effect"),
        ({"log_axis": "x"}, "--log-axis has no effect"),
        ({"visible_only": True}, "--visible-only has no effect"),
        ({"time_unit": "hours"}, "--time-unit has no effect"),
    ],
)
def test_an_option_that_cannot_apply_is_noted(options, note):
    result = l1l2lab.fit(FAULTS / "enzyme.csv", y="v", x="S", time_limit=0.01, **options)
    assert note in result.summary() and note in " ".join(result.to_dict()["notes"])


def test_an_option_that_applies_gets_no_note_and_one_that_is_wrong_is_refused(tmp_path):
    found = fitted(
        "elisa.csv", unknowns=True, separator="comma", log_axis="y", figure=tmp_path / "f.svg"
    )
    assert "no effect" not in " ".join(found["notes"])
    assert "needs a text file" in " ".join(
        fitted(pd.read_csv(FAULTS / "enzyme.csv"), encoding="cp1252")["notes"]
    )
    for wrong in ({"fix": "top=1"}, {"derive": "a=top"}, {"predict": "1; 2"}, {"by": "v"}):
        with pytest.raises(InputError):
            fitted("enzyme.csv", y="v", x="S", curve="saturation", **wrong)


def test_the_rows_file_has_each_rows_own_values_and_b_within_sigma():
    table = pd.read_csv(FAULTS / "two_drugs.csv").rename(columns={"dose": "b"})
    table = table.assign(name=[f"=well {i}" for i in table.index], viability=table.viability + 50)
    options = {"y": "log(viability)", "x": "log(b)", "weights": "1/b", "label": "name"}
    result = l1l2lab.fit(table, by="drug", time_limit=0.01, **options)
    rows = read(rows_csv(result._fits))
    assert list(rows.group) == list(table.drug) and list(rows.name) == list("'" + table.name)
    np.testing.assert_allclose(
        rows[["b (data)", "observed"]], table[["b", "viability"]], rtol=1e-15
    )
    np.testing.assert_allclose(rows.fitted, result.predict(table).l1l2)
    np.testing.assert_allclose(
        rows.b + rows.s, np.log(rows.observed / rows.fitted) * rows.weight**0.5, atol=1e-12
    )
    assert (rows.b.abs() <= rows.sigma).all() and rows.s.any()


def test_the_tables_of_all_groups_hold_numbers_and_name_the_group():
    fits = fits_of("two_drugs.csv", by="drug", curve="logistic", fix="hill=-1", invert=[50, 500])
    for content, numbers in (
        (coefficients_csv(fits), ["Estimate", "Standard error", "95% from", "95% to", "p-value"]),
        (stacked_csv(fits, unknowns_table), ["dose", "95% from", "95% to", "CV (%)"]),
    ):
        table = read(content)
        assert set(table.Group) == {"A", "B"} and set(table[numbers].dtypes) == {np.dtype(float)}


def test_a_slope_that_is_fixed_the_wrong_way_is_refused_with_that_reason():
    with pytest.raises(InputError, match="a falling curve has a negative"):
        fitted("two_drugs.csv", by="drug", curve="logistic", fix="hill=1")


def test_slopes_are_compared_on_the_groups_own_shape_by_welchs_test():
    random, x = np.random.default_rng(3), np.tile(np.geomspace(1, 100, 30), 3)
    slopes, sds = np.repeat([2.0, 2.1, 2.05], 30), np.repeat([0.05, 0.1, 0.3], 30)
    table = pd.DataFrame(
        {"g": np.repeat([*"abc"], 30), "x": x, "y": random.normal(slopes * np.log(x), sds)}
    )
    table.loc[90] = "lone", 1.0, 0.0
    fits = fits_of(table, by="g", y="y", x="log(x)")
    spreads = [each.uncertainty["l1l2"] for each in fits.fits.values()]
    counts = np.array([each.df + 1 for each in spreads])
    means = [each.l1l2.coef[1] for each in fits.fits.values()]
    variances = counts * [each.standard_error[1] ** 2 for each in spreads]
    peer = anova_generic(np.array(means), variances, counts, use_var="unequal")
    assert slopes_test(fits) == pytest.approx((peer.statistic, peer.pvalue))
    assert slopes_test(fits_of(table, by="g", y="y", x="x", auto=True))[1] < 0.001


def test_a_sparse_column_is_carried_down_only_with_a_warning_and_never_if_it_holds_remarks():
    table = pd.DataFrame({"remark": None, "x": np.arange(16.0), "y": np.arange(16.0) ** 1.1})
    table.loc[[0, 7], "remark"] = "start", "bubble"
    assert fitted(table, where="remark!=bubble")["n_used"] == 15
    found = fitted(table.rename(columns={"remark": "g"}), where="g!=bubble")
    assert "carried down" in " ".join(found["warnings"])


def test_options_on_a_saved_curve_neither_leak_into_another_nor_drop_it(tmp_path):
    saved, table = (
        tmp_path / "a.json",
        pd.read_csv(FAULTS / "enzyme.csv").assign(t=lambda t: t.index),
    )
    fitted(table, y="v", x="S", curve="logistic", fix="top=30", save=saved)
    other = fitted(saved, curve="sigmoid")
    assert other["coef"] == fitted(table, y="v", x="S", curve="sigmoid")["coef"]
    assert "starts afresh" in " ".join(other["notes"])
    with pytest.raises(InputError, match="predictor"):
        fitted(saved, x=["S", "t"])
    fitted(table, y="v", x="S", auto=True, save=saved)
    assert parameters(fitted(saved, fix="km=5"))["km"] == 5


@pytest.mark.parametrize(("rows", "is_fitted"), [(1, False), (2, False), (3, True), (4, True)])
def test_a_small_group_joins_a_shared_fit_only_with_rows_to_spare(rows, is_fitted):
    table = pd.read_csv(FAULTS / "two_drugs.csv")
    table = pd.concat([table, table.iloc[4:18:3][:rows].assign(drug="C")], ignore_index=True)
    result = l1l2lab.fit(table, by="drug", curve="logistic", share=["top", "bottom"])
    assert ("error" not in result.to_dict()["groups"]["C"]) == is_fitted and "B" in result.summary()


def test_a_layout_on_a_saved_plate_keeps_its_model(tmp_path):
    layout = tmp_path / "layout.csv"
    layout.write_bytes(b"Layout" + (FAULTS / "plate.csv").read_bytes().split(b"Layout")[1])
    before = fitted("plate.csv", auto=True, save=tmp_path / "a.json")
    after = fitted(tmp_path / "a.json", layout=layout)
    assert before["curve"] and (after["coef"], after["inverse"]) == (
        before["coef"],
        before["inverse"],
    )


def test_unknowns_are_not_counted_as_dropped():
    table = pd.read_csv(FAULTS / "elisa.csv")
    table.loc[0, "OD450"] = None
    fits = fits_of(table)
    unknown = int(table.iloc[:, 1].isna().sum())
    assert f"({unknown} without x, 1 dropped)" in data_sentence(fits)
    assert "1 row could not enter" in methods_paragraph(fits)
