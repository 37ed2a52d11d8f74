"""With no options, a file gets the answer that its owner wanted, or a question that offers it."""

import io
import shlex

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from benchmarks import first_answer
from l1l2core import InputError
from l1l2lab.commands.cli import main
from tests.lab.support import fitted, parameters
from tests.support import EXAMPLES, FAULTS


def fits_in(result):
    return list(result["groups"].values()) if "groups" in result else [result]


def values_of(result, name):
    """Each group's value of a parameter or of a derived value, or with None its slope."""
    found = []
    for each in fits_in(result):
        known = parameters(each) | {key: own["value"] for key, own in each["derived"].items()}
        found.append(known[name or each["terms"][1]])
    return sorted(found)


@pytest.mark.parametrize(
    ("file", "job", "name", "truth", "tolerance"),
    [
        ("replicate_column.csv", "dose", "ec50", [0.03, 0.4, 2.5], 0.2),
        ("far_apart_drugs.csv", "dose", "ec50", [1, 30], 0.2),
        ("two_group_columns.csv", "dose", "ec50", [0.05, 0.25, 1, 5], 0.2),
        ("inhibitor_levels.csv", "dose", "km", [2, 4, 10], 0.15),
        ("several_responses.csv", "dose", "ec50", [20, 40, 80], 0.2),
        ("drug_a_b.xlsx", "dose", "ec50", [50, 400], 0.25),
        ("numbered_replicates.xlsx", "dose", "ec50", [50, 400], 0.25),
        ("log_molar.csv", "dose", "ec50", [6.3e-8], 0.1),
        ("early_plateau.csv", "dose", "km", [0.5], 0.1),
        ("early_plateau.csv", "dose", "vmax", [10], 0.02),
        ("simpson.csv", "relation", None, [-1, -1, -1], 0.05),
        ("wrong_x.csv", "relation", None, [2], 0.05),
        ("qpcr.csv", "calibration", None, [-3.5, -3.3], 0.02),
        ("replicate_standards.csv", "calibration", None, [0.0125], 0.02),
        ("nitrate.csv", "calibration", None, [0.0125], 0.02),
        ("dy_column.csv", "relation", None, [3.9], 0.02),
        ("false_uncertainty.csv", "calibration", None, [50], 0.02),
        ("counter.csv", "relation", None, [0.5], 0.05),
        ("response_first.csv", "relation", None, [4], 0.05),
        ("x_in_header.csv", "relation", None, [0.02], 0.02),
        ("worksheet.csv", "calibration", None, [90], 0.02),
    ],
)
def test_the_first_answer_is_the_right_one(file, job, name, truth, tolerance):
    result = fitted(file)
    assert result["job"] == job
    assert values_of(result, name) == pytest.approx(truth, rel=tolerance)


def test_strays_at_one_end_of_each_group_do_not_make_curves():
    result = fitted("spoiled_groups.csv")
    assert values_of(result, None) == pytest.approx([-0.5, 0.05, 0.8], abs=0.04)


def test_each_drug_is_fitted_on_its_own_doses():
    groups = fitted("own_doses.xlsx")["groups"]
    assert list(groups) == ["Drug A", "Drug B"]
    assert parameters(groups["Drug B"])["ec50"] > 3 * parameters(groups["Drug A"])["ec50"]


@pytest.mark.parametrize(
    ("file", "roles"),
    [
        ("replicate_column.csv", ["group", "predictor", "unused", "response"]),
        ("dy_column.csv", ["predictor", "response", "error"]),
        ("counter.csv", ["name", "predictor", "response"]),
        ("replicate_standards.csv", ["name", "unused", "predictor", "response"]),
    ],
)
def test_each_column_has_one_role(file, roles):
    assert list(fitted(file)["roles"].values()) == roles


def test_many_subjects_get_one_curve_and_clustered_errors():
    result = fitted(EXAMPLES / "DNase.csv")
    assert "groups" not in result
    runs = np.arange(6).repeat(8)
    x = np.tile(np.arange(8.0), 6)
    y = np.random.default_rng(0).normal(2 * x + 3 * np.sin(runs), 0.3)
    assert fitted(pd.DataFrame({"mouse": runs + 1, "x": x, "y": y}))["roles"]["mouse"] == "subject"


def test_a_far_row_is_named():
    assert "Row 16 lies far from the rest" in l1l2lab.fit(FAULTS / "wrong_x.csv").summary()


@pytest.mark.parametrize("file", ["replicate_standards.csv", "nitrate.csv"])
def test_a_calibration_answers_with_its_unknowns(file):
    result = l1l2lab.fit(FAULTS / file, time_limit=0.01)
    names = [each["name"] for each in result.to_dict()["inverse"]]
    assert names == ["River A", "River B", "Effluent"]
    assert "River A = 7.5" in result.summary().splitlines()[1]


def test_a_standard_curve_stops_short_of_its_hook():
    result = l1l2lab.fit(FAULTS / "hook.csv")
    assert [each["x"] for each in result.to_dict()["inverse"]] == pytest.approx([100, 30], rel=0.1)
    assert "hook" in result.summary() and "half-life" not in result.summary().lower()


def offered(capsys, *arguments):
    """The commands that the command lists in place of an answer."""
    assert main(["fit", *map(str, arguments)]) == 2
    lines = capsys.readouterr().err.splitlines()
    assert "not clear which column" in lines[0]
    return [shlex.split(line)[2:] for line in lines[1:]]


@pytest.mark.parametrize(
    ("file", "y", "x", "slope"),
    [
        ("computed_column.csv", "Stress (MPa)", "Strain (%)", 700),
        ("few_rows.csv", None, "total_N", 2),
    ],
)
def test_an_unclear_table_is_asked_about_and_the_first_offer_is_right(
    file, y, x, slope, capsys, fit_json
):
    command = offered(capsys, FAULTS / file)[0]
    assert command[-1] == x and y in (None, command[2])
    assert fit_json(*command)["coef"]["l1l2"][1] == pytest.approx(slope, rel=0.03)


def test_all_of_them_is_one_offer_and_the_response_is_enough(capsys):
    first, *_, last = offered(capsys, EXAMPLES / "stackloss.csv")
    assert first[2] == last[2] == "stack.loss" and last.count("--x") == 3
    assert len(fitted(EXAMPLES / "stackloss.csv", y="stack.loss")["terms"]) == 4


def test_a_column_that_follows_from_the_response_is_no_predictor():
    assert fitted("computed_column.csv", y="Stress (MPa)")["terms"] == ["intercept", "Strain (%)"]


def test_unnamed_columns_are_asked_about():
    with pytest.raises(InputError, match="not clear"):
        l1l2lab.fit(pd.DataFrame(np.random.default_rng(0).normal(size=(30, 4))))


def levelling(name):
    x = np.linspace(0, 10, 40)
    return pd.DataFrame(
        {name: x, "z": np.random.default_rng(0).normal(5 + 40 * np.exp(-x / 2), 0.5)}
    )


def test_only_time_has_a_half_life():
    assert values_of(fitted(levelling("time")), "half_life") == pytest.approx([1.386], rel=0.05)
    summary = l1l2lab.fit(levelling("depth"), details=True).summary().lower()
    assert not any(word in summary for word in ("half-life", "half_life", "plateau", "ec50"))
    assert "half_life" in fitted(levelling("depth"), job="time")["derived"]


def test_a_plain_relation_gets_no_km_and_the_same_curve():
    x = np.geomspace(0.1, 100, 12).repeat(2)
    y = np.random.default_rng(0).normal(50 * x / (3 + x), 0.3)
    table = pd.DataFrame({"light": x, "z": y})
    plain, of_doses = (fitted(table, job=job, curve=None) for job in (None, "dose"))
    assert plain["terms"] == ["limit", "half"] and of_doses["terms"] == ["vmax", "km"]
    assert plain["coef"]["l1l2"] == pytest.approx(of_doses["coef"]["l1l2"])


def test_labels_beside_one_measurement_are_treatments():
    table = pd.DataFrame({"feed": list("abc") * 5, "weight": np.tile([10.0, 20, 30], 5)})
    table["weight"] += np.random.default_rng(0).normal(0, 0.1, 15)
    result = fitted(table)
    assert result["job"] == "treatments"
    assert result["coef"]["l1l2"] == pytest.approx([10, 10, 20], abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "low", "high"),
    [
        ("with gross errors at one end", 0.9, 1),
        ("equal groups are split", 0, 0.1),
        ("unknowns of a short calibration are covered", 0.85, 1),
    ],
)
def test_a_few_runs_of_the_benchmark_come_near_its_figures(case, low, high):
    assert low <= first_answer.share(case, 30, seed=2) <= high


def test_samples_of_two_targets_are_no_replicates_although_their_standards_agree():
    x = np.tile([0, 2, 4, 6, 8, 10, np.nan, np.nan], 2)
    amounts = np.where(np.isnan(x), np.repeat([3, 7], 8), x)
    table = pd.DataFrame({"Target": np.repeat(["a", "b"], 8), "conc": x})
    table["Sample"] = np.where(np.isnan(x), "Liver", "Standard")
    table["signal"] = np.random.default_rng(0).normal(1 + 2 * amounts, 0.05)
    found = [each["inverse"][0]["x"] for each in fits_in(fitted(table))]
    assert found == pytest.approx([3, 7], rel=0.03)


def two_columns(names, x=None):
    x = np.random.default_rng(0).uniform(20, 90, 30).round(1) if x is None else x
    return pd.DataFrame(
        dict(zip(names, (x, np.random.default_rng(1).normal(3 * x, 4)), strict=True))
    )


@pytest.mark.parametrize(
    "names",
    [("area", "rent"), ("price", "units sold"), ("light intensity", "oxygen"), ("salt", "seeds")],
)
def test_two_columns_are_swapped_only_if_the_last_looks_like_x(names):
    assert fitted(two_columns(names).round({names[1]: 0}))["response"] == names[1]


@pytest.mark.parametrize(("name", "is_x"), [("position", True), ("trial", True), ("sample", False)])
def test_a_lone_counter_is_x_unless_it_numbers_samples(name, is_x):
    assert (name in fitted(two_columns([name, "z"], np.arange(1, 21)))["terms"]) == is_x


def test_a_constant_response_is_fitted():
    table = pd.DataFrame({"dose": np.arange(8.0), "y": 1.0})
    assert fitted(table)["coef"]["l1l2"] == pytest.approx([1, 0], abs=1e-9)


def test_a_lost_x_and_a_control_are_no_unknowns():
    table = two_columns(["temperature", "yield"], np.arange(10.0, 110, 10))
    table.loc[4, "temperature"] = np.nan
    assert fitted(table)["job"] == "relation"
    doses = pd.read_csv(FAULTS / "far_apart_drugs.csv").astype({"dose": str})
    doses.loc[len(doses)] = "drugB", "DMSO", 100
    assert fitted(doses.rename(columns={"dose": "conc"}))["job"] == "dose"


@pytest.mark.parametrize(
    ("name", "log"),
    [("log(dose)", np.log), ("log(dose)", np.log10), ("log2 dose", np.log2), ("ln dose", np.log)],
)
def test_the_ec50_is_the_same_in_any_logarithm(name, log):
    dose = (0.01 * 3.0 ** np.arange(10)).repeat(2)
    y = np.random.default_rng(0).normal(100 / (1 + dose / 3), 1)
    result = fitted(pd.DataFrame({name: log(dose).round(3), "viability": y}))
    assert values_of(result, "ec50") == pytest.approx([3], rel=0.1)


def test_a_day_beside_two_measurements_settles_nothing():
    table = two_columns(["temperature", "sales"])
    table.insert(0, "day", np.arange(1, 31))
    with pytest.raises(InputError, match=r"y='sales', x=\('temperature',\), level=0.9"):
        l1l2lab.fit(table, level=0.9)


@pytest.mark.parametrize("name", ["ΔT", "Se", "errors"])
def test_a_measurement_is_not_taken_for_an_error_bar(name):
    table = two_columns(["current", "voltage"]).assign(**{name: np.linspace(1, 2, 30) ** 2})
    assert fitted(table, x="current", y="voltage")["roles"][name] == "unused"


def test_the_offered_commands_keep_the_other_options(capsys):
    command = offered(capsys, EXAMPLES / "stackloss.csv", "--where", "Air.Flow>50")[0]
    assert command[-2:] == ["--where", "Air.Flow>50"]


def test_groups_that_are_found_can_share_a_parameter():
    tops = values_of(fitted("far_apart_drugs.csv", curve="logistic", share="top"), "top")
    assert len(tops) == 2 and tops[0] == tops[1]


@pytest.mark.parametrize(("hits", "count"), [(1, 12), (2, 60)])
def test_the_few_hits_of_a_screen_are_no_outliers(hits, count):
    dose, compound = np.tile(np.geomspace(0.01, 30, 8), count), np.arange(count).repeat(8)
    y = np.random.default_rng(0).normal(100 - (compound < hits) * 80 * dose / (dose + 0.5), 2)
    result = l1l2lab.fit(
        pd.DataFrame({"drug": [f"d{at}" for at in compound], "dose": dose, "y": y})
    )
    assert list(result.groups.query("responds").index) == [f"d{at}" for at in range(hits)]


def test_subjects_with_another_trend_than_their_pool_are_split():
    mouse = np.arange(8).repeat(6)
    x = 5.0 * mouse + np.tile(np.arange(6), 8)
    y = np.random.default_rng(0).normal(15 * mouse - x, 0.3)
    result = fitted(pd.DataFrame({"mouse": mouse + 1, "x": x, "y": y}))
    assert values_of(result, None) == pytest.approx([-1] * 8, abs=0.25)


def test_x_after_a_time_is_a_position():
    assert fitted(two_columns(["t", "x"]))["response"] == "x"


def test_trials_with_a_unit_are_replicates():
    length = np.arange(1, 11) / 10
    trials = {
        f"Trial {k} (s)": np.random.default_rng(k).normal(2 * length, 0.01) for k in (1, 2, 3)
    }
    content = pd.DataFrame({"Length (m)": length, **trials}).to_csv(index=False).encode()
    result = fitted(io.BytesIO(content))
    assert result["n_used"] == 30 and values_of(result, None) == pytest.approx([2], rel=0.02)


def test_all_of_them_takes_the_column_that_the_others_explain():
    a, b, c, noise = np.random.default_rng(0).normal(size=(4, 60))
    with pytest.raises(InputError, match=r"y='pay', x=\('skill', 'tenure', 'effort'\)"):
        l1l2lab.fit(
            pd.DataFrame({"pay": a + b + c + noise / 3, "skill": a, "tenure": b, "effort": c})
        )


def test_a_rate_that_was_set_is_x():
    table = two_columns(["N rate", "Yield"], np.tile([0, 40, 80, 120], 4))
    assert fitted(table[["Yield", "N rate"]])["response"] == "Yield"


def test_pounds_with_a_comma_are_thousands():
    rows = "".join(f'{week},"£{1000 * week + 120 + week % 3:,}"\n' for week in range(1, 10))
    result = fitted(io.BytesIO(f"Week,Sales\n{rows}".encode()))
    assert values_of(result, None) == pytest.approx([1000], rel=0.01)
