"""What the pages do that needs no browser."""

import re

import pytest

from l1l2core import InputError
from l1l2lab.reading.table import Recipe
from l1l2lab.spec.formula import CurveChoice
from l1l2lab.spec.spec import Injection
from l1l2lab.storage.uploads import Upload
from l1l2lab.teaching import datasets
from l1l2lab.ui.page import PAGES
from l1l2lab.ui.state import Session, new_session
from tests.lab.ui.pages import click, opened, plain_session_with, text_of
from tests.support import FAULTS

pytestmark = pytest.mark.slow

# A file of each kind: what is said, the button that answers it, and the slope before and after.
KINDS = [
    ("midnight.csv", "passes midnight", "Take the times as written", -9.9691e-4, 8.8e-5),
    ("missing_code_in_x.csv", "code for a missing value", "Keep them as numbers", 1.9954, 0.0014),
    ("plus_minus.csv", "seems to be the uncertainty", "Use it as error bars", 1.99091, 1.99091),
    ("error_column.csv", "seems to be the uncertainty", None, 3.1147, None),
    ("format_row.txt", "is in days since 2020-01-01", None, 12.129, None),
    ("percent.xlsx", "10% is 10", "Read 10% as 0.1", 0.02031, 2.031),
    ("hidden.xlsx", "hidden or filtered", "Use the hidden rows too", 2.0, 3.494),
]


@pytest.mark.parametrize("name", PAGES)
def test_each_page_can_be_the_first(name):
    app = opened(name, new_session())
    assert app.title and not [e for e in app.get("html") if 'class="notice error"' in e.proto.body]


@pytest.mark.parametrize(("name", "said", "button", "before", "after"), KINDS)
def test_each_kind_of_guess_is_shown_and_can_be_reversed(name, said, button, before, after):
    def assert_slope(expected):
        slope = session.analysis().fits["lse"].coef[-1]
        assert expected is None or slope == pytest.approx(expected, rel=0.03)
        # The last row of the table of all fits holds the slopes.
        table = next(
            e.proto.body for e in app.get("html") if "summary coefficients" in e.proto.body
        )
        header, *_, last = (re.findall("<t[hd]>(.*?)<", row) for row in table.split("<tr>")[1:])
        assert float(last[header.index("Least squares")]) == pytest.approx(slope, rel=1e-5)

    session = plain_session_with(name)
    app = opened("Fit", session)
    assert said in text_of(app)
    assert_slope(before)
    if button:
        click(app, button)
        assert_slope(after)


def test_replicates_are_stacked_with_a_note():
    session = new_session()
    session.offer(Upload("replicates.csv", (FAULTS / "replicates.csv").read_bytes()))
    assert "Stacked 3 replicates" in text_of(opened("Data", session))
    assert session.analysis().fits["lse"].coef[1] == pytest.approx(2.01573, rel=1e-5)


def test_a_hard_design_gets_a_bracket_and_a_longer_search():
    app = opened("Theorems", Session(*datasets.generated(Recipe(150, 25), Injection())))
    assert "m(X) lies between" in text_of(app)
    click(app, "Search longer (8 s)")
    assert "Search longer (32 s)" in [each.label for each in app.button]


@pytest.mark.parametrize("name", ["Bounds", "Theorems"])
def test_a_curve_gets_no_theorem(name):
    app = opened(name, Session(*datasets.generated(Recipe(design="decay"), Injection())))
    assert "linear" in text_of(app) and "m(X) =" not in text_of(app) and not app.button


def test_data_beyond_the_apps_limit_are_refused_and_nothing_is_lost(monkeypatch):
    monkeypatch.setenv("L1L2_MAX_APP_CELLS", "1000")
    session = new_session()
    session.offer(
        Upload("long.csv", b"x,y\n" + b"".join(b"%d,%d\n" % (i, i % 7) for i in range(200)))
    )
    assert "Your previous data are still in place" in text_of(opened("Fit", session))
    assert session.table.recipe


def test_a_control_whose_first_message_was_missed_still_shows_its_value():
    session = new_session()
    session.offer(Upload("a.csv", b"x,y\n1,2\n2,4\n3,7\n4,8\n"))
    app = opened("Data", session).run()
    response = next(each for each in app.selectbox if each.label == "Response").proto
    assert response.options[response.default] == "y"


def test_a_model_that_cannot_be_fitted_is_refused_and_the_controls_stay():
    session = new_session()
    with pytest.raises(InputError, match="needs x of 0 or more"):
        session.change(formula={"curve": CurveChoice("saturation")})
    app = opened("Data", session, more_injection=True, more_model=True)
    assert "Response" in [each.label for each in app.selectbox]
    assert "2 coefficients" in text_of(app) and not session.history
