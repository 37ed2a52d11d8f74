import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from sklearn.compose import make_column_transformer
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from l1l2core import InputError, fit_l1l2
from l1l2lab import estimators
from l1l2lab.estimators import CurveRegressor, L1L2Regressor
from tests.support import FAULTS, classic, seeds

REGRESSORS = [getattr(estimators, name) for name in estimators.__all__ if name != "CurveRegressor"]
pytestmark = pytest.mark.filterwarnings("ignore:The columns are collinear")


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("regressor", REGRESSORS)
def test_scikit_learns_own_checks(regressor):
    assert "passed" in {result["status"] for result in check_estimator(regressor())}


@pytest.mark.parametrize("regressor", REGRESSORS)
def test_a_pipeline_with_every_dummy_is_cross_validated(regressor):
    random = np.random.default_rng(0)
    X = pd.DataFrame({"dose": random.normal(size=120), "site": random.choice([*"abc"], 120)})
    y = 2 * X.dose + 3 * (X.site == "b") + 0.1 * random.normal(size=120)
    y[::10] += 500
    columns = make_column_transformer((StandardScaler(), ["dose"]), (OneHotEncoder(), ["site"]))
    scores = cross_val_score(
        make_pipeline(columns, regressor()), X, y, cv=KFold(4), scoring="neg_median_absolute_error"
    )
    assert scores.min() > -0.15


@pytest.mark.parametrize("regressor", REGRESSORS)
@given(seeds)
def test_a_weight_counts_its_row_that_many_times(regressor, seed):
    random = np.random.default_rng(seed)
    X, counts = random.normal(size=(60, 2)), random.integers(0, 4, 60)
    y = X @ [1, 2] + random.normal(size=60) + 30 * (np.arange(60) < 4)
    weighted = regressor().fit(X, y, counts)
    repeated = regressor().fit(X.repeat(counts, axis=0), y.repeat(counts))
    np.testing.assert_allclose(weighted.predict(X), repeated.predict(X), atol=1e-5)


def test_names_intercept_and_threshold_are_the_librarys():
    X, y = classic("stackloss")
    model, fit = L1L2Regressor().fit(pd.DataFrame(X[:, 1:], columns=[*"abc"]), y), fit_l1l2(X, y)
    np.testing.assert_allclose(
        [model.intercept_, *model.coef_, model.sigma_], [*fit.coef, fit.sigma]
    )
    assert model.feature_names_in_.tolist() == [*"abc"]
    np.testing.assert_allclose(L1L2Regressor(fit_intercept=False).fit(X, y).coef_, fit.coef)


@pytest.mark.parametrize("regressor", REGRESSORS)
def test_whole_weights_are_no_special_case(regressor):
    X, y = classic("stackloss")
    weights = 1.0 + np.arange(len(y)) % 3
    whole, near = (
        regressor().fit(X[:, 1:], y, each).predict(X[:, 1:])
        for each in (weights, weights * (1 + 1e-9))
    )
    np.testing.assert_allclose(whole, near, atol=0.02)


def test_a_refit_leaves_no_stale_sigma_and_parameters_are_validated():
    X, y = classic("stackloss")
    model = L1L2Regressor().fit(X[:, 1:], y)
    assert model.fit(X[:3, 1:], y[:3]).sigma_ == 0
    for bad in (
        L1L2Regressor(sigma="1"),
        L1L2Regressor(fit_intercept="no"),
        estimators.CurveRegressor(loss="l2"),
    ):
        with pytest.raises(InputError, match=r"parameter of .* must be") as error:
            bad.fit(X[:, 1:], y)
        assert isinstance(error.value, TypeError)


def test_a_curve_is_cross_validated():
    x = np.geomspace(1, 300, 40)[:, None]
    y = (
        50 * x[:, 0] / (12 + x[:, 0])
        + 0.1 * np.random.default_rng(0).normal(size=40)
        + 300 * (np.arange(40) % 13 == 5)
    )
    model = estimators.CurveRegressor("saturation", fix={"vmax": 50})
    assert (
        cross_val_score(
            model,
            x,
            y,
            cv=KFold(4, shuffle=True, random_state=0),
            scoring="neg_median_absolute_error",
        ).min()
        > -0.2
    )


def test_the_curve_regressor_knows_columns_by_name_and_warns_of_misaligned_rows():
    data = pd.read_csv(FAULTS / "x2_first.csv")
    X, regressor = data[["x2", "x1"]], CurveRegressor("a*x1+b*exp(-k*x2)")
    np.testing.assert_allclose(regressor.fit(X, data.y).coef_, [2, 5, 1], rtol=0.01)
    assert regressor.score(X, data.y) > 0.99
    with pytest.warns(UserWarning, match="paired by position"):
        CurveRegressor("a*x1+b*x2").fit(X, data.y[::-1])
