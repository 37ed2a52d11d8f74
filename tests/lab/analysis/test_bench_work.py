"""Choosing rows, richer models, predictions and unknowns."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given
from PIL import Image
from scipy import stats

import l1l2lab
from benchmarks.unknowns import CURVES, coverage
from l1l2core import InputError
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.table import Recipe
from l1l2lab.report.tables.rows import WINDOW, View, row_window
from l1l2lab.spec.spec import Injection
from l1l2lab.teaching import datasets
from tests.support import HOSTILE, seeds


def fit(data, **options):
    return l1l2lab.fit(data, time_limit=0.02, **options)


@pytest.mark.parametrize(
    ("where", "query"),
    [
        (["g=B"], "g == 'B'"),
        (["g = b", "g=C", "c>=1,5"], "g != 'A' and c >= 1.5"),
        (["g!=A", "a<2.5"], "g != 'A' and a < 2.5"),
    ],
)
def test_filters_and_exclusions_keep_the_rows_that_pandas_does(frame, where, query):
    kept = frame.query(query)
    result = fit(frame, y="y", x="a", where=where, exclude=kept.index[0])
    np.testing.assert_allclose(result.coef.lse, np.polyfit(kept.a[1:], kept.y[1:], 1)[::-1])
    assert f"Excluded by hand: row {kept.index[0]}." in result.summary()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"where": "a"}, "no comparison"),
        ({"where": "a>__import__('os')"}, "is not a value of “a”"),
        ({"where": "g<B"}, "only be compared by = or !="),
        ({"where": "g=Z"}, "has no level “Z”"),
        ({"where": "a>9"}, "No row has a > 9"),
        ({"exclude": 50}, "Row 50 is not in the table"),
        ({"correct": "a=1"}, "not a correction"),
        ({"predict": "2,500"}, "Write it as 2500 or 2.500"),
        ({"x": "a*c*g"}, "more than two"),
        ({"x": ["a", "c"], "invert": 2}, "one number predictor"),
    ],
)
def test_a_bad_option_names_its_cause(frame, options, cause):
    with pytest.raises(InputError, match=cause):
        fit(frame, **{"y": "y", "x": "a"} | options)


def test_a_correction_is_fitted_and_the_old_value_is_kept(frame, tmp_path):
    frame.loc[4, "a"] = 25.0
    result = fit(frame, y="y", x="a", correct="4:a=2,5", save=tmp_path / "a.json")
    assert "Corrected “a” in row 4 from 25 to 2.5." in fit(tmp_path / "a.json").summary()
    np.testing.assert_allclose(result.coef, fit(frame.replace(25.0, 2.5), y="y", x="a").coef)


@pytest.mark.parametrize(("x", "formula"), [("a*g", "a * g"), ("log(a)*c", "np.log(a) * c")])
def test_interactions_and_joint_tests_match_statsmodels(frame, x, formula):
    result, peer = fit(frame, y="log(y)", x=x), smf.ols(f"np.log(y) ~ {formula}", frame).fit()
    np.testing.assert_allclose(result.predict(frame).lse, np.exp(peer.fittedvalues))
    np.testing.assert_allclose(sorted(result.coef.lse), sorted(peer.params))
    ours = result.to_dict()["joint_tests"][-1]
    theirs = peer.wald_test_terms(scalar=True).table.iloc[-1]
    assert [ours["lse"]["F"], ours["lse"]["p_value"], ours["df"]] == pytest.approx(
        theirs.iloc[:3].tolist()
    )


def test_each_group_matches_statsmodels_and_a_small_one_stops_nothing(frame):
    frame.loc[7, "g"] = "alone"
    result = fit(frame, y="y", x="a", by="g")
    groups = result.to_dict()["groups"]
    assert "n ≤ p" in groups.pop("alone")["error"] and list(groups) == [*"ABC"]
    for level, ours in groups.items():
        peer = smf.ols("y ~ a", frame[frame.g == level]).fit()
        np.testing.assert_allclose(ours["ci"]["lse"], peer.conf_int())
        np.testing.assert_allclose(result.coef.loc[level].lse, peer.params)
        np.testing.assert_allclose(
            result.predict(frame.drop(7)).lse[peer.fittedvalues.index], peer.fittedvalues
        )
    assert "Not fitted" in result.summary()
    drawn = [(trace.legendgroup, trace.mode) for trace in result.plot().data]
    assert drawn == [(level, mode) for level in "ABC" for mode in ("markers", "lines")]


@pytest.mark.parametrize(
    ("typed", "value"),
    [("2,5", 2.5), ("2.5e-3", 0.0025), ("1.575e-8", 1.575e-8), ("−1 200,5", -1200.5)],
)
def test_typed_numbers_are_read_like_a_files_and_repeated(frame, typed, value):
    result = fit(frame, y="y", x="a", predict=typed)
    first = result.to_dict()["predictions"][0]
    assert first["at"] == {"a": value} and f"{value:g}" in result.summary()
    assert first["y"] == pytest.approx(result.coef.l1l2 @ [1, value])


def test_dates_are_predicted_at_as_dates():
    data = pd.DataFrame(
        {"day": pd.date_range("2024-01-13", periods=9), "y": np.arange(9.0) ** 1.01}
    )
    result = fit(data, predict="1 Feb 2024", auto=False)
    expected = result.coef.l1l2 @ [1, 19]
    assert result.to_dict()["predictions"][0]["y"] == pytest.approx(expected)
    assert result.predict({"day": pd.Timestamp("2024-02-01")}).l1l2[0] == pytest.approx(expected)
    assert result.plot().layout.xaxis.type == "date"


@given(seeds)
def test_an_unknowns_interval_is_fiellers(seed):
    random, x = np.random.default_rng(seed), np.repeat(np.arange(1.0, 7), 2)
    y = 1 + 2 * x + random.uniform(-0.5, 0.5, 12)
    result = fit(
        pd.DataFrame({"x": x, "y": y}), sigma=1e3, invert=[[7.9, 8.1]], auto=False
    ).to_dict()
    (found,), line = result["inverse"], stats.linregress(x, y)
    squares = np.square(x - x.mean()).sum()
    reach = (stats.t.ppf(0.975, 10) * line.stderr) ** 2
    gap = 8 - y.mean()
    quadratic = [
        line.slope**2 - reach,
        -2 * line.slope * gap,
        gap**2 - reach * squares * (1 / 2 + 1 / 12),
    ]
    assert found["x"] == pytest.approx((8 - line.intercept) / line.slope)
    assert result["flagged_rows"] or found["ci"] == pytest.approx(
        x.mean() + np.sort(np.roots(quadratic))
    )


def test_unknowns_say_when_they_are_outside_or_have_no_single_answer():
    x = np.arange(-2.0, 9)
    data = pd.DataFrame({"x": x, "y": x**2 + 0.01 * np.sin(9 * x)})
    found = fit(data, x="x^2", invert=[25, 100, 1, -5]).to_dict()["inverse"]
    assert found[0]["x"] == pytest.approx(5, abs=0.01) and found[0]["note"] == ""
    assert all("no single answer" in each["note"] and each["x"] is None for each in found[2:])
    (above,) = fit(data[3:], x="x^2", invert=100).to_dict()["inverse"]
    assert (above["x"], above["side"], above["bound"]) == (None, "above", 8)
    assert above["note"] == "above the standards, so above 8"
    (flat,) = fit(data.assign(y=np.sin(9 * x)), invert=0.1).to_dict()["inverse"]
    assert flat["ci"] == [None, None] and "too flat" in flat["note"]


def test_the_rows_without_x_are_unknowns_and_standards_are_read_back():
    amount = np.array([1, 10, 100, 1000, 1, 10, 100, 1000, 50, 50, 3.0])
    data = pd.DataFrame({"name": [*"ssssssssuuv"], "amount": amount, "signal": 3 * amount**0.9})
    data.loc[8:, "amount"] = np.nan
    result = fit(data, y="log(signal)", x="log(amount)", unknowns=True, label="name").to_dict()
    assert [(u["name"], u["replicates"], u["x"]) for u in result["inverse"]] == [
        ("u", 2, pytest.approx(50)),
        ("v", 1, pytest.approx(3)),
    ]
    assert [each["recovery"] for each in result["standards"]] == pytest.approx([100] * 8)


@pytest.mark.parametrize("name", list(CURVES)[:2])
@pytest.mark.slow
def test_unknowns_are_covered_with_even_and_growing_spread(name):
    assert 0.89 <= coverage(name, runs=40, seed=3).mean() <= 0.99


def test_the_figure_is_300_dpi_and_keeps_users_text_as_text(frame, tmp_path):
    result = fit(
        frame.rename(columns={"a": HOSTILE[2]}),
        y="y",
        x=HOSTILE[2],
        y_title=HOSTILE[0],
        log_axis="x",
        draw=["l1", "mm"],
    )
    result.figure(tmp_path / "f.png"), result.figure(tmp_path / "f.svg")
    picture = Image.open(tmp_path / "f.png")
    assert picture.size == (1800, 1260) and picture.info["dpi"] == pytest.approx(
        (300, 300), abs=0.01
    )
    texts = {
        "".join(node.itertext()).strip()
        for node in ElementTree.parse(tmp_path / "f.svg").iterfind(".//{*}text")
    }
    assert {
        HOSTILE[0],
        HOSTILE[2],
        "Least absolute deviations",
        "Cross-check fit",
    } <= texts and "Least squares" not in texts
    assert any(text.startswith("y = ") for text in texts)
    with pytest.raises(InputError, match="'svg', 'png'"):
        result.figure(tmp_path / "f.jpg")


def test_a_long_table_is_sorted_whole_and_sent_in_windows():
    fits = fit_set(*datasets.generated(Recipe(200_000), Injection(count=1, size=1e4)))
    analysis = fits.first
    window = row_window(fits, View(0, 2, bool(analysis.data.e.sum() > 0)))
    assert (window["count"], len(window["rows"])) == (200_000, WINDOW)
    assert window["rows"][0]["number"] == np.abs(analysis.data.e).argmax() + 1
    assert (
        window["rows"][0]["flagged"]
        and row_window(fits, View(199_999))["rows"][-1]["number"] == 200_000
    )
