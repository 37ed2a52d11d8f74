import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from sklearn.compose import make_column_transformer
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from l1l2core import fit_l1l2
from l1l2lab import estimators
from l1l2lab.estimators import L1L2Regressor
from tests.support import classic, seeds

REGRESSORS = [getattr(estimators, name) for name in estimators.__all__]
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
