"""Saying what is in wells."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2core import InputError
from l1l2lab.editing.edits import layout_of, with_marks
from l1l2lab.reading.plates.contents import Content, of_plate, parsed, sample_text
from l1l2lab.reading.plates.marking import Marking, marked
from tests.lab.ui.pages import session_with

DOWN = [(0, 0), (1, 0), (2, 0)]


def samples(*names, dilution=1):
    return [Content("sample", name, dilution) for name in names]


def standards(*texts):
    return [Content("standard", text) for text in texts]


@pytest.mark.parametrize(
    ("fields", "expected"),
    [
        (Marking("sample", "samples Q01 1:10"), samples("Q01", "Q02", "Q03", dilution=10)),
        (Marking("sample", "Q9", "1:1,000", True), samples("Q9", "Q10", "Q11", dilution=1000)),
        (Marking("sample", "serum 1:1,000"), samples(*["serum"] * 3, dilution=1000)),
        (Marking("sample", "1042"), samples(*["1042"] * 3)),
        (Marking("sample", "1042", "5", True), samples("1042", "1043", "1044", dilution=5)),
        (Marking("standard", "90 ng/mL", "3"), standards("90 ng/mL", "30 ng/mL", "10 ng/mL")),
        (Marking("standard", "0; 5; 10 nM"), standards("0 nM", "5 nM", "10 nM")),
        (Marking("sample", "standards from 8 µM, halving"), standards("8 µM", "4 µM", "2 µM")),
        (Marking("sample", "standards 0; 5; 10"), standards("0", "5", "10")),
        (Marking("sample", "blank"), [Content("blank", "blank")] * 3),
        (Marking("empty"), [Content("empty")] * 3),
    ],
)
def test_the_fields_and_the_old_phrases_give_these_wells(fields, expected):
    assert list(map(parsed, marked({}, DOWN, fields).values())) == expected


@pytest.mark.parametrize(
    ("fields", "advice"),
    [
        (Marking("sample"), "choose Empty"),
        (Marking("sample", "a", "much"), "1:1,000"),
        (Marking("standard", "1; 2"), "one for each"),
    ],
)
def test_fields_that_make_no_sense_say_what_to_write(fields, advice):
    with pytest.raises(InputError, match=advice):
        marked({}, DOWN, fields)


@given(st.text("ab1:0x -.", min_size=1).map(str.strip).filter(bool), st.sampled_from([1, 2.5, 1e6]))
def test_any_name_stays_a_name(name, dilution):
    assert parsed(sample_text(name, dilution)) == Content("sample", name, dilution)


def test_marking_one_of_two_different_plates_leaves_the_other():
    session = session_with("two_layouts.csv")
    before = layout_of(session.fits())
    session.apply(
        with_marks(session.fits(), marked(before, [(0, 2)], Marking("sample", "1042"), "Plate 2"))
    )
    after = layout_of(session.fits())
    assert of_plate(after, "Plate 1") == of_plate(before, "Plate 1")
    assert parsed(of_plate(after, "Plate 2")["A3"]) == Content("sample", "1042")
