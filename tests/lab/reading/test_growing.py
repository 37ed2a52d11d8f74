"""Ranges from an earlier file hold all of a longer one."""

import pytest

from l1l2lab.reading.options import ReadOptions
from l1l2lab.reading.reader import read_table, with_grown_ranges

DOWN = b"x,a,b\n1,2,3\n2,4,5\n3,6,8\n4,,9\n5,10,11\nMean,5,7\n\n7,7,7\n"
ACROSS = b"x,1,2,3,4,5,Mean\na,2,4,6,8,11,6\nb,3,5,8,9,11,7\n"


@pytest.mark.parametrize(
    ("content", "short", "whole"),
    [
        (DOWN, ("x=A2:A4", "readings=B2:C4"), ("x=A2:A6", "readings=B2:C6")),
        (DOWN, ("A1:B4",), ("A1:B6",)),
        (DOWN.replace(b"\n4,", b"\nNA,"), ("A1:C3",), ("A1:C6",)),
        (b"t,y\n1 min,2\n2 min,4\n3 min,7\n4 min,8\n", ("A1:B4",), ("A1:B5",)),
        (DOWN.replace(b"4,,9", b",,"), ("A1:C4",), ("A1:C6",)),
        (ACROSS, ("x=B1:D1", "readings=B2:D3"), ("x=B1:F1", "readings=B2:F3")),
    ],
)
def test_they_end_where_x_does(content, short, whole):
    for cells in (short, whole):
        options = ReadOptions(cells=cells)
        assert with_grown_ranges(content, options).cells == whole
        assert read_table(content, "file", options).stops_short == (cells is short)
