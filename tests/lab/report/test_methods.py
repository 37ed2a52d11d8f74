"""The methods paragraph and the report say all that was done to the data, and nothing untrue."""

from html import unescape

import numpy as np
import pandas as pd
import pytest

import l1l2lab
from l1l2lab.editing.changes import changed
from l1l2lab.editing.edits import layout_of, with_marks, with_row_toggled
from l1l2lab.pipeline import fit_set
from l1l2lab.report.renderers.html import html_report
from l1l2lab.report.sentences.methods import methods_paragraph
from l1l2lab.spec.formula import Formula, Term
from l1l2lab.spec.spec import Selection, Spec
from tests.support import FIXTURES

NONE_REMOVED = "No flagged row was removed"


def lines(groups="AB"):
    """Each group has 20 rows, and rows 5 and 30 are outliers."""
    x = np.tile(np.arange(1.0, 21), len(groups))
    y = 3 + 2 * x + 0.3 * np.random.default_rng(1).normal(size=len(x))
    y[[5, 30]] += 100
    return pd.DataFrame({"g": np.repeat(list(groups), 20), "x": x, "y": y})


def fits_of(table, **options):
    return l1l2lab.fit(table, **{"x": "x", "y": "y", "time_limit": 0.01} | options)._fits


@pytest.mark.parametrize("by", [None, "g"])
@pytest.mark.parametrize(
    ("options", "words"),
    [
        (
            {"exclude": 5},
            "not cover the 1 row excluded by hand. We kept the 1 row that it flagged.",
        ),
        ({"exclude": 6}, "not cover the 1 row excluded by hand. We kept the 2 rows"),
        ({"exclude": [5, 30]}, "0 rows flagged. The test did not cover the 2 rows excluded by"),
        ({"where": "y<100"}, "not cover the 2 rows filtered out."),
        ({"correct": "5:y=15"}, "not cover the original values of the 1 corrected cell. We kept"),
        ({"correct": "5:y="}, "not cover the 1 row that could not enter the fit and the original"),
    ],
)
def test_however_a_row_left_the_paragraph_says_so(options, words, by):
    text = methods_paragraph(fits_of(lines(), by=by, **options))
    assert words in text and NONE_REMOVED not in text


@pytest.mark.parametrize("groups", ["AB", "ABCDEFGHIJ"])
def test_a_click_and_a_second_click_are_both_told(groups):
    fits = fits_of(lines(groups), by="g")
    assert f"2 rows flagged. {NONE_REMOVED}" in methods_paragraph(fits)
    fits = changed(fits, with_row_toggled(fits, 30))[0]
    assert "the 1 row excluded by hand" in methods_paragraph(fits)
    assert NONE_REMOVED not in methods_paragraph(fits)
    assert NONE_REMOVED in methods_paragraph(changed(fits, with_row_toggled(fits, 30))[0])


@pytest.mark.parametrize(
    ("selection", "words"),
    [
        (Selection(left_out=(5,)), "We left 1 flagged row out of these fits, and kept 1."),
        (Selection(left_out=(5, 30)), "We left 2 flagged rows out of these fits, and kept none."),
        (Selection(clipped=(5, 6)), "not cover the 2 rows set aside at the response's limit."),
    ],
)
@pytest.mark.parametrize("by", [None, "g"])
def test_rows_that_a_remedy_took_are_counted(selection, words, by):
    settings = Spec(Formula("y", (Term("x"),)), selection=selection, by=by)
    text = methods_paragraph(fit_set(fits_of(lines()).source, settings))
    assert words in text and NONE_REMOVED not in text


def test_a_row_that_would_carry_the_fit_off_is_not_called_kept():
    table = lines().assign(y=lambda each: each.y - 100 * each.index.isin([5, 30]))
    table.loc[19, "x"] *= 100
    fits = fits_of(table, agreement=True)
    assert fits.first.data.carrying.sum() == 1
    assert "We left 1 flagged row out of these fits" in methods_paragraph(fits)


def test_a_standard_that_was_unmarked_on_the_plate_is_told():
    fits = l1l2lab.fit(FIXTURES / "analysis-v4-plate.json", time_limit=0.01)._fits
    fits = fit_set(fits.own_table, Spec(fits.spec.formula))
    layout = layout_of(fits)
    del layout[fits.first.model.wells(fits.first.model.rows[-1:])[0]]
    text = methods_paragraph(changed(fits, with_marks(fits, layout))[0])
    assert "The plate's layout was changed in 1 well." in text and NONE_REMOVED not in text


@pytest.mark.parametrize("by", [None, "g"])
def test_each_formula_that_was_typed_is_in_the_paragraph_and_the_report(by):
    columns = ["net = y - 1", "share = 100 * net / mean(net, x < 3)"]
    fits = fits_of(
        lines(), column=columns, y="share", by=by, exclude=5, derive="twice = 2*b", curve="a + b*x"
    )
    text = methods_paragraph(fits)
    assert "“net” was computed as y - 1. The column “share” was computed as 100 * net /" in text
    assert "twice = 2*b" in text and "no row that was excluded by hand" in text
    report = html_report(fits)
    assert "mean(net, x &lt; 3)</td>" in report and text in unescape(report)
