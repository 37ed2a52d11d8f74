"""A screen on the pages, and the job that fits it while they go on answering."""

from dataclasses import replace
from threading import Event

import pytest

from l1l2core import InputError
from l1l2core.checkpoints import checkpoint
from l1l2lab.common.progress import report
from l1l2lab.features.guarantees import worst_case
from l1l2lab.storage.uploads import Upload
from l1l2lab.ui.state import on_behalf_of
from tests.lab.ui.pages import click, opened, plain_session_with, session_with, text_of
from tests.screens import as_file, dose_screen, kinetic_plate


@pytest.fixture
def session():
    found = plain_session_with("screen.csv", as_file(dose_screen()))
    found.change(by="compound")
    return found


def held_change(session, **parts):
    """Start a change as a control would, and return the event that lets it go on."""
    is_held, release = Event(), Event()

    def find(fits):
        report("Fitting", 1, 12)
        is_held.set()
        release.wait()
        checkpoint()
        report("Fitting", 2, 12)
        return replace(fits.spec, **parts)

    with on_behalf_of("a control"):
        session.apply_found(find)
    is_held.wait()
    return release


def test_a_long_change_is_made_only_when_it_ends_and_no_other_overtakes_it(session):
    release = held_change(session, least_effect=5.0)
    assert session.job.progress == ("Fitting: 1 of 12", 1 / 12) and session.spec.least_effect == 0
    with pytest.raises(InputError, match="Wait for it, or cancel it"):
        session.change(level=0.9)
    opened("Playground", session)  # This page has data of its own, and does not wait.
    assert session.job
    release.set()
    assert "respond by at least 5" in text_of(opened("Fit", session))
    session.undo()
    assert session.spec.least_effect == 0 and session.job is None


@pytest.mark.parametrize("way", ["cancel", "undo"])
def test_a_cancelled_change_stops_and_changes_nothing(session, way):
    step, steps = session.now, len(session.history)
    release, job = held_change(session, least_effect=5.0), session.job
    getattr(session, way)()
    release.set()
    session.finish(job)
    assert session.now is step and len(session.history) == steps
    assert job.progress == ("Fitting: 1 of 12", 1 / 12)


def test_a_new_file_takes_the_place_of_the_job(session):
    release, job = held_change(session, least_effect=5.0), session.job
    session.offer(Upload("growth.csv", as_file(kinetic_plate(2, 6))))
    session.start_reading()
    session.finish(session.job)
    release.set()
    session.finish(job)
    assert (session.table.name, session.spec.least_effect) == ("growth.csv", 0)


def test_a_long_change_that_is_refused_says_why_on_the_page(session):
    held_change(session, by="absent").set()
    assert "There is no column “absent”" in text_of(opened("Fit", session, page="Fit"))
    assert session.spec.by == "compound"


def test_the_least_effect_is_offered_for_a_screen_alone_and_is_checked(session):
    def field(app):
        return next((each for each in app.text_input if each.label == "Least effect"), None)

    assert field(opened("Fit", session_with("two_drugs.csv"))) is None
    app = opened("Fit", session)
    field(app).set_value("500").run()
    assert "0 of 12 groups respond" in text_of(app)
    field(app).set_value("-1").run()
    assert "The least effect" in text_of(app) and session.spec.least_effect == 500


def test_the_shape_that_suits_all_is_one_click_away():
    session = plain_session_with("growth.csv", as_file(kinetic_plate(2, 6)))
    app = opened("Fit", session)
    click(app, "Fit a sigmoid, which suits better")
    assert session.spec.formula.curve.shape == "sigmoid"
    assert "10 of 12 groups respond" in text_of(app)
    assert not any("suits better" in each.label for each in app.button)


def test_bounds_searches_the_chosen_group_alone(session, monkeypatch):
    searched, search = [], worst_case._signs
    monkeypatch.setattr(
        worst_case, "_signs", lambda data, *rest: searched.append(data) or search(data, *rest)
    )
    session.group = "drug 3"
    assert "drug 3: " in text_of(opened("Bounds", session))
    assert set(searched) == {session.fits().fits["drug 3"].data}
