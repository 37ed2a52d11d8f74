from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from l1l2core import InputError
from l1l2lab.features.guarantees.sentences import survival_sentence
from l1l2lab.features.predictions.sections import predictions_table
from l1l2lab.models.analysis import analyse
from l1l2lab.reading.table import Recipe
from l1l2lab.report.sentences.analysis import cautions
from l1l2lab.spec.spec import Injection, Spec
from l1l2lab.teaching import datasets
from tests.lab.support import RICH, table_of


@pytest.mark.parametrize("intercept", [True, False])
def test_terms_weights_and_predictions_match_statsmodels(frame, intercept):
    analysis = analyse(table_of(frame), Spec(replace(RICH, intercept=intercept)))
    formula = f"y ~ {int(intercept)} + g + a + I(a**2) + np.log(c)"
    peer = smf.wls(formula, frame, weights=frame.w / frame.w.mean()).fit()
    assert analysis.model.names == [
        "intercept" if intercept else "g: A",
        "g: B",
        "g: C",
        "a",
        "a^2",
        "log(c)",
    ]
    np.testing.assert_allclose(analysis.fits["lse"].coef, peer.params)
    np.testing.assert_allclose(analysis.uncertainty["lse"].standard_error, peer.bse)
    cases = {"g": ["C"], "a": [2.5], "c": [1.2]}
    ours = predictions_table(analysis, ["C; 2,5; 1.2"]).rows[-1][4:9]
    theirs = (
        peer.get_prediction(pd.DataFrame(cases), weights=1).summary_frame().drop(columns="mean_se")
    )
    np.testing.assert_allclose(ours, theirs.iloc[0])


def test_rows_that_a_log_or_a_weight_cannot_use_are_listed(frame):
    frame.loc[3, "c"], frame.loc[5, "w"] = -1, 0
    assert [row for row, _ in analyse(table_of(frame), Spec(RICH)).model.dropped()] == [5, 7]
    frame.loc[5, "w"] = -2
    with pytest.raises(InputError, match="weight in row 7 is negative"):
        analyse(table_of(frame), Spec(RICH))


def test_only_what_changed_is_recomputed():
    table, settings = datasets.example("stackloss")
    first = analyse(table, settings)
    certificate = first.certificate
    moved = analyse(table, replace(settings, sigma=1.0), first)
    injected = analyse(table, replace(settings, injection=Injection(count=2)), moved)
    assert moved.data is first.data and moved.l1l2.sigma == 1
    assert injected.certificate is certificate and injected.data is not first.data
    assert (analyse(table, settings, injected).l1l2.coef == first.l1l2.coef).all()


@pytest.mark.parametrize("design", ["gaussian", "polynomial", "high-leverage"])
def test_generated_data_know_their_truth(design):
    analysis = analyse(*datasets.generated(Recipe(50, 4, design, 0.0), Injection(count=1)))
    np.testing.assert_allclose(analysis.fits["l1"].coef, analysis.data.truth, atol=1e-9)


def test_the_default_data_are_within_the_guarantee():
    analysis = analyse(*datasets.generated(Recipe(), datasets.FIRST_INJECTION))
    assert analysis.bounds().applies and not cautions(analysis)


def test_an_open_bracket_is_never_given_as_the_answer():
    analysis = analyse(*datasets.generated(Recipe(200, 30), Injection()))
    model = analysis.model
    bracket = model.certificate(0.05)
    assert survival_sentence(analysis, bracket).startswith("m(X) lies between")
    longer = model.certificate(0.1)
    assert (longer.lower >= bracket.lower).all() and longer.m_upper <= bracket.m_upper
