"""The library as a notebook meets it: its help, its checks of arguments, and its tables."""

import inspect
import io
import pydoc
import re
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import l1l2core
import l1l2lab
from l1l2lab import InputError, fit
from l1l2lab.spec.spec import Spec
from tests.support import EXAMPLES, ROOT

LEAST_SQUARES = {"sigma": 1e9, "no_auto": True}


@pytest.fixture
def line():
    x = np.arange(30.0)
    y = np.random.default_rng(0).normal(1 + 2 * x)
    return pd.DataFrame({"x": x, "y": y}, [f"=s{30 - at}" for at in range(30)])


def test_the_help_lists_every_keyword_and_no_flag():
    text, keywords = (
        pydoc.render_doc(fit, renderer=pydoc.plaintext),
        inspect.signature(fit).parameters,
    )
    assert len(keywords) > 80
    assert [name for name in keywords if not re.search(rf"^ +{name} : ", text, re.M)] == []
    assert re.findall(r"--[a-z]", text) == []


def test_the_defaults_of_the_signature_are_those_of_the_fit(line):
    given = inspect.signature(fit).bind(line)
    given.apply_defaults()
    assert fit(*given.args, **given.kwargs).to_dict() == fit(line).to_dict()


def test_the_public_names_and_one_version(line, tmp_path):
    result = fit(line)
    assert isinstance(result, l1l2lab.Result) and InputError is l1l2core.InputError
    result.report(tmp_path / "report.html")
    version = l1l2lab.__version__
    assert f"lab {version}" in (tmp_path / "report.html").read_text("utf-8")
    assert f"version: {version}\n" in (ROOT / "CITATION.cff").read_text("utf-8")
    assert f"## {version}\n" in (ROOT / "CHANGELOG.md").read_text("utf-8")


def test_the_tables_are_those_of_statsmodels_at_a_large_sigma(frame):
    ours = fit(frame, y="y", x=["a", "c"], **LEAST_SQUARES)
    peer = smf.ols("y ~ a + c", frame).fit()
    expected = np.column_stack([peer.params, peer.bse, peer.conf_int(), peer.pvalues])
    assert list(ours.estimates) == ["estimate", "se", "low", "high", "p"]
    assert list(ours.estimates.index) == list(ours.cov) == ["intercept", "a", "c"]
    np.testing.assert_allclose(ours.estimates, expected, rtol=1e-7)
    np.testing.assert_allclose(ours.cov, peer.cov_params(), rtol=1e-7)
    pd.testing.assert_series_equal(ours.rows.residual, peer.resid, check_names=False)


def test_groups_have_their_tables_under_their_names():
    result = fit(
        EXAMPLES / "Puromycin.csv",
        by="state",
        curve="saturation",
        derive="r = vmax/km",
        **LEAST_SQUARES,
    )
    assert result.estimates.loc["treated", "estimate"].tolist() == pytest.approx(
        [212.684, 0.064121], 1e-4
    )
    assert result.derived.estimate["treated", "r"] == pytest.approx(212.684 / 0.064121, 1e-4)
    own = result.cov.loc["untreated"]
    np.testing.assert_allclose(np.sqrt(np.diag(own)), result.estimates.se["untreated"])
    assert result.rows.index.tolist() == result.rows.row.tolist() == list(range(2, 25))


def test_the_rows_lie_on_the_index_and_keep_an_outlier_that_was_left_out(line):
    line.iloc[3, 1], line.iloc[[26, 27, 29], 1] = np.nan, 300
    result = fit(line.assign(name=line.index), y="y", x="x", label="name", exclude=0)
    rows = result.rows
    assert rows.index.equals(line.index) and result.to_dict()["rows_set_aside"] == [0, 26, 27, 29]
    assert line.index[rows.flag == 1].tolist() == ["=s4", "=s3", "=s1"]
    np.testing.assert_allclose(rows.observed, line.y)
    np.testing.assert_allclose(rows.fitted.dropna(), 1 + 2 * line.dropna().x, atol=0.6)
    assert rows.name.iloc[1] == "=s29"


def test_whole_numbers_name_the_columns_that_have_them_as_labels(line):
    table = pd.DataFrame(line[["y", "x"]].to_numpy())
    assert fit(table, y=0, x=1).estimates.estimate["1"] == pytest.approx(2, abs=0.05)
    with pytest.raises(InputError, match="no column “0”"):
        fit(line, y=0)


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ({"weights": np.ones(30)}, r"weights takes the name of a column.*assign"),
        ({"y": pd.Series(range(30))}, "y takes the name of a column"),
        ({"x": pd.Series(range(30))}, "x takes the name of a column"),
        ({"x": np.arange(30.0)}, "x takes the name of a column"),
        ({"sd": [1.0] * 30}, "sd takes the name of a column"),
        ({"y": ""}, "y takes the name of a column"),
        ({"x": []}, "x is empty"),
        ({"no_intercept": "no"}, "must be True or False"),
        ({"sigma": True}, "must be a number"),
        ({"exclude": [1.5]}, "must be a whole number"),
        ({"curve": np.exp}, "must be a text"),
        ({"report": 3}, "must be a path"),
        ({"report": io.BytesIO()}, "must be a path"),
        ({"errors": np.ones(3)}, "errors must be a text"),
        ({"fix": 3}, "fix must be a text or a dict"),
        ({"decline": "everything"}, "decline must be"),
        ({"sigma": 1, "sigma_multiple": 2}, "both set and automatic"),
        ({"suspect": 99}, "99"),
        ({"hue": "x"}, "Did you mean “by”"),
        ({"where": pd.Series([True] * 30)}, "To use a mask"),
        ({"wieghts": "x"}, "Did you mean “weights”"),
    ],
)
def test_a_wrong_argument_is_named_with_its_remedy(line, options, says):
    with pytest.raises(InputError, match=says):
        fit(line, **options)


def test_the_settings_of_the_app_are_options_too(line):
    line.iloc[7, 1] += 3.5
    plain, lenient = (fit(line, fdr=rate, no_auto=True) for rate in (0.0001, 0.3))
    assert plain.rows.flag.sum() == 0 < lenient.rows.flag.iloc[7]
    sigmas = [fit(line, sigma_multiple=each).to_dict()["sigma"] for each in (None, 0.98)]
    assert sigmas[0] == pytest.approx(2 * sigmas[1])
    injected = fit(line, inject_outliers=3, inject_size=500, seed=1, without_outliers=True)
    assert injected.rows.injected_e.astype(bool).sum() == 3
    assert "injected: 3 normal outliers" in str(injected) and "without the outl" in str(injected)
    assert "--seed has no effect here" in str(fit(line, seed=1))
    both = fit(line, suspect=[3], inject_outliers=2)
    assert both._fits.spec.suspects == (3,)
    declined = fit(EXAMPLES / "Puromycin.csv", decline=["groups", "shape"]).to_dict()
    assert "groups" not in declined and declined["curve"] is None


def test_no_setting_lacks_an_option():
    by_another_name = {
        "formula",
        "injection",
        "multiple",
        "without_flagged",
        "suspects",
        "selection",
    }
    by_another_name |= {"combined", "questions", "marks", "columns", "declined"}
    found_for_the_user = {"group_models", "remedied_after_injection", "found", "given_groups"}
    settings = {each.name for each in fields(Spec)} - found_for_the_user - {"is_unclear"}
    assert settings - set(inspect.signature(fit).parameters) == by_another_name


def test_a_sorted_frame_keeps_its_names_and_is_told_how_rows_are_counted():
    x = np.arange(20.0)
    y = np.random.default_rng(0).normal(2 * x) + 90 * (x == 6)
    table = pd.DataFrame({"Sample": [f"Oak-{each:.0f}" for each in x], "x": x, "y": y})
    result = fit(table.sort_values("y"))
    assert result.rows.query("flag == 1").Sample.to_dict() == {6: "Oak-6"}
    assert "as by iloc" in str(result) and "as by iloc" not in str(fit(table))
