"""The design is read before the curve, and one ranking explains real tables."""

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from benchmarks import remedies, textbook
from l1l2core import InputError, confidence_intervals, fit_l1l2
from l1l2lab.editing.auto import explained
from l1l2lab.result import Result
from l1l2lab.spec.remedies import declining
from tests.lab.support import findings, fitted, parameters
from tests.support import EXAMPLES, FAULTS, ROOT

SHARED = ROOT.parent / "shared" / "data"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real tables are in ../shared")


def failed(result):
    return [check["name"] for check in result["checks"] if not check["ok"]]


def shape(result):
    return (
        result["curve"]["name"] if result["curve"] else (result["response"], *result["terms"][1:])
    )


def pooled_fit(source, **options):
    """The JSON of the best explanation, once the split into groups has been undone."""
    source = FAULTS / source if isinstance(source, str) else source
    fits = l1l2lab.fit(source, auto=False, time_limit=0.01, **options)._fits
    return Result(explained(fits.source, declining(fits.spec, "groups")), []).to_dict()


def design_of(table):
    return next(note for note in fitted(table, auto=False)["notes"] if note.startswith("Design"))


@needs_shared
@pytest.mark.slow
def test_the_textbook_tables_are_right_and_rarely_in_doubt():
    judged = [textbook.judged(answer) for answer in textbook.answers()]
    assert len(judged) == 27 and sum(not faults for _, faults in judged) >= 25
    assert sum(any(any(f["in_doubt"].values()) for f in fits) for fits, _ in judged) <= 9


@pytest.mark.parametrize(
    ("name", "first", "expected", "flagged"),
    [
        ("inhibitor", "curve", {"logistic"}, [12]),
        ("DNase", "curve", {"logistic", "saturation"}, []),
        ("Puromycin", "groups", {"saturation"}, []),
        ("engel", "curve", {"power", ("log(foodexp)", "log(income)")}, []),
        ("telef", "pull", {("Calls", "Year")}, list(range(15, 23))),
        ("starsCYG", "curve", {("log.light", "log.Te")}, [12, 21, 31, 35]),
        ("hbk", "pull", {("Y", "X1", "X2", "X3")}, list(range(2, 12))),
        ("hills", "pull", {("time", "dist", "climb")}, [8, 19, 34]),
        ("aircraft", "pull", {("Y", "X1", "X2", "X3", "X4")}, [23]),
        ("stackloss", None, {("stack.loss", "Air.Flow", "Water.Temp", "Acid.Conc.")}, []),
    ],
)
def test_each_example_leads_to_a_teachers_explanation(name, first, expected, flagged):
    plain = fitted(EXAMPLES / f"{name}.csv", auto=False)
    assert next(iter(failed(plain)), None) == first
    asked = {"y": plain["response"]} if name in ("hills", "stackloss") else {}
    result = fitted(EXAMPLES / f"{name}.csv", **asked)
    assert ("groups" in result) == (first == "groups")
    for each in result["groups"].values() if first == "groups" else [result]:
        assert shape(each) in expected and each["flagged_rows"] == flagged
        assert name == "telef" or not any("serial" in remedy for remedy in each["remedies"])


def test_pooled_doses_get_a_curve_lose_no_row_and_name_their_groups():
    pooled = pooled_fit("pooled_doses.csv")
    assert shape(pooled) == "logistic" and pooled["rows_set_aside"] == []
    assert failed(pooled)[0] == "groups" and "“arm”" in findings(pooled)
    groups = fitted("pooled_doses.csv")["groups"]
    ec50s = sorted(parameters(group)["ec50"] for group in groups.values())
    assert ec50s == pytest.approx([1.5, 3.3, 11], rel=0.15)


def test_tenfold_doses_get_no_shape_that_swings_between_them():
    result = fitted("tenfold_doses.csv", auto=True, predict=50)
    assert parameters(result)["ec50"] == pytest.approx(4, rel=0.25)
    assert result["predictions"][0]["y"] == pytest.approx(7, abs=2)


def test_two_strays_are_outliers():
    result = fitted("two_strays.csv", auto=True)
    assert result["flagged_rows"] == [9, 21] and not any(result["in_doubt"].values())
    assert "spread" not in failed(fitted("two_strays.csv", auto=False))


@pytest.mark.slow
def test_two_gross_outliers_seldom_pass_for_a_growing_spread():
    assert remedies.tally("8 levels × 3, even noise, two gross outliers", 40, seed=7)["spread"] <= 2


@pytest.mark.parametrize("options", [{"auto": True}, {"y": "log10(Conc)"}, {"curve": "decay"}])
def test_a_first_order_decay_has_a_half_life_in_any_form(options):
    found = fitted("first_order.csv", **options)["derived"]["half_life"]
    assert (
        found["value"] == pytest.approx(4, rel=0.08)
        and found["ci"][0] < 4.05 < found["ci"][1] + 0.1
    )


def test_a_load_cell_bends_like_a_parabola_and_gets_no_half_life():
    """The design and the coefficients are those of NIST's Pontius."""
    load = np.tile(np.arange(1, 21) * 150_000.0, 2)
    deflection = np.random.default_rng(0).normal(6.7e-4 + 7.32e-7 * load - 3.16e-15 * load**2, 2e-4)
    result = fitted(pd.DataFrame({"load": load, "deflection": deflection}), auto=True)
    assert shape(result) == ("deflection", "load", "load^2") and not result["derived"]


def test_the_design_is_read_without_y():
    doses = np.append(0, 100 / 3.0 ** np.arange(7)).repeat(3)
    for y in (np.cos(np.arange(48)), np.arange(48.0) ** 1.5):
        table = pd.DataFrame({"a": np.tile(doses, 2), "b": np.repeat(["p", "q"], 24), "y": y})
        said = "Design: a dilution series of “a”, in triplicate, for 2 levels of “b”."
        assert design_of(table) == said
    assert "a series over “Year”" in design_of(EXAMPLES / "telef.csv")
    assert "observed values of “income” on a log scale" in design_of(EXAMPLES / "engel.csv")


def test_like_neighbours_are_drift_only_in_a_series():
    random = np.random.default_rng(1)
    x = random.uniform(0, 10, 200)
    table = pd.DataFrame(
        {"x": x, "y": x + np.convolve(random.normal(size=203), np.ones(4), "valid")}
    )
    plain = fitted(table, auto=True)
    assert plain["remedies"] == [] and "only if they were measured in this" in " ".join(
        plain["notes"]
    )
    dated = fitted(table.assign(day=np.arange(200) * 1.5), x="x", y="y", auto=True)
    assert dated["remedies"] == ["used errors that allow for serial correlation"]


def test_wandering_errors_cover_the_trend_of_a_random_walk():
    random, covered = np.random.default_rng(0), 0
    X = np.column_stack([np.ones(60), np.arange(60)])
    for _ in range(200):
        fit = fit_l1l2(X, X @ [3, 1] + random.normal(size=60).cumsum())
        low, high = confidence_intervals(X, fit, errors="wandering")[1]
        covered += low < 1 < high
    assert 180 <= covered <= 198


@pytest.mark.parametrize(
    ("labels", "is_predictor"),
    [
        ([1, 2, 3, 4, 5, 6], False),
        ([301, 303, 305, 307, 309, 311, 315, 319], False),
        ([20, 30, 37, 45], True),
    ],
)
def test_a_column_that_numbers_subjects_is_no_predictor_but_a_factor_is(labels, is_predictor):
    x = np.tile([1.0, 2, 4, 7, 9], len(labels))
    table = pd.DataFrame({"a": np.repeat(labels, 5), "x": x, "y": x + np.cos(np.arange(len(x)))})
    assert ("a" in fitted(table)["terms"]) == is_predictor


def test_the_ranking_is_in_the_json_and_a_formula_can_join_it():
    shapes = fitted("enzyme.csv", compare=["a*x^2/(k + x^2)", "sine"])["shapes"]
    behind = {each["name"]: each["behind"] for each in shapes}
    assert list(behind.values()) == sorted(behind.values()) and behind["saturation"] == 0
    assert behind["a*x^2/(k + x^2)"] > 6 and behind["line"] > behind["log x"] and "sine" in behind
    assert all(each["tied"] == (each["behind"] < 6) for each in shapes)
    assert fitted(EXAMPLES / "stackloss.csv", y="stack.loss")["shapes"] is None
    with pytest.raises(InputError, match="not a curve"):
        fitted("enzyme.csv", compare="saturaton")


def test_two_formulas_in_two_predictors_are_compared():
    S, inhibitor = (
        each.ravel() for each in np.meshgrid([2.0, 5, 10, 25, 50, 100], [0.0, 10, 30, 90])
    )
    v = np.random.default_rng(0).normal(20 * S / (S + 12 * (1 + inhibitor / 15)), 0.3)
    true, other = "Vmax*S/(S + Km*(1 + I/Ki))", "Vmax*S/((S + Km)*(1 + I/Ki))"
    table = pd.DataFrame({"S": S, "I": inhibitor, "v": v})
    result = fitted(table, y="v", x=["S", "I"], curve=other, compare=[true, "line"])
    assert [(each["name"], each["tied"]) for each in result["shapes"]][:2] == [
        (true, True),
        (other, False),
    ]
    assert f"“{true}” explains the data better" in findings(result)


def test_predictions_allow_for_every_tied_shape_and_reopen_so(tmp_path):
    x = np.linspace(1, 10, 14)
    table = pd.DataFrame({"x": x, "y": np.random.default_rng(2).normal(10 * x**0.5, 0.5)})
    picked = l1l2lab.fit(table, auto=True, save=tmp_path / "a.json", time_limit=0.01)
    tied, at = picked._fits.spec.formula.tied, {"x": [1.0, 5.0, 14.0]}
    ours = picked.predict(at, intervals=True)
    assert "would fit about as well" in picked.summary() and {*tied} & {"decay", "parabola"}
    for name in {*tied} & {"decay", "parabola", "power", "saturation"}:
        chosen = {"x": "x^2"} if name == "parabola" else {"curve": name}
        own = l1l2lab.fit(table, time_limit=0.01, **chosen).predict(at, intervals=True)
        assert (ours.l1l2_low <= own.l1l2_low + 1e-6).all() and (
            ours.l1l2_high >= own.l1l2_high - 1e-6
        ).all()
    pd.testing.assert_frame_equal(
        l1l2lab.fit(tmp_path / "a.json").predict(at, intervals=True), ours
    )


def test_the_order_of_the_rows_does_not_change_the_ranking():
    table = pd.read_csv(FAULTS / "pooled_doses.csv")
    shuffled = table.sample(frac=1, random_state=0)
    ours, theirs = (
        {s["name"]: s["behind"] for s in fitted(t, auto=False)["shapes"]} for t in (shuffled, table)
    )
    assert ours == pytest.approx(theirs, abs=0.5) and next(iter(ours)) == next(iter(theirs))


def test_standards_that_are_counted_off_stay_the_predictor():
    conc = np.arange(1, 6).repeat(3)
    table = pd.DataFrame(
        {
            "conc": conc,
            "k": np.tile([1, 2, 3], 5),
            "abs": 0.1 * conc + 0.002 * np.cos(np.arange(15)),
        }
    )
    assert "conc" in fitted(table)["terms"]


@pytest.mark.parametrize("factor", [0.1, 0.5, 1.5])
def test_one_wrong_top_standard_is_an_outlier_and_no_bend(factor):
    x = 2.0 ** np.arange(8)
    for seed in range(3):
        y = np.random.default_rng(seed).normal(1 + 3 * x, 1.0) * np.where(x == 128, factor, 1)
        plain, result = (fitted(pd.DataFrame({"x": x, "y": y}), auto=on) for on in (False, True))
        assert shape(result) == ("y", "x") and 7 in plain["flagged_rows"]
        # Errors in per cent, which so short a series is taken to have, can hide half as much again.
        assert 7 in result["flagged_rows"] or factor == 1.5
        assert result["coef"]["l1l2"][1] == pytest.approx(3, rel=0.1)


@pytest.mark.parametrize(("groups", "rows"), [(100, 5), (2, 30_000)])
def test_groups_that_differ_never_get_a_tick(groups, rows):
    random, x = np.random.default_rng(0), np.tile(np.resize([0.0, 1, 3, 4, 7], rows), groups)
    code = np.arange(groups).repeat(rows)
    y = x + 5 * np.cos(2 * code) + random.normal(0, 0.3, len(x))
    table = pd.DataFrame({"g": [f"s{each}" for each in code], "x": x, "y": y})
    check = next(each for each in fitted(table, auto=False)["checks"] if each["name"] == "groups")
    assert not (check["ok"] and check["judged"])


@pytest.mark.parametrize(
    ("name", "is_time"),
    [
        ("dose (mg/day)", False),
        ("km per hour", False),
        ("t/ha", False),
        ("dose (mg/hr)", False),
        ("mm/yr", False),
        ("T (K)", False),
        ("T (°C)", False),
        ("t/min", True),
        ("t (ms)", True),
        ("t/s", True),
        ("Time (h)", True),
        ("days", True),
        ("t", True),
        ("voltage", False),
    ],
)
def test_a_rate_is_no_time(name, is_time):
    table = pd.DataFrame({name: np.arange(1.0, 9), "y": np.cos(np.arange(8))})
    assert ("a series over" in design_of(table)) == is_time


def test_a_shape_has_one_score_however_it_is_written():
    shapes = fitted("enzyme.csv", compare=["a*x/(b + x)", "c + d*x", "Parabola"], auto=True)
    behind = {each["name"]: each["behind"] for each in shapes["shapes"]}
    assert behind["a*x/(b + x)"] == behind["saturation"] and shape(shapes) == "saturation"
    assert behind["c + d*x"] == pytest.approx(behind["line"])
    with pytest.raises(InputError, match="needs positive values"):
        fitted(pd.read_csv(FAULTS / "enzyme.csv").eval("v = v - 10"), compare="log y")


def test_a_random_walk_is_seldom_taken_for_a_curve():
    random, x = np.random.default_rng(8), np.linspace(0.2, 10, 200)
    walks = (3 + 2 * x + 0.3 * random.normal(size=200).cumsum() for _ in range(20))
    results = [fitted(pd.DataFrame({"x": x, "y": y}), auto=True) for y in walks]
    assert sum(shape(result) == ("y", "x") for result in results) >= 18


@pytest.mark.parametrize(
    ("x", "y"),
    [
        (10.0 ** np.arange(-7, 2), [19.85, 18.74, 20.24, 17.28, 22.16, 22.31, 23.57, 63.86, 49.47]),
        (
            np.repeat(10.0 ** np.arange(-3, 2), 3),
            [
                20.1,
                19.6,
                19.9,
                19.4,
                20.0,
                19.7,
                20.2,
                20.1,
                19.2,
                21.5,
                21.4,
                20.9,
                34.1,
                33.4,
                39.5,
            ],
        ),
    ],
)
def test_the_top_dose_is_not_left_out_on_the_word_of_the_lower_ones(x, y):
    result = fitted(pd.DataFrame({"x": x, "y": y}), auto=True)
    top = np.flatnonzero(x == x.max())
    assert result["n_used"] > len(x) - len(top) / 2


def test_a_run_that_bends_away_at_one_end_is_not_left_out():
    x = np.arange(1.0, 22)
    y = 10 + 2 * x + 0.1 * np.sin(7 * x) - 4 * np.maximum(x - 17.5, 0)
    result = fitted(pd.DataFrame({"x": x, "y": y}), auto=True)
    assert result["rows_set_aside"] == [] and result["curve"]["name"] == "broken-line"
    assert result["coef"]["l1l2"][3] == pytest.approx(17.5, abs=0.1)


def test_one_empty_label_does_not_hide_numbered_groups():
    x, batch = np.tile(np.arange(10.0), 4), np.arange(1.0, 5).repeat(10)
    y = x + 5 * (batch % 2) + np.random.default_rng(0).normal(0, 0.3, 40)
    batch[17] = np.nan
    table = pd.DataFrame({"x": x, "litter": batch, "y": y})
    checks = fitted(table, x="x", auto=False)["checks"]
    check = next(each for each in checks if each["name"] == "groups")
    assert not check["ok"] and "“litter” differ" in check["text"]
    assert list(fitted(table, x="x")["groups"]) == [*"1234"]


@pytest.mark.parametrize(("seed", "expected"), [(0, "logistic"), (2, "logistic5")])
def test_a_5pl_that_only_groups_determine_leaves_the_pooled_fit_to_the_4pl(seed, expected):
    # With the first noise the pooled 5PL ends on a limit of its search, and with the second not.
    dose = np.tile(np.r_[0, 0.01 * 3.0 ** np.arange(7)].repeat(3), 3)
    ec50, top = np.repeat([0.15, 0.2, 0.3], 24), np.repeat([1.5, 2, 2.5], 24)
    y = 0.2 + (top - 0.2) / (1 + 31 * (dose / ec50) ** 3.5) ** 0.2
    y += np.random.default_rng(seed).normal(0, 0.02, 72)
    table = pd.DataFrame({"dose": dose, "leaf": np.repeat(list("abc"), 24), "y": y})
    result = pooled_fit(table, x="dose", y="y")
    assert shape(result) == expected
    assert parameters(result)["ec50"] == pytest.approx(0.21, abs=0.03)
