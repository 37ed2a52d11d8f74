"""A change must not leave behind what belonged to the analysis before it."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from l1l2lab.editing.changes import changed
from l1l2lab.editing.edits import with_correction
from l1l2lab.pipeline import fit_set
from l1l2lab.spec.formula import Formula, Term
from l1l2lab.spec.remedies import allowing_for
from l1l2lab.spec.spec import Correction, Injection, Spec
from tests.lab.support import table_of

LINE = Spec(Formula("y", (Term("x"),)))


def line(rows=24):
    x = np.linspace(1, 10, rows)
    return pd.DataFrame({"x": x, "y": np.random.default_rng(0).normal(2 * x, 0.3)})


def test_adversarial_outliers_follow_a_corrected_x():
    table = table_of(line())
    before = fit_set(table, replace(LINE, injection=Injection(count=4, kind="adversarial")))
    row = int(table.rows[np.flatnonzero(before.drawn[1])[0]])
    after, _ = changed(before, with_correction(before, Correction(row, "x", 30.0)))
    np.testing.assert_array_equal(after.first.l1l2.coef, fit_set(table, after.spec).first.l1l2.coef)


def test_automatic_clusters_give_way_to_groups_of_the_same_column():
    table = table_of(line(60).assign(animal=list("pqrstu") * 10))
    before = fit_set(table, allowing_for("clustered", "animal")(LINE))
    assert len(changed(before, before.spec.grouped_by(["animal"]))[0].fits) == 6


def test_a_row_that_a_remedy_left_out_comes_back_when_it_is_corrected(tmp_path):
    frame = line()
    frame.loc[24] = 60, 12
    result = l1l2lab.fit(frame, auto=True, save=tmp_path / "a.json")
    assert result.to_dict()["rows_set_aside"] == [24]
    corrected = l1l2lab.fit(tmp_path / "a.json", correct="24:x=6").to_dict()
    assert corrected["rows_set_aside"] == corrected["flagged_rows"] == []


def test_numpys_numbers_can_be_saved_as_settings(tmp_path):
    l1l2lab.fit(line(), sigma=np.float32(3), time_limit=np.int64(1), save=tmp_path / "a.json")
    assert l1l2lab.open_analysis(tmp_path / "a.json")[2] == pytest.approx(3)


def shrinking_noise():
    x = np.linspace(1, 10, 200)
    return pd.DataFrame({"x": x, "y": np.random.default_rng(1).normal(5 + 2 * x, 0.1 * (11 - x))})


def test_no_remedy_rescales_the_residuals_under_a_sigma_that_was_set_by_hand():
    held = l1l2lab.fit(shrinking_noise(), sigma=0.5, auto=True)
    plain = l1l2lab.fit(shrinking_noise(), sigma=0.5, auto=False)
    assert held.to_dict()["remedies"] == ["used sandwich errors"]
    np.testing.assert_allclose(held.coef, plain.coef)


def test_a_spread_that_shrinks_is_stated_so():
    (remedy,) = l1l2lab.fit(shrinking_noise(), auto=True).to_dict()["remedies"]
    assert remedy.startswith("weighted by a fitted spread") and remedy.endswith("negated")
