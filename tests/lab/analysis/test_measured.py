"""Error bars, two methods compared, and limits of detection, through `l1l2lab.fit`."""

import io
import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy import optimize, stats

import l1l2lab
from benchmarks import measured
from l1l2core import InputError
from l1l2lab.common.phrases import plus_minus
from l1l2lab.editing.changes import changed
from l1l2lab.features.detection.limits import detection
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.report.figures import residuals
from l1l2lab.report.figures.main import main_figure
from l1l2lab.spec.spec import Injection
from tests.lab.support import findings, fitted
from tests.support import FAULTS, FIXTURES, outside_file

PEARSON = FIXTURES / "pearson_york.csv"


def line(seed=0, n=20):
    random = np.random.default_rng(seed)
    x, sd = np.linspace(1, 10, n), random.uniform(0.1, 0.4, n)
    return pd.DataFrame({"x": x, "y": 1 + 2 * x + sd * random.normal(size=n), "y_err": sd})


def methods(seed=0, n=40, grows=False):
    columns = measured.two_methods(np.random.default_rng(seed), n, grows)
    return pd.DataFrame({"old": columns["x"], "new": columns["y"]})


def standards(sd, curve=lambda x: 0.2 + 0.5 * x, copies=3):
    x = np.array([0, 1, 2, 4, 8, 16, 32, 64.0]).repeat(copies)
    return pd.DataFrame(
        {"x": x, "y": curve(x) + sd(x) * np.random.default_rng(1).normal(size=len(x))}
    )


def check(result, name):
    return next(each for each in result["checks"] if each["name"] == name)


def test_pearsons_points_give_yorks_line():
    found = fitted(PEARSON, x="x", y="y", sd="y_sd", x_sd="x_sd", trust_sd=True)
    assert found["coef"]["lse"] == pytest.approx([5.47991, -0.480534], abs=1e-6)
    assert found["se"]["lse"] == pytest.approx([0.29497, 0.05799], abs=1e-5)
    assert [found["chi2"]["value"], found["chi2"]["df"]] == pytest.approx([11.8664, 8], abs=5e-5)
    assert found["m_lower"] is found["sign_survives"] is None
    assert any("theorems take x as exact" in note for note in found["notes"])


def test_hoggs_line():
    table = pd.read_csv(outside_file("measured", "hogg.csv")).iloc[4:]
    found = fitted(table, x="x", y="y", sd="sigma_y", trust_sd=True)
    assert np.round([found["coef"]["lse"][0], found["se"]["lse"][0]], 2).tolist() == [34.05, 18.25]
    assert np.round([found["coef"]["lse"][1], found["se"]["lse"][1]], 4).tolist() == [
        2.2399,
        0.1078,
    ]
    assert (round(found["chi2"]["value"], 2), found["chi2"]["df"]) == (18.68, 14)


def test_creatinine_gives_the_lines_of_mcr():
    found = fitted(outside_file("measured", "creatinine.csv"), agreement=True)
    ranked = found["agreement"]["passing_bablok"]
    assert np.round(found["coef"]["lse"], 6).tolist() == [-0.058913, 1.054539]
    assert np.round(found["ci"]["lse"][1], 4).tolist() == [1.0052, 1.1039]
    # In exact fractions. mcr decides in binary which slopes are −1, and gets 1.08801.
    assert ranked["coef"] == pytest.approx([-213 / 1820, 99 / 91], rel=1e-12)
    assert np.round(ranked["ci"][1], 3).tolist() == [1.0, 1.173]
    assert [round(found["agreement"][key], 5) for key in ("bias", "sd")] == [0.00769, 0.15642]
    weighted = fitted(outside_file("measured", "creatinine.csv"), agreement=True, constant_cv=True)
    assert weighted["coef"]["lse"] == pytest.approx([-0.1254945, 1.1119563], abs=1e-6)


def test_the_example_of_din_32645():
    limits = fitted(outside_file("measured", "din32645.csv"), limits=0.01)["limits"]
    names = ("decision", "detection", "quantification")
    assert [float(f"{limits[name]:.3g}") for name in names] == [0.0698, 0.140, 0.212]
    assert round(limits["residual_sd"], 2) == 192.29


def test_bars_are_relative_unless_they_are_trusted():
    table = line()
    peer = sm.WLS(table.y, sm.add_constant(table.x), weights=table.y_err**-2).fit()
    relative, trusted = (fitted(table, sd="y_err", trust_sd=trust) for trust in (False, True))
    np.testing.assert_allclose(relative["se"]["lse"], peer.bse)
    np.testing.assert_allclose(trusted["se"]["lse"], peer.bse / peer.scale**0.5)
    expected = {"value": peer.ssr, "df": 18, "p_value": stats.chi2.sf(peer.ssr, 18)}
    assert relative["chi2"] == pytest.approx(expected) and check(relative, "bars")["ok"]
    # Huber's estimator at 1.96 sd is 98.9% efficient, and ℓ1 2/π.
    ratios = [trusted["se"][key][1] / trusted["se"]["lse"][1] for key in ("l1l2", "l1")]
    assert ratios == pytest.approx([0.9886**-0.5, (np.pi / 2) ** 0.5], rel=1e-3)


@pytest.mark.parametrize(("factor", "words"), [(0.1, "too small"), (10, "too large")])
@pytest.mark.parametrize("trust", [False, True])
def test_wrong_bars_fail_their_check_and_are_doubted_if_trusted(factor, words, trust):
    found = fitted(line().assign(y_err=lambda t: factor * t.y_err), sd="y_err", trust_sd=trust)
    assert words in check(found, "bars")["text"] and not check(found, "bars")["ok"]
    assert found["in_doubt"]["ci"] == trust


@pytest.mark.parametrize("off", [6.5, 50])
def test_the_bars_are_not_blamed_for_an_outlier(off):
    table = line()
    table.loc[7, "y"] += off * table.y_err[7]
    found = fitted(table, sd="y_err")
    assert found["chi2"]["p_value"] < 0.01
    assert check(found, "bars")["ok"] and "without row 7," in check(found, "bars")["text"]


def test_one_number_is_a_bar_for_every_row_and_a_curve_takes_bars_too():
    x = np.arange(15.0)
    y = 2 + 9 * np.exp(-x / 4) + 0.1 * np.random.default_rng(0).normal(size=15)
    found = fitted(pd.DataFrame({"x": x, "y": y}), curve="decay", sd="0,1", trust_sd=True)
    coef, covariance = optimize.curve_fit(
        lambda x, a, b, k: a + b * np.exp(-k * x), x, y, [2, 9, 0.3], np.full(15, 0.1), True
    )
    np.testing.assert_allclose(found["coef"]["lse"], coef, rtol=1e-5)
    np.testing.assert_allclose(found["se"]["lse"], np.diag(covariance) ** 0.5, rtol=1e-4)
    assert found["sigma"] == pytest.approx(0.196)


def test_bars_are_carried_over_to_a_logged_response():
    table = line()
    found = fitted(table, y="log(y)", sd="y_err")
    expected = np.polyfit(table.x, np.log(table.y), 1, w=table.y / table.y_err)[::-1]
    np.testing.assert_allclose(found["coef"]["lse"], expected)
    assert any("carried over to log(y)" in note for note in found["notes"])
    assert (
        "The weights come from the response"
        in l1l2lab.fit(table, y="log(y)", sd="y_err", time_limit=0.01, details=True).summary()
    )


@pytest.mark.parametrize(
    ("options", "shape", "slope", "truth"),
    [
        (
            {"curve": "saturation"},
            lambda x, t: t[0] * x / (t[1] + x),
            lambda x, t: t[0] * t[1] / (t[1] + x) ** 2,
            (9, 2),
        ),
        ({"x": "log(x)"}, lambda x, t: t[0] + t[1] * np.log(x), lambda x, t: t[1] / x, (1, 3)),
        ({"no_intercept": True}, lambda x, t: t[0] * x, lambda x, t: t[0], (2,)),
    ],
)
def test_any_shape_takes_bars_on_x_and_survives_a_slipped_decimal(options, shape, slope, truth):
    random, level = np.random.default_rng(2), np.linspace(1, 12, 24)
    x, y = level + 0.1 * random.normal(size=24), shape(level, truth) + 0.1 * random.normal(size=24)

    def distances(theta):
        return (y - shape(x, theta)) / np.hypot(0.1, 0.1 * slope(x, theta))

    table = pd.DataFrame({"x": x, "y": y})
    found = fitted(table, sd=0.1, x_sd=0.1, **options)
    peer = optimize.least_squares(distances, truth, xtol=1e-13, ftol=1e-13)
    np.testing.assert_allclose(found["coef"]["lse"], peer.x, rtol=1e-5)
    assert found["chi2"]["value"] == pytest.approx(2 * peer.cost, rel=1e-5)
    spoiled = fitted(
        table.assign(y=y * np.where(np.arange(24) == 9, 10, 1)), sd=0.1, x_sd=0.1, **options
    )
    assert spoiled["flagged_rows"] == [9]
    for (low, high), value in zip(spoiled["ci"]["l1l2"], truth, strict=True):
        assert low < value < high and high - low < 0.6


@pytest.mark.parametrize("ratio", [1.0, 2.5])
def test_demings_line_is_the_first_principal_axis_and_swaps(ratio):
    table = methods()
    found = fitted(table, agreement=True, sd_ratio=ratio, bias_at=5)
    axis = np.linalg.eigh(np.cov(table.old, table.new / ratio))[1][:, -1]
    assert found["coef"]["lse"][1] == pytest.approx(ratio * axis[1] / axis[0])
    swapped = fitted(table, x="new", y="old", agreement=True, sd_ratio=1 / ratio)
    assert swapped["coef"]["l1l2"][1] == pytest.approx(1 / found["coef"]["l1l2"][1])
    d, (a, b) = table.new - table.old, found["coef"]["l1l2"]
    assert found["agreement"]["limits"] == pytest.approx(
        d.mean() + d.std() * stats.norm.ppf([0.025, 0.975])
    )
    assert found["agreement"]["bias_at"][0]["bias"] == pytest.approx(a + 5 * b - 5)


def test_the_answer_says_what_differs_and_what_was_left_out():
    table = methods().assign(new=lambda t: 1.4 * t.new)
    table.loc[3] = 11.0, 154.0
    text = l1l2lab.fit(table, agreement=True, bias_at=[5]).summary()
    assert (
        "differs from 1; the intercept" in text and "is not shown to differ from 0. At 5," in text
    )
    assert "Row 3 would drag even the robust fits" in text and "Without row 3, it reads" in text
    unrelated = table.assign(new=np.random.default_rng(5).normal(size=40))
    assert "not shown to rise together" in l1l2lab.fit(unrelated, agreement=True).summary()


def test_differences_that_grow_get_a_constant_cv_as_their_remedy():
    table = methods(n=80, grows=True)
    assert "differ more at higher levels" in findings(fitted(table, agreement=True, auto=False))
    with_remedies, chosen = (
        fitted(table, agreement=True, **{option: True}) for option in ("auto", "constant_cv")
    )
    assert with_remedies["coef"] == chosen["coef"] and not findings(with_remedies)
    assert with_remedies["agreement"]["per_cent"]["sd"] == pytest.approx(5 * 2**0.5, rel=0.25)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"x_sd": 0.1}, "need error bars on y too"),
        ({"trust_sd": True}, "no error bars to trust"),
        ({"sd": -1}, "must be a positive"),
        ({"sd": "5%"}, "For a percentage, compute"),
        ({"sd": "nothing"}, "Or give one number"),
        ({"sd": 0.1, "x_sd": 0.1, "x": ["x", "y_err"]}, "one number predictor"),
        ({"agreement": True, "curve": "decay"}, "by a straight line"),
        ({"agreement": True, "sd": "y_err"}, "on both or on neither"),
        ({"constant_cv": True}, "Add --agreement"),
        ({"limits": 0.7}, "between 0 and 0.5"),
    ],
)
def test_what_cannot_apply_is_refused_with_its_remedy(options, words):
    with pytest.raises(InputError, match=words):
        fitted(line(), **options)


def test_the_limits_of_a_line_are_where_the_prediction_interval_says():
    table = standards(lambda x: 0.3)
    found = fitted(table, limits=0.05, invert=[0.2, 0.8, 1.2, 10])
    limits, peer = found["limits"], sm.OLS(table.y, sm.add_constant(table.x)).fit()

    def reach(x, alpha):
        return (
            np.ptp(peer.get_prediction([1, x]).conf_int(obs=True, alpha=alpha)) / 2 / peer.params.x
        )

    assert limits["decision"] == pytest.approx(reach(0, 0.1)) == limits["detection"] / 2
    assert limits["quantification"] == pytest.approx(3 * reach(limits["quantification"], 0.05))
    assert [each["note"].split(";")[0][-15:] for each in found["inverse"]] == [
        " decision limit",
        "detection limit",
        " quantification",
        "",
    ]
    a, b = found["coef"]["l1l2"]
    back = ((table.y - a) / b)[table.x == 8]
    expected = {"known": 8, "rows": 3, "x": back.mean(), "recovery": 12.5 * back.mean()}
    assert limits["levels"][4] == pytest.approx(expected | {"cv": 100 * back.std() / back.mean()})


@pytest.mark.parametrize(
    ("sd", "curve", "options"),
    [
        (lambda x: 0.02 + 0.03 * x, lambda x: 0.2 + 0.5 * x, {}),
        (lambda x: 0.02 + 0 * x, lambda x: 10 * x / (20 + x), {"curve": "saturation"}),
    ],
)
def test_a_growing_spread_or_a_curve_takes_its_limits_from_the_band(sd, curve, options):
    limits = fitted(standards(sd, curve, copies=12), limits=0.05, **options)["limits"]
    assert "prediction band" in limits["method"]
    assert limits["decision"] == pytest.approx(1.645 * 0.02 / 0.5, rel=0.45)
    assert limits["decision"] < limits["detection"] < limits["quantification"] < 1


def test_the_limits_rest_on_the_scatter_of_the_unflagged_standards_alone():
    table = standards(lambda x: 0.02, lambda x: 10 * x / (20 + x)).assign(s=0.02)
    table.loc[9, ["y", "s"]] = table.y[9] + 1, 0.002
    flagged, excluded = (
        fitted(table, x="x", y="y", sd="s", curve="saturation", limits=0.05, exclude=rows)["limits"]
        for rows in ([], [9])
    )
    assert (
        flagged["decision"] == pytest.approx(excluded["decision"])
        and "without row 9" in flagged["method"]
    )
    table = standards(lambda x: 0.3)
    plain = fitted(table, limits=0.05)["limits"]["decision"]
    for options in ({"guard": True}, {"sd": 0.03, "trust_sd": True}):
        assert fitted(table, limits=0.05, **options)["limits"]["decision"] == pytest.approx(plain)


def test_an_unknown_says_so_if_nothing_can_be_quantified():
    table = standards(lambda x: 1.2, lambda x: 10 * x / (20 + x))
    found = fitted(table, curve="saturation", limits=0.05, invert=[6])
    assert found["limits"]["quantification"] is None
    assert "this calibration reaches no" in found["inverse"][0]["note"]


def test_a_level_is_named_in_full_and_leaves_the_limits_of_agreement():
    usual, wide = (l1l2lab.fit(methods(), agreement=True, level=level) for level in (0.95, 0.997))
    assert "99.7% interval" in wide.summary()
    assert usual.to_dict()["agreement"]["limits"] == wide.to_dict()["agreement"]["limits"]


def test_passing_bablok_gives_no_interval_for_an_intercept_among_the_data():
    found = fitted(methods() - 7, agreement=True)["agreement"]["passing_bablok"]
    assert found["ci"][0] == [None, None] and found["ci"][1][0] < 1 < found["ci"][1][1]


@pytest.mark.parametrize(
    "options", [{"sd": "y_err", "x_sd": 0.05}, {"agreement": True}, {"limits": 0.05}]
)
def test_injected_outliers_are_flagged_in_each_job(options):
    clean = l1l2lab.fit(line(), time_limit=0.01, **options)._fits
    injection = Injection(planted=((4, 30.0), (15, -30.0)))
    spoiled = changed(clean, replace(clean.spec, injection=injection))[0].first
    assert spoiled.flagged_rows.tolist() == [4, 15]
    assert spoiled.l1l2.coef[1] == pytest.approx(2, abs=0.1)
    np.testing.assert_allclose(spoiled.data.reference, clean.first.fits["lse"].coef)


@pytest.mark.slow
def test_honest_bars_seldom_fail_and_short_ones_nearly_always():
    random = np.random.default_rng(7)
    assert measured.bars_fail(20, 100, random, shrunk=1, stray=0, on_x=False) <= 0.05
    assert measured.bars_fail(20, 40, random, shrunk=3, stray=0, on_x=False) >= 0.95


def test_the_spacing_of_a_set_x_is_no_rounding():
    table = pd.DataFrame({"x": [1.0, 2, 3, 4, 5], "y": [2.1, 4.4, 5.8, 8.3, 10.1]})
    exact = fitted(table, sd=0.1)
    for x_sd in (0, 0.001):
        found = fitted(table, sd=0.1, x_sd=x_sd)
        assert [found["sigma"], *found["coef"]["l1l2"]] == pytest.approx(
            [exact["sigma"], *exact["coef"]["l1l2"]], rel=0.01
        )


def test_an_unknown_is_judged_by_the_fit_that_gave_the_limits():
    table = standards(lambda x: 0.02 + 0.03 * x, copies=6)
    readings = np.linspace(0.2, 0.5, 16).tolist()
    plain, with_remedies = (
        fitted(table, limits=0.05, invert=readings, auto=auto) for auto in (False, True)
    )
    notes = [
        [tuple(re.findall("[^;]*limit[^;]*", each["note"])) for each in found["inverse"]]
        for found in (plain, with_remedies)
    ]
    assert notes[0] == notes[1] and len(set(notes[0])) > 2


@pytest.mark.parametrize(
    "options", [{"sd": "y_err", "x_sd": 0.2}, {"agreement": True, "sd_ratio": 2}]
)
def test_making_x_the_response_swaps_the_errors_too(options):
    before = l1l2lab.fit(line(), **options)._fits
    wanted = replace(before.spec, formula=replace(before.spec.formula, response="x"))
    after = changed(before, wanted)[0]
    assert after.first.l1l2.coef[1] == pytest.approx(1 / before.first.l1l2.coef[1])


def test_limits_below_the_lowest_dose_keep_their_places_on_a_log_axis():
    fits = l1l2lab.fit(FAULTS / "plate.csv", auto=True, limits=0.01)._fits
    drawn = [trace.x[0] for trace in main_figure(fits).data if "limit" in trace.name]
    assert drawn == pytest.approx(list(detection(fits.first).limits))


def test_where_there_is_no_limit_it_says_why():
    limits = fitted(line(), x="log(x)", limits=0.01)["limits"]
    assert limits["decision"] is None and "no value at a blank" in limits["method"]


@pytest.mark.parametrize(
    "options",
    [
        {"sd": "y_err", "trust_sd": True, "limits": 0.05},
        {"sd": "y_err", "x_sd": 0.1},
        {"agreement": True},
    ],
)
def test_each_job_works_in_groups_with_exclusions_and_reopens(options, tmp_path):
    table = pd.concat([line(1).assign(run="a"), line(2).assign(run="b")], ignore_index=True)
    files = {
        name: tmp_path / f"out.{kind}"
        for name, kind in (("save", "json"), ("report", "html"), ("figure", "svg"))
    }
    together = fitted(table, by="run", exclude=25, **options, **files)["groups"]
    alone = fitted(table.iloc[20:].drop(25), **options)
    for key in ("coef", "ci", "chi2", "agreement", "limits"):
        assert (
            together["b"].get(key)
            == alone.get(key)
            == fitted(files["save"])["groups"]["b"].get(key)
        )
    assert ("Passing–Bablok" if "agreement" in options else "χ² =") in files["report"].read_text(
        "utf-8"
    )


def test_a_saved_comparison_with_bars_opens_with_its_numbers():
    found = fitted(FIXTURES / "analysis-v4-bars.json")
    assert found["coef"]["lse"] == pytest.approx([5.47991, -0.480533], abs=1e-6)
    assert found["se"]["lse"][1] == pytest.approx(0.05799, abs=1e-5)
    assert (
        found["agreement"]["bias_at"][0]["level"] == 3 and "errors too" in found["limits"]["method"]
    )


def test_the_bars_are_drawn_and_the_residuals_are_in_their_units():
    table = pd.read_csv(PEARSON)
    fits = l1l2lab.fit(table, x="x", y="y", sd="y_sd", x_sd="x_sd")._fits
    points = next(trace for trace in main_figure(fits).data if trace.name == "Data")
    np.testing.assert_allclose(
        [points.error_x["array"], points.error_y["array"]], [table.x_sd, table.y_sd]
    )
    a, b = fits.first.l1l2.coef
    in_bars = (table.y - a - b * table.x) / np.hypot(table.y_sd, b * table.x_sd)
    np.testing.assert_allclose(residuals.against_fitted(fits.first).data[1].y, in_bars)
    rows = pd.read_csv(io.BytesIO(rows_csv(fits)))
    np.testing.assert_allclose([rows.residual_in_bars, rows.fitted], [in_bars, a + b * table.x])


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (2.23992, 0.10778, "2.24 ± 0.11"),
        (34.048, 18.246, "34 ± 18"),
        (9.8123, 0.0996, "9.81 ± 0.10"),
        (9661.94, 423.4, "9660 ± 420"),
        (1.602e-19, 3.1e-22, "(1.6020 ± 0.0031)e-19"),
        (123456.0, 2345.0, "(1.235 ± 0.023)e5"),
        (1.0, np.inf, "not determined"),
    ],
)
def test_a_value_is_rounded_with_its_error(value, error, text):
    assert plus_minus(value, error) == text


@pytest.mark.slow
def test_slopes_are_covered_efficient_and_survive_a_gross_value():
    random = np.random.default_rng(7)
    kinds = ("even, two methods", "constant CV, two methods")
    covered, ratio, broken = np.mean(
        [measured.slopes(kind, 15, 40, random) for kind in kinds], axis=0
    )
    assert covered >= 0.9 and ratio <= 1.1 and broken <= 0.02


def test_high_rows_that_happen_to_agree_do_not_narrow_the_interval():
    random, level = np.random.default_rng(0), np.geomspace(1, 20, 15)
    tables = level * (1 + 0.05 * random.normal(size=(2000, 2, 15)))
    axes = [np.linalg.eigh(np.cov(table))[1][:, 1] for table in tables]
    true_error = np.std([rise / run for run, rise in axes])
    formula, errors = measured.KINDS["even, two methods"][1], []
    for x, y in tables[:12]:
        y[-3:] = x[-3:]
        ours = measured.fitted({"x": x, "y": y}, formula)
        errors.append(ours.uncertainty["l1l2"].standard_error[1])
    assert 0.6 < np.median(errors) / true_error < 1.2
    swapped = measured.fitted({"x": y, "y": x}, formula)
    np.testing.assert_allclose(swapped.limits()[1], 1 / ours.limits()[1][::-1], rtol=1e-3)


@pytest.mark.parametrize("kind", ["even, two methods", "constant CV, two methods"])
@pytest.mark.parametrize("axis", ["x", "y"])
def test_an_overload_code_is_flagged_though_its_bar_would_grow_with_it(kind, axis):
    columns = measured.two_methods(np.random.default_rng(0), 15, True)
    columns[axis][0] = 9.9e37
    ours = measured.fitted(columns, measured.KINDS[kind][1])
    low, high = ours.limits()[1]
    assert 0.8 < low < 1 < high < 1.2
    assert not ours.data.measured.ordinary[0]


def test_a_code_such_as_999_names_a_cluster_and_loses_no_row():
    table = line(n=24).assign(lot=np.array([1, 2, 3, 4, 5, 999]).repeat(4))
    assert fitted(table, x="x", y="y", cluster="lot")["n_used"] == 24
