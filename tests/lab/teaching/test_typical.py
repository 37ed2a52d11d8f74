"""The view "Is this draw typical?"."""

import re
from dataclasses import replace

import numpy as np
import pytest

from l1l2core import InputError
from l1l2lab.models.analysis import analyse
from l1l2lab.reading.table import Recipe
from l1l2lab.spec.spec import Correction, Injection, Selection
from l1l2lab.teaching import datasets, typical
from l1l2lab.teaching.repeats import Repeats
from l1l2lab.ui.state import new_session
from tests.lab.ui.pages import opened, text_of
from tests.support import ROOT


def repeated(recipe, injection, count=60, **changes):
    table, settings = datasets.generated(recipe, injection)
    repeats = Repeats(analyse(table, replace(settings, **changes)), count)
    repeats.advance(np.inf)
    return repeats


@pytest.mark.slow
def test_without_outliers_the_coverage_is_that_of_the_manual():
    manual = (ROOT / "docs" / "validation.md").read_text("utf-8")
    stated = re.search(r"\| 40 \| 0 \| (\S+)% \| (\S+)% \| (\S+)%", manual).groups()
    table = typical.coverage_table(repeated(Recipe(n=40, p=3), Injection(), 1000))
    found = [float(row[-1].rstrip("%")) for row in table.rows]
    assert found == pytest.approx(list(map(float, stated)), abs=1.5)


def test_least_squares_scatters_as_theory_says_of_this_noise_and_these_outliers():
    repeats = repeated(Recipe(n=30, noise=0.6), Injection(noise=0.8, count=3, size=4.0), 400)
    X, coefs = repeats.analysis.model.X, repeats.values("coef", "lse")
    expected = np.sqrt((0.6**2 + 0.8**2 + 4**2 * 3 / 30) * np.diag(np.linalg.inv(X.T @ X)))
    np.testing.assert_allclose(coefs.std(axis=0), expected, rtol=0.12)
    assert (np.abs(coefs.mean(axis=0) - [1, 2]) < 3 * expected / 20).all()
    for key in ("l1l2", "l1"):
        assert (repeats.values("gap_to_clean", key) <= repeats.values("bound", key)).all()


def test_outliers_that_were_excluded_are_not_drawn_again():
    injection = Injection(count=15)
    wrong = np.flatnonzero(analyse(*datasets.generated(Recipe(), injection)).data.e) + 1
    some = repeated(Recipe(), injection, 5, selection=Selection(excluded=tuple(wrong[:6])))
    assert some.is_bounded
    clean = repeated(Recipe(), injection, 20, selection=Selection(excluded=tuple(wrong)))
    assert not clean.values("gap_to_clean", "lse").any()


def test_the_page_ends_in_its_sentence_or_says_why_not():
    session = new_session()
    assert "300 draws like it" in text_of(opened("Simulate", session, typical=True))
    session.change(formula={"intercept": False})
    assert "not the model that generated" in text_of(opened("Simulate", session, typical=True))


def test_errors_in_x_mislead_every_draw():
    slopes = repeated(Recipe(noise=0.1), Injection(wrong_x=6)).values("coef", "lse")[:, 1]
    assert slopes.max() < 1.5


def test_a_sigma_set_by_hand_is_kept():
    repeats = repeated(Recipe(), Injection(count=3), sigma=1e4)
    np.testing.assert_allclose(repeats.values("coef", "l1l2"), repeats.values("coef", "lse"))
    assert "ℓ1□ℓ2 equals least squares in all" in typical.verdict(repeats)


def test_a_lucky_win_of_least_squares_is_called_untypical():
    for seed in range(200):
        injection = Injection(count=6, seed=seed)
        fits = analyse(*datasets.generated(Recipe(seed=seed), injection)).fits
        off = {key: np.abs(fit.coef - [1, 2]).sum() for key, fit in fits.items()}
        if off["lse"] < off["l1l2"] / 2:
            break
    else:
        pytest.fail("no draw was lucky")
    said = typical.verdict(repeated(Recipe(seed=seed), injection))
    assert said.startswith("This draw is not typical") and "yet it does so here" in said


@pytest.mark.parametrize(
    ("recipe", "is_bounded"),
    [(Recipe(noise=0.0), True), (Recipe(p=6), True), (Recipe(design="logistic"), False)],
)
def test_every_kind_of_design_has_its_fans_and_its_spread(recipe, is_bounded):
    repeats = repeated(recipe, Injection(count=2), 12)
    assert repeats.is_bounded == is_bounded
    assert [len(fan.data) for fan in typical.fans(repeats).values()] == [14] * 3
    medians = [box.median[0] for box in typical.error_spread(repeats).data[:3]]
    assert medians == pytest.approx([row[2] for row in typical.coverage_table(repeats).rows])


@pytest.mark.parametrize(
    ("recipe", "changes", "advice"),
    [
        (Recipe(noise=0.0), {}, "Add some"),
        (Recipe(), {"selection": Selection(left_out=(2,))}, "Undo them"),
        (Recipe(), {"selection": Selection(corrections=(Correction(2, "y", 9.0),))}, "changed"),
        (Recipe(n=60_000), {}, "fewer rows"),
    ],
)
def test_what_cannot_be_repeated_says_what_to_do(recipe, changes, advice):
    with pytest.raises(InputError, match=advice):
        repeated(recipe, Injection(), **changes)
