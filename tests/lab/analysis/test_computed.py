"""Columns computed from others."""

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from l1l2core import InputError
from l1l2lab.models.computed import with_computed
from l1l2lab.reading.reader import read_table
from l1l2lab.spec.spec import Correction, Selection
from tests.lab.support import fitted
from tests.lab.ui.pages import session_with

FRAME = pd.DataFrame(
    {
        "plate": np.repeat(["p", "q"], 6),
        "dose (nM)": np.tile([0, 0, 1, 2, 4, 8.0], 2),
        "y": [10, 12, 9, 8.2, 5.1, 1, 20, 22, 18, 16.5, 10, 2.2],
    }
)
CONTENT = FRAME.to_csv(index=False).encode()
DOSE = FRAME["dose (nM)"]
CONTROLS = FRAME.y.where(DOSE == 0)


def computed(*texts, selection=None):
    return (
        with_computed(read_table(CONTENT, "t").table, texts, selection or Selection())
        .columns[-1]
        .values
    )


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("y / dose (nM)", (FRAME.y / DOSE).replace(np.inf, np.nan)),
        ('log10(y) - "dose (nM)"^2', np.log10(FRAME.y) - DOSE**2),
        ("100 * y / mean(y, dose (nM) = 0)", 100 * FRAME.y / CONTROLS.mean()),
        (
            "y / mean(y, dose (nM) = 0, by plate)",
            FRAME.y / CONTROLS.groupby(FRAME.plate).transform("mean"),
        ),
        ("y - median(y, plate = q)", FRAME.y - FRAME.y[6:].median()),
    ],
)
def test_a_column_equals_what_pandas_gives(formula, expected):
    np.testing.assert_allclose(computed(f"z = {formula}"), expected)


def test_it_follows_corrections_exclusions_and_earlier_columns():
    selection = Selection(excluded=(2,), corrections=(Correction(4, "y", 6.0),))
    found = computed("a = y / mean(y, dose (nM) = 0, plate = p)", "b = 2*a", selection=selection)
    assert found[2] == pytest.approx(2 * 6 / 12)


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("y/2", "Write it like"),
        ("y = 2*y", "another name"),
        ("z = yy + 1", "Did you mean “y”"),
        ("z = x + 1", "no column “x”"),
        ("z = 2*plate", "holds text"),
        ("z = __import__('os')", "not a function"),
        ("z = log(-y)", "no value in any row"),
        ("z = y/mean(y, plate = r)", "r"),
    ],
)
def test_what_cannot_be_computed_says_why(text, advice):
    with pytest.raises(InputError, match=advice):
        computed(text)


def test_the_option_fits_it_and_a_saved_analysis_keeps_it(tmp_path):
    column = "pct = 100*y/mean(y, dose (nM)=0, by plate)"
    result = fitted(FRAME, column=column, by="plate", save=tmp_path / "a.json")
    by_hand = FRAME.assign(y=100 * FRAME.y / CONTROLS.groupby(FRAME.plate).transform("mean"))
    for name, each in l1l2lab.fit(by_hand, by="plate").to_dict()["groups"].items():
        assert result["groups"][name]["response"] == "pct"
        assert result["groups"][name]["coef"]["l1l2"] == pytest.approx(each["coef"]["l1l2"])
    assert fitted(tmp_path / "a.json")["groups"]["q"]["coef"] == result["groups"]["q"]["coef"]


def test_a_column_in_use_cannot_be_taken_away_and_undo_brings_back_the_table():
    session = session_with("t.csv", CONTENT)
    session.change(columns=("half = y/2",))
    session.change(formula={"response": "half"})
    with pytest.raises(InputError, match="half"):
        session.change(columns=())
    session.undo()
    session.undo()
    assert session.table.names() == list(FRAME)
