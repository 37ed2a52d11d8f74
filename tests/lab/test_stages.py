"""Results cannot change, cannot be stale, and are worked out only when they are asked for."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import l1l2lab
from l1l2lab.common.stages import batch_stage, stage
from l1l2lab.editing.changes import changed
from l1l2lab.pipeline import fit_set
from l1l2lab.report.renderers.json import json_fields
from l1l2lab.spec.formula import Agreement, Automatic, Formula, Term
from tests.lab.support import differences
from tests.screens import dose_screen
from tests.support import EXAMPLES, FAULTS


class Owner:
    pass


@given(st.lists(st.tuples(st.integers(0, 1), st.integers(0, 4))), st.integers(1, 3))
def test_a_stage_computes_exactly_what_its_latest_calls_do_not_hold(calls, keep):
    owners, computed, recent = [Owner(), Owner()], [], [[], []]
    square = stage(keep)(lambda owner, x: computed.append(x) or x * x)
    for at, x in calls:
        count = len(computed)
        assert square(owners[at], x) == x * x
        assert len(computed) - count == (x not in recent[at][:keep])
        recent[at] = [x, *(each for each in recent[at] if each != x)][:keep]


def test_a_batch_stage_is_given_only_the_owners_that_lack_their_result():
    owners, seen = [Owner() for _ in range(3)], []
    scaled = batch_stage(lambda _, own, factor: seen.append(own) or [factor * x for x in own])
    assert scaled(owners[:2], [1, 2], factor=10) == [10, 20]
    assert scaled(owners, [1, 5, 3], factor=10) == [10, 50, 30] and scaled(
        owners[:1], [1], factor=2
    ) == [2]
    assert seen == [[1, 2], [5, 3], [1]]


def test_no_part_of_a_result_can_be_set():
    fits = l1l2lab.fit(EXAMPLES / "stackloss.csv", y="stack.loss")._fits
    parts = {"spec": fits, "sigma": fits.first, "y": fits.first.data, "X": fits.first.model}
    for name, part in parts.items():
        with pytest.raises(AttributeError):
            setattr(part, name, None)


def test_the_coefficients_wait_for_no_search(monkeypatch):
    def refuse(*_, **__):
        raise AssertionError("searched")

    monkeypatch.setattr("l1l2lab.models.model.leverage_constants", refuse)
    monkeypatch.setattr("l1l2lab.features.guarantees.worst_case.sign_counts", refuse)
    result = l1l2lab.fit(EXAMPLES / "stackloss.csv", y="stack.loss")
    assert result.coef.shape == (4, 3)
    with pytest.raises(AssertionError, match="searched"):
        result.to_dict()


def test_an_interval_that_allows_for_tied_shapes_follows_the_rule_for_sigma():
    fits = l1l2lab.fit(FAULTS / "log_response.csv", auto=True, predict=5, time_limit=0.01)._fits
    before = json_fields(fits, [])
    after = changed(fits, replace(fits.spec, multiple=0.5))[0]
    found, fresh = json_fields(after, []), fit_set(replace(fits.source), after.spec)
    assert fits.spec.formula.tied and found["predictions"] != before["predictions"]
    assert list(differences(found, json_fields(fresh, []))) == []


MARKS = [Automatic("power", "a"), Automatic("log_predictor", "b"), Automatic("log_response")]
MARKS += [Automatic("curve", "decay"), Automatic("constant_cv")]


@given(st.lists(st.sampled_from(MARKS), max_size=5), st.integers(1, 3))
def test_automatic_values_can_always_be_taken_back(marks, degree):
    own = Formula("y", (Term("a", degree=degree), Term("b")), agreement=Agreement(2.0))
    edited = own.with_automatic(*marks)
    assert edited.by_hand == own and own.with_remedies_of(edited) == edited
    assert edited.terms[0].degree == degree + marks.count(MARKS[0])


@pytest.mark.parametrize("count", [3, 8, 9])
def test_any_number_of_groups_respond_by_benjamini_and_hochbergs_rule(count):
    x, parts = np.arange(12.0), []
    noise = np.tile([1.0, -1.0, -1.0, 1.0], 3)
    for at in range(count):
        parts.append(
            pd.DataFrame({"g": f"g{at}", "x": x, "y": noise + (0.3 * x if at == 0 else 0)})
        )
    groups = l1l2lab.fit(pd.concat(parts, ignore_index=True), by="g").groups
    assert 0.01 / 3 < groups.p_value.iloc[0] < 0.01 and not groups.responds.any()


def test_eight_groups_and_nine_have_the_same_numbers():
    table = dose_screen(9)
    options = {"by": "compound", "curve": "logistic"}
    nine = l1l2lab.fit(table, **options).groups.drop(columns="note")
    eight = l1l2lab.fit(table[table.compound != "drug 8"], **options).groups.drop(columns="note")
    pd.testing.assert_frame_equal(eight, nine.iloc[:8])
