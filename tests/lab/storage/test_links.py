from dataclasses import replace
from urllib.parse import parse_qsl

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2core import InputError
from l1l2lab.models.analysis import analyse
from l1l2lab.reading.table import Recipe
from l1l2lab.spec.remedies import without_remedies
from l1l2lab.spec.spec import Condition, Correction, Errors, Injection, Selection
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
    y = analyse(*datasets.generated(link.data.recipe, link.data.injection)).data.y
    assert y @ np.arange(30) == pytest.approx(-168.494689)


@given(st.integers(30, len(link_query(LINK)) - 1))
def test_a_link_cut_anywhere_is_noticed(length):
    with pytest.raises(InputError):
        parse_link(dict(parse_qsl(link_query(LINK)[:length])))


def test_uploaded_data_never_go_into_a_link():
    data, left_out = shareable(*datasets.example("telef"))
    assert data is None and "“telef” is not in the link" in left_out


def reopened(table, settings):
    data, left_out = shareable(table, settings)
    query = dict(parse_qsl(link_query(replace(LINK, data=data))))
    return parse_link(query).data.opened()[1], query["v"], left_out


@pytest.mark.parametrize("recipe", [Recipe(), Recipe(p=4), Recipe(design="logistic")])
@pytest.mark.parametrize(
    "change",
    [
        {"selection": Selection(excluded=(3, 17))},
        {"selection": Selection((Condition("y", "<", "4"),), (), (Correction(2, "y", 1.5),))},
        {"injection": Injection(count=2, planted=((4, 9.0),))},
        {"selection": Selection(left_out=(5,)), "errors": Errors("sandwich")},
        {"level": 0.9, "fdr": 0.05, "suspects": (1, 2), "show_mm": True, "sigma": 0.4},
    ],
)
def test_a_link_holds_every_change_to_generated_data(recipe, change):
    table, settings = datasets.generated(recipe, Injection(count=3))
    assert reopened(table, settings) == (settings, "5", "")
    changed = replace(settings, **change)
    assert reopened(table, changed) == (changed, "5", "")


def test_changes_too_long_for_a_link_are_named():
    table, settings = datasets.generated(Recipe(n=3000), Injection())
    changed = replace(settings, selection=Selection(excluded=tuple(range(1, 2000))))
    found, _, left_out = reopened(table, changed)
    assert found == settings and "too many for a link" in left_out


def test_a_version_4_link_holds_its_exclusions():
    link = parse_link(dict(parse_qsl((FIXTURES / "link-v4.txt").read_text().strip())))
    analysis = analyse(*link.data.opened())
    assert len(analysis.model.rows) == 28 and not {3, 17} & set(analysis.model.rows)


@pytest.mark.parametrize("more", ["[1]", "{", '{"level":"high"}', '{"unknown":1}', '{"formula":3}'])
def test_settings_that_make_no_sense_are_refused(more):
    with pytest.raises(InputError):
        replace(LINK.data, more=more).opened()


def test_a_version_2_link_holds_errors_in_x():
    link = parse_link(dict(parse_qsl((FIXTURES / "link-v2.txt").read_text().strip())))
    assert (link.lesson, link.points, link.data.injection.wrong_x) == ("band", LINK.points, 2)


@pytest.mark.parametrize("name", ["link-v4-remedies", "link-v5"])
def test_a_link_holds_an_automatic_shape_and_the_rows_that_were_left_out(name):
    link = parse_link(dict(parse_qsl((FIXTURES / f"{name}.txt").read_text().strip())))
    table, spec = link.data.opened()
    analysis = analyse(table, spec)
    assert analysis.model.names == ["intercept", "x", "x^2"] and 5 not in analysis.model.rows
    assert analyse(table, without_remedies(spec)).model.names == ["intercept", "x"]
