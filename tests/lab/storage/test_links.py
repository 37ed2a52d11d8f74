from urllib.parse import parse_qsl

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2core import InputError
from l1l2lab.analysis.analysis import analyse
from l1l2lab.analysis.settings import Injection
from l1l2lab.reading.table import Recipe
from l1l2lab.storage.links import Generated, Link, link_query, parse_link, shareable
from l1l2lab.teaching import datasets
from tests.support import FIXTURES

LINK = Link(
    "exact",
    0.3,
    ((0.5, 1.0), (2.25, 9.125), (7.0, 3.0)),
    Generated(
        Recipe(30, 3, "high-leverage", 0.5, 7), Injection(0.25, 4, "laplace", 8.0, 2), 1.5, 1.345
    ),
)


def test_a_link_restores_everything():
    assert parse_link(dict(parse_qsl(link_query(LINK)))) == LINK


def test_a_version_1_link_still_gives_its_data():
    link = parse_link(dict(parse_qsl((FIXTURES / "link-v1.txt").read_text().strip())))
    assert link == LINK
    y = analyse(*datasets.generated(link.data.recipe, link.data.injection)).sample.y
    assert y @ np.arange(30) == pytest.approx(-168.494689)


@given(st.integers(30, len(link_query(LINK)) - 1))
def test_a_link_cut_anywhere_is_noticed(length):
    with pytest.raises(InputError):
        parse_link(dict(parse_qsl(link_query(LINK)[:length])))


def test_uploaded_data_never_go_into_a_link():
    assert shareable(*datasets.example("telef")) is None


def test_a_version_2_link_holds_errors_in_x():
    link = parse_link(dict(parse_qsl((FIXTURES / "link-v2.txt").read_text().strip())))
    assert (link.lesson, link.points, link.data.injection.wrong_x) == ("band", LINK.points, 2)
