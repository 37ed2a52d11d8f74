import numpy as np
import pandas as pd
import pytest

import l1l2lab
from benchmarks import broken_data
from benchmarks.remedies import analysis_of, tally
from l1l2lab.diagnostics.diagnosis import diagnose, with_all_remedies
from l1l2lab.models.analysis import analyse
from l1l2lab.pipeline import fit_set
from l1l2lab.reading.table import Recipe
from l1l2lab.report.downloads.rows_csv import rows_csv
from l1l2lab.report.downloads.spreadsheets import coefficients_csv
from l1l2lab.report.figures import fits
from l1l2lab.report.sentences.methods import methods_paragraph
from l1l2lab.report.tables import estimates
from l1l2lab.spec.remedies import without_remedies
from l1l2lab.spec.spec import Injection
from l1l2lab.teaching import datasets
from tests.support import EXAMPLES, FAULTS


def failed(result):
    return [check["name"] for check in result["checks"] if not check["ok"]]


@pytest.mark.parametrize("name", broken_data.STANDARD)
@pytest.mark.slow
def test_a_fault_is_named_and_its_remedy_covers(name):
    counts = tally(name, runs=30, seed=7)
    assert counts["silent"] <= 3 and counts["after"] >= 26
    assert counts["flag"] <= 2 or not broken_data.STANDARD[name][1]
    assert counts["alarm"] <= 4 or "nothing wrong" not in name


@pytest.mark.parametrize(
    ("design", "check"),
    [
        ("40 rows on a parabola", "curve"),
        ("80 rows, one group 4 times as noisy", "spread"),
        ("100 rows, AR(1) with ρ = 0.5", "serial"),
        ("100 rows, ten x ten times too large", "pull"),
    ],
)
@pytest.mark.slow
def test_each_fault_fails_its_own_check(design, check):
    counts = tally(design, runs=20, seed=7)
    others = {"curve", "spread", "serial"} - {check}
    assert counts[check] >= 18 and sum(counts[other] for other in others) <= 2


def test_heavy_tails_are_told_from_outliers():
    random, x = np.random.default_rng(0), np.linspace(0, 1, 1000)
    heavy = analysis_of(broken_data.line(x, random.standard_t(3, 1000)))
    stray = random.normal(size=1000) + 15 * random.normal(size=1000) * (random.random(1000) < 0.05)
    assert diagnose(heavy).failed == ("tails",) and diagnose(heavy).doubts_flags
    assert "tails" not in diagnose(analysis_of(broken_data.line(x, stray))).failed


def test_faults_too_small_to_matter_raise_no_alarm_at_a_million_rows():
    random, x = np.random.default_rng(0), np.linspace(-1, 1, 1_000_000)
    noise = (1 + 0.04 * x) * broken_data.autoregression(random, len(x), 0.03) + 0.05 * x**2
    noise[::500] += 10
    assert diagnose(analysis_of(broken_data.line(x, noise.round(2)))).failed == ()


def test_a_file_sorted_by_its_response_is_not_called_correlated():
    data = pd.DataFrame(broken_data.clean(200)(np.random.default_rng(0))).sort_values("y")
    assert failed(l1l2lab.fit(data, auto=False).to_dict()) == []


def test_growing_spread_fails_and_is_mended_unless_the_fit_is_plain(fit_json):
    plain, with_remedies = (
        fit_json(FAULTS / "growing_spread.csv", *auto) for auto in (["--no-auto"], [])
    )
    assert failed(plain) == ["spread"] and plain["in_doubt"] == {"ci": True, "flagged_rows": True}
    assert plain["ci"]["l1l2"][1][0] > 50 and plain["remedies"] == []
    low, high = with_remedies["ci"]["l1l2"][1]
    assert low < 50 < high and with_remedies["flagged_rows"] == failed(with_remedies) == []


def test_rounded_readings_and_tied_scores(fit_json):
    rounded, tied = (
        fit_json(FAULTS / name, "--no-auto") for name in ("rounded.csv", "l1_ties.csv")
    )
    assert rounded["coef"]["l1l2"][1] == pytest.approx(0.02, abs=0.002)
    assert rounded["flagged_rows"] == [] and failed(rounded) == failed(tied) == ["rounding"]
    assert np.prod(tied["ci"]["l1"][1]) < 0


def test_the_giant_stars_are_named_and_left_out(fit_json):
    plain, with_remedies = (
        fit_json(EXAMPLES / "starsCYG.csv", *auto) for auto in (["--no-auto"], [])
    )
    assert "pull" in failed(plain) and plain["coef"]["l1l2"][1] < 0 < plain["mm"]["coef"][1]
    assert with_remedies["flagged_rows"] == with_remedies["rows_set_aside"] == [12, 21, 31, 35]
    assert with_remedies["coef"]["l1l2"][1] == pytest.approx(plain["mm"]["coef"][1], rel=0.15)


def test_far_rows_are_told_apart_and_m_is_compared(fit_json):
    wrong, right = fit_json(EXAMPLES / "hbk.csv", "--no-auto")["warnings"][-2:]
    assert wrong.startswith("Rows 2, 3,") and "and 11 lie" in wrong and "disagree" in wrong
    assert right.startswith("Rows 12, 13, 14 and 15") and " agree" in right
    (count,) = (
        c for c in fit_json(EXAMPLES / "telef.csv", "--no-auto")["checks"] if c["name"] == "count"
    )
    assert not count["ok"] and "finds 8 outliers" in count["text"] and "only 5" in count["text"]


def test_what_a_check_undermines_is_marked_everywhere_until_it_is_mended():
    doubted = analysis_of(
        dict(zip("xy", pd.read_csv(FAULTS / "growing_spread.csv").to_numpy().T, strict=True))
    )
    for analysis, marked in ((doubted, True), (with_all_remedies(doubted), False)):
        whole = fit_set(analysis.table, analysis.spec)
        texts = [
            estimates.intervals(analysis, "l1").text(),
            estimates.outliers(analysis).html(),
            coefficients_csv(whole).decode(),
            rows_csv(whole).decode().replace("_", " "),
            fits.overview(analysis, "confidence").to_json(),
        ]
        assert ["in doubt" in text for text in texts] == [marked] * len(texts)
        assert ("weighted by a fitted spread" in methods_paragraph(whole)) != marked


def test_leaving_rows_out_moves_no_injected_outlier_and_can_be_undone():
    table, settings = datasets.generated(Recipe(), Injection(count=4, size=30.0, wrong_x=2, seed=3))
    before = analyse(table, settings)
    after = with_all_remedies(before)
    fresh = analyse(table, after.spec)
    assert len(after.model.excluded) and (fresh.data.y == before.data.y[fresh.model.used]).all()
    assert after.l1l2.coef[1] == pytest.approx(2, abs=0.3)
    undone = analyse(table, without_remedies(after.spec), after)
    assert (undone.l1l2.coef == before.l1l2.coef).all()


@pytest.mark.parametrize(("weights", "power"), [("1/conc", -1), ("1/conc^2", -2)])
def test_weights_from_x_match_numpy(weights, power, fit_json):
    data = pd.read_csv(FAULTS / "growing_spread.csv")
    expected = np.polyfit(data.conc, data.area, 1, w=data.conc ** (power / 2))[::-1]
    result = fit_json(FAULTS / "growing_spread.csv", "--weights", weights)
    np.testing.assert_allclose(result["coef"]["lse"], expected)
    with_sd = l1l2lab.fit(data.assign(s=data.conc ** (-power / 2)), sd="s")
    np.testing.assert_allclose(with_sd.coef.lse, expected)


def test_one_wrong_top_standard_among_even_replicates_is_an_outlier_and_not_a_spread():
    x, spread = np.repeat([0.0, 1, 2, 5, 10, 20, 50, 100], 3), 0
    for seed in range(20):
        y = x + np.random.default_rng(seed).normal(size=24) + 15 * (np.arange(24) == 22)
        result = l1l2lab.fit(pd.DataFrame({"x": x, "y": y}), time_limit=0.01, auto=False).to_dict()
        assert 22 in result["flagged_rows"]
        spread += any(c["name"] == "spread" and not c["ok"] for c in result["checks"])
    assert spread <= 4
