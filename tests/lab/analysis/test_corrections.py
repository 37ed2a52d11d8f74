"""A corrected text becomes the level that it would have been in the file."""

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import l1l2lab
from l1l2lab.editing.changes import changed
from l1l2lab.editing.edits import spelled_as_its_level, with_correction
from l1l2lab.question.expressions import correction
from l1l2lab.spec.spec import Correction
from tests.lab.support import table_of

SPELLINGS = [
    "South",
    "south",
    "SOUTH ",
    "So uth",
    "Ｓouth",
    "North",
    "Aa",
    "aa",
    "mM",
    "MM",
    "é",
    "é",
]


def frame(levels):
    y = [2 * i + i % 3 / 10 for i in range(6 * len(levels))]
    return pd.DataFrame({"g": list(levels) * 6, "x": range(len(y)), "y": y})


def fits_of(table, **options):
    return l1l2lab.fit(table, x="x", y="y", time_limit=0.01, **options)._fits


@settings(max_examples=30, deadline=None, derandomize=True)
@given(st.lists(st.sampled_from(SPELLINGS), min_size=2, max_size=3), st.sampled_from(SPELLINGS))
def test_a_correction_gives_the_level_that_the_reader_gives(levels, text):
    table = table_of(frame(levels))
    # The reader's own spellings, with the last cell typed into the file.
    cells = [table["g"].shown(at) for at in range(len(table.rows) - 1)]
    expected = table_of(frame(levels).assign(g=[*cells, text]))["g"].shown(-1)
    typed = correction(table, int(table.rows[-1]), "g", text)
    assert spelled_as_its_level(table, (), typed).value == expected


def test_south_joins_its_group_in_the_command_and_on_the_page():
    table = frame(["North", "South"])
    typed = ["0:g=south", "2:g=West", "4:g= WEST"]
    command = fits_of(table, by="g", correct=typed)
    page = fits_of(table, by="g")
    for row, text in ((0, "south"), (2, "West"), (4, " WEST")):
        page = changed(page, with_correction(page, correction(page.table, row, "g", text)))[0]
    for fits in (command, page):
        assert list(fits.groups) == ["North", "South", "West"]
        assert len(fits.fits["South"].model.y) == 7


@pytest.mark.parametrize("text", ["south", "NORTH", "north", "NA"])
def test_a_column_that_keeps_spellings_apart_takes_the_text_as_typed(text):
    fits = fits_of(frame(["North", "north", "South"]), levels="apart", correct=f"0:g={text}")
    assert fits.rows.edited["g"].shown(0) == text


def test_the_only_cell_of_a_level_can_be_respelled():
    table = table_of(frame(["North", "East"]).assign(g=["south", *["North"] * 11]))
    new = Correction(int(table.rows[0]), "g", "South")
    assert spelled_as_its_level(table, (), new) == new
