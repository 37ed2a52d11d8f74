"""Each named rule, alone."""

import numpy as np
import pytest

from l1l2lab.question import columns
from l1l2lab.reading.layout import header
from l1l2lab.reading.reader import read_table
from l1l2lab.reading.values.attached import Endings

DATA = "1,2,3;2,4,5;3,5,9;4,7,9"


@pytest.mark.parametrize(
    ("rule", "text", "row"),
    [
        (header.names_after_metadata, "1,2,3,m;1,3,4,s;2,5,6,g;x,y,z;" + DATA + ";" + DATA, 3),
        (header.nearest_row_of_words, "title;x,y,z;" + DATA, 1),
        (header.topmost_full_row, "t,450,600;" + DATA, 0),
        (header.series_of_names, "id,400,500;a,1,2;b,2,3;c,3,5", 0),
        (header.too_few_names, "x,y;" + DATA, 0),
    ],
)
def test_a_header_rule_finds_its_kind_and_no_header_in_bare_data(rule, text, row):
    def top(text):
        rows = [line.split(",") for line in text.split(";")]
        return header.top_of(rows, np.arange(len(rows)), header.RowShape(rows))

    assert rule(top(text)) == row and rule(top(DATA)) is None


def test_each_objection_holds_for_its_own_column():
    text = "ID,x,flat,rare,y,y err,x\n1,2,5,,3,.1,2\n2,3,5,1,5,.2,3\n3,7,5,,9,.1,7\n4,8,5,,9,.3,8\n"
    table = read_table(text.encode(), "t").table
    found = {
        why: [c.name for c in table.columns if holds(c, table)]
        for why, holds in columns.OBJECTIONS.items()
    }
    assert {why: names for why, names in found.items() if names} == {
        "mostly empty": ["rare"],
        "constant": ["flat", "rare"],
        "an uncertainty": ["y err"],
        "a repeat": ["x (2)"],
        "an id": ["ID"],
        "a label": ["ID"],
    }


def test_endings_tell_a_unit_from_labels_and_from_thousands():
    assert Endings([("mg", "")], [5], 0).agree_on_a_unit("dose")
    assert Endings([("", "North"), ("", "South")], [3, 3], 0).are_labels()
    assert Endings([("K", "")], [5], 2).multiply()
