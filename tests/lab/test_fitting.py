import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

import l1l2lab
from l1l2core import InputError
from tests.support import CLASSIC, EXAMPLES, FAULTS, FIXTURES, HOSTILE, hostile_csv

RELEASED = json.loads((FIXTURES / "examples-f4de839.json").read_text())


@pytest.mark.parametrize("name", CLASSIC)
def test_the_examples_give_the_released_numbers(name, fit_json):
    path = EXAMPLES / f"{name}.csv"
    printed, released = fit_json(path, "--no-auto"), RELEASED[name]
    # How far a search for a sign's count gets in its time depends on the machine's load.
    timed = dict.fromkeys(key for key in printed if key.startswith("sign_"))
    assert printed | timed == l1l2lab.fit(path, auto=False).to_dict() | timed
    assert printed["sigma"] == pytest.approx(released["sigma"], rel=1e-9)
    for field in ("coef", "se", "ci"):
        for fit, numbers in released[field].items():
            np.testing.assert_allclose(printed[field][fit], numbers, rtol=1e-8)
    assert all(printed[key] == released[key] for key in ("terms", "n_used", "m_lower", "m_upper"))


def test_a_frame_is_fitted_like_its_file(frame, tmp_path):
    frame["day"] = pd.date_range("2024-01-01", periods=50, freq="36h")
    frame.loc[4, "a"] = np.nan
    frame.to_csv(tmp_path / "t.csv", index=False)
    options = {"y": "y", "x": ["g", "a^2", "log(c)", "day"], "weights": "w"}
    result = l1l2lab.fit(frame, **options)
    pd.testing.assert_frame_equal(result.coef, l1l2lab.fit(tmp_path / "t.csv", **options).coef)
    assert list(result.coef) == ["l1l2", "l1", "lse"]
    assert [each["row"] for each in result.to_dict()["dropped"]] == [4]


def test_predictions_match_statsmodels(frame):
    new = pd.DataFrame({"g": ["C", "A"], "c": [1.5, 2.5]}, index=[7, 3])
    predicted = l1l2lab.fit(frame, y="y", x=["g", "log(c)"]).predict(new)
    peer = smf.ols("y ~ g + np.log(c)", frame).fit().predict(new)
    pd.testing.assert_series_equal(predicted.lse, peer, check_names=False)


def test_a_result_prints_as_text_and_as_inert_html(tmp_path):
    (tmp_path / "t.csv").write_bytes(hostile_csv())
    result = l1l2lab.fit(tmp_path / "t.csv", y=HOSTILE[2])
    assert repr(result) == repr(result.summary()) == result.summary() and HOSTILE[0] in repr(result)
    assert "<table>" in result._repr_html_() and HOSTILE[0] not in result._repr_html_()
    assert result.plot().data


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (EXAMPLES / "telef.csv", {"sigmas": 1}, "“sigmas” is not an option"),
        (np.ones((5, 2)), {}, "a path or a DataFrame"),
        (pd.DataFrame(), {}, "empty"),
    ],
)
def test_bad_calls_name_the_cause(data, options, cause):
    with pytest.raises(InputError, match=cause):
        l1l2lab.fit(data, **options)


def test_naming_the_default_response_keeps_the_blocks_as_groups():
    plain = l1l2lab.fit(FAULTS / "blocks.csv")
    named = l1l2lab.fit(FAULTS / "blocks.csv", y=plain._fits.spec.formula.response)
    assert len(plain.groups) > 1 and named.coef.equals(plain.coef)
