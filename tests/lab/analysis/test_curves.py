"""Curves, through the command and the notebook's `fit`."""

import re
from dataclasses import replace
from html import unescape
from urllib.parse import parse_qsl

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

import l1l2lab
from benchmarks import curves
from l1l2core import InputError
from l1l2lab.reading.table import Recipe
from l1l2lab.spec.formula import CurveChoice
from l1l2lab.spec.spec import Injection
from l1l2lab.storage.links import Link, link_query, parse_link, shareable
from l1l2lab.teaching import datasets
from l1l2lab.teaching.lessons import LESSONS
from tests.lab.support import fitted

from ...support import EXAMPLES, FAULTS, FIXTURES
from ..support import findings, parameters


def test_elisa_is_read_off_with_or_without_naming_the_curve(fit_json):
    for curve in (["--curve", "logistic"], []):
        result = fit_json(FAULTS / "elisa.csv", *curve, "--auto", "--unknowns", "--label", "Sample")
        *inside, top = result["inverse"]
        assert result["curve"]["name"] == "logistic" and result["flagged_rows"] == [12]
        assert parameters(result)["ec50"] == pytest.approx(400, rel=0.1)
        np.testing.assert_allclose(
            [u["x"] for u in inside], [22, 48, 80, 140, 210, 330, 480, 760, 1300], rtol=0.15
        )
        assert (
            "above the top standard" in top["note"]
            and result["m_lower"] is result["m_upper"] is None
        )


@pytest.mark.parametrize("named", [True, False])
def test_one_bad_row_is_flagged_alone(named):
    enzyme, decay = (
        fitted(f"{name}.csv", **{"curve": curve} if named else {"auto": True})
        for name, curve in (("enzyme", "saturation"), ("decay", "decay"))
    )
    assert (enzyme["flagged_rows"], decay["flagged_rows"]) == ([18], [8])
    assert parameters(enzyme) == pytest.approx({"vmax": 50, "km": 12}, rel=0.03)
    assert parameters(decay)["plateau"] == pytest.approx(8, abs=1)
    half_life = decay["derived"]["half_life"]
    assert half_life["ci"][0] < 10 < half_life["ci"][1]
    assert half_life["ci"] == pytest.approx(np.log(2) / decay["ci"]["l1l2"][2][::-1])


def test_without_a_plateau_the_top_is_open_and_no_huge_number_is_printed():
    result = l1l2lab.fit(FAULTS / "no_plateau.csv", curve="logistic", details=True)
    found = result.to_dict()
    assert [high is None for _, high in found["ci"]["l1l2"]] == [False, True, True, False]
    assert "The top is not determined: measure higher doses or fix it" in findings(found)
    assert (
        found["in_doubt"]["ci"] and f"{parameters(found)['ec50']:.0f}"[:3] not in result.summary()
    )
    fixed = fitted("no_plateau.csv", curve="logistic", fix={"top": 100})
    assert (
        parameters(fixed)["top"] == 100
        and fixed["ci"]["l1l2"][2][0] < 400 < fixed["ci"]["l1l2"][2][1]
    )


def test_two_drugs_share_their_plateaus_and_differ_in_ec50(fit_json):
    for auto in (["--no-auto"], []):
        result = fit_json(
            FAULTS / "two_drugs.csv",
            "--curve",
            "logistic",
            "--by",
            "drug",
            "--share",
            "top",
            "--share",
            "bottom",
            *auto,
        )
        a, b = result["groups"].values()
        assert (a["flagged_rows"], b["flagged_rows"]) == ([], [27])
        assert a["coef"]["l1l2"][:2] == b["coef"]["l1l2"][:2] and parameters(a)["hill"] < 0
        ratio = result["comparisons"][0]
        assert ratio["parameter"] == "ec50" and 2.5 < ratio["ci"][0] < 3.5 < ratio["ci"][1] < 4.5


def test_the_classic_curves_match_r():
    dnase = fitted(EXAMPLES / "DNase.csv", curve="logistic")
    np.testing.assert_allclose(
        dnase["coef"]["lse"], [-0.0078972, 2.37724, 4.51499, 0.941107], rtol=5e-5
    )
    for share, expected in (
        ([], [[212.684, 0.064121], [160.280, 0.047708]]),
        (["km"], [[208.630, 0.057972], [166.604, 0.057972]]),
    ):
        groups = fitted(EXAMPLES / "Puromycin.csv", curve="saturation", by="state", share=share)[
            "groups"
        ]
        np.testing.assert_allclose(
            [each["coef"]["lse"] for each in groups.values()], expected, rtol=5e-5
        )


def test_a_formula_takes_the_columns_name_and_a_derived_value_has_an_interval():
    result = fitted("enzyme.csv", curve="top*S/(half + S)", derive="efficiency = top/half")
    value, (low, high) = result["derived"]["efficiency"].values()
    assert result["terms"] == ["top", "half"] and value == pytest.approx(
        np.divide(*result["coef"]["l1l2"])
    )
    direct = fitted("enzyme.csv", curve="e*half*S/(half + S)")
    assert [low, high] == pytest.approx(direct["ci"]["l1l2"][0], rel=0.01)
    with pytest.raises(InputError, match="Did you mean “km”"):
        fitted("enzyme.csv", curve="saturation", derive="r = vmax/kn")


def test_a_dose_whose_replicates_are_all_off_is_a_misfit():
    data = pd.read_csv(FAULTS / "enzyme.csv").drop(16)
    data.loc[data.S == 10, "v"] += 8
    result = fitted(data, curve="saturation", auto=True)
    assert (
        result["flagged_rows"] == [] and "misfit" in findings(result) and result["in_doubt"]["ci"]
    )


@pytest.mark.parametrize(
    ("x", "y", "f", "g"),
    [
        ("1/T", "log(k)", lambda t: 1 / t, np.log),
        ("log10(T)", "sqrt(k)", np.log10, np.sqrt),
        ("T**2", "1/k", np.square, lambda k: 1 / k),
        ("T^1.5", "k^2", lambda t: t**1.5, np.square),
    ],
)
def test_transformed_axes_match_statsmodels_and_are_read_both_ways(x, y, f, g):
    data = pd.read_csv(FAULTS / "arrhenius.csv")
    result = l1l2lab.fit(FAULTS / "arrhenius.csv", x=x, y=y, time_limit=0.01)
    np.testing.assert_allclose(
        result.coef.lse, sm.OLS(g(data.k), sm.add_constant(f(data["T"]))).fit().params
    )
    predicted = result.predict({"T": 320}, intervals=True).iloc[0]
    assert predicted.l1l2_low < predicted.l1l2 < predicted.l1l2_high
    assert g(predicted.l1l2) == pytest.approx(result.coef.l1l2 @ [1, f(320)])
    assert fitted("arrhenius.csv", x=x, y=y, invert=predicted.l1l2)["inverse"][0][
        "x"
    ] == pytest.approx(320)
    assert x != "1/T" or result.coef.l1l2["1/T"] == pytest.approx(-6000, rel=0.03)


def test_a_reading_beyond_the_plateau_has_no_value_and_one_limit():
    high, low = fitted("elisa.csv", curve="logistic", invert=[3.5, 0.0])["inverse"]
    assert high["x"] is None and high["ci"][0] >= 1000 and "above the top standard" in high["note"]
    assert low["x"] is None and low["ci"][1] < 50 and "below the lowest" in low["note"]


def test_the_report_the_figure_and_the_saved_analysis_carry_the_curve(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    files = {
        name: tmp_path / f"analysis.{end}"
        for name, end in (("report", "html"), ("save", "json"), ("figure", "svg"))
    }
    result = l1l2lab.fit(FAULTS / "elisa.csv", curve="logistic", fix="hill=1.2", auto=True, **files)
    assert fitted(files["save"]) | {"notes": []} == result.to_dict() | {"notes": []}
    report = files["report"].read_text("utf-8").partition("</head><body>")[2]
    assert "10 unknowns are read off the standards" in report and "ec50" in report
    assert "m(X)" not in report and "<svg" in files["figure"].read_text("utf-8")
    exec(unescape(re.search(r'<pre id="python">(.*?)</pre>', report, re.DOTALL)[1]), {})
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    printed = [row[1:4] for row in rows if row and row[0] in result.coef.index][-4:]
    np.testing.assert_allclose(np.array(printed, float), result.coef, rtol=1e-4)
    axis = result.plot().update_layout(title="ELISA", xaxis_showgrid=False).layout.xaxis
    assert axis.type == "log" and axis.ticktext[0] == "0"


def test_a_link_carries_the_curve():
    table, settings = datasets.generated(Recipe(design="decay"), Injection(count=2))
    settings = replace(
        settings, formula=replace(settings.formula, curve=CurveChoice("decay", (("plateau", 5.0),)))
    )
    link = Link("curve", 0.4, LESSONS["curve"].points, shareable(table, settings)[0])
    assert parse_link(dict(parse_qsl(link_query(link)))) == link
    assert parse_link(dict(parse_qsl((FIXTURES / "link-v3.txt").read_text().strip()))) == link


@pytest.mark.slow
@pytest.mark.parametrize("case", [("logistic", 2, False), ("decay", 3, True)])
def test_intervals_cover_and_a_slipped_decimal_is_found(case):
    counts = curves.tally(case, runs=20, seed=5)
    assert counts["l1l2"] == counts["mm"] == 0 and counts["found"] >= 19 and counts["flag"] <= 2
    assert counts["covered"] >= 0.85 * counts["parameters"] and counts["read"] >= 17
