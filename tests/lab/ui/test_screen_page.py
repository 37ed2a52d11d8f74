"""A screen on the pages, and the job that fits it while they go on answering."""

from dataclasses import replace
from threading import Event

import pytest

from l1l2core import InputError
from l1l2lab.analysis.progress import report
from l1l2lab.storage.uploads import Upload
from l1l2lab.ui.background import on_behalf_of
from tests.lab.ui.pages import click, opened, text_of, visitor_with
from tests.screens import as_file, dose_screen, kinetic_plate


@pytest.fixture
def guest():
    found = visitor_with("screen.csv", as_file(dose_screen()))
    found.change(by="compound")
    return found


def held_change(guest, **parts):
    """Start a change as a control would, and return the event that lets it go on."""
    release = Event()

    def find(fits):
        report("Fitting", 1, 12)
        release.wait()
        report("Fitting", 2, 12)
        return replace(fits.settings, **parts)

    with on_behalf_of("a control"):
        guest.apply_found(find)
    return release


def test_a_long_change_is_made_only_when_it_ends_and_no_other_overtakes_it(guest):
    release = held_change(guest, least_effect=5.0)
    assert guest.job.progress == ("Fitting", 1, 12) and guest.settings.least_effect == 0
    with pytest.raises(InputError, match="Wait for it, or cancel it"):
        guest.change(level=0.9)
    opened("Playground", guest)  # This page has data of its own, and does not wait.
    assert guest.job
    release.set()
    assert "a least effect of 5" in text_of(opened("Fit", guest))
    guest.undo()
    assert guest.settings.least_effect == 0 and guest.job is None


@pytest.mark.parametrize("way", ["cancel", "undo"])
def test_a_cancelled_change_stops_and_changes_nothing(guest, way):
    step, steps = guest.now, len(guest.history)
    release, job = held_change(guest, least_effect=5.0), guest.job
    getattr(guest, way)()
    release.set()
    guest.finish(job)
    assert guest.now is step and len(guest.history) == steps
    assert job.progress == ("Fitting", 1, 12)


def test_a_new_file_takes_the_place_of_the_job(guest):
    release, job = held_change(guest, least_effect=5.0), guest.job
    guest.offer(Upload("growth.csv", as_file(kinetic_plate(2, 6))))
    guest.start_reading()
    guest.finish(guest.job)
    release.set()
    guest.finish(job)
    assert (guest.table.name, guest.settings.least_effect) == ("growth.csv", 0)


def test_a_long_change_that_is_refused_says_why_on_the_page(guest):
    held_change(guest, by="absent").set()
    assert "There is no column “absent”" in text_of(opened("Fit", guest, page="Fit"))
    assert guest.settings.by == "compound"


def test_the_least_effect_is_offered_for_a_screen_alone_and_is_checked(guest):
    def field(app):
        return next((each for each in app.text_input if each.label == "Least effect"), None)

    assert field(opened("Fit", visitor_with("two_drugs.csv"))) is None
    app = opened("Fit", guest)
    field(app).set_value("500").run()
    assert "0 of 12 groups respond" in text_of(app)
    field(app).set_value("-1").run()
    assert "The least effect" in text_of(app) and guest.settings.least_effect == 500


def test_the_shape_that_suits_all_is_one_click_away():
    guest = visitor_with("growth.csv", as_file(kinetic_plate(2, 6)))
    app = opened("Fit", guest)
    click(app, "Fit a sigmoid, which suits better")
    assert guest.settings.formula.curve.shape == "sigmoid"
    assert "10 of 12 groups respond" in text_of(app)
    assert not any("suits better" in each.label for each in app.button)


def test_bounds_searches_the_chosen_group_alone(guest):
    guest.group = "drug 3"
    assert "drug 3: " in text_of(opened("Bounds", guest))
    searched = [level for level, each in guest.fits().fits.items() if "signs" in each.memo._kept]
    assert searched == ["drug 3"]
