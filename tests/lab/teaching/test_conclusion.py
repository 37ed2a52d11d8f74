"""The experiment's sentences agree with its drawn curves and their bands."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2core import InputError, Study, run_study
from l1l2core.simulation.study import StudyRow
from l1l2lab.report.figures.study import study_figures
from l1l2lab.storage.study_files import read_study, study_csv
from l1l2lab.teaching.conclusion import conclusion
from tests.support import FIXTURES

NAME = "(ℓ1□ℓ2|ℓ1|least squares)"
SPAN = r"(?:at|near|from) ([\d.]+)%(?: to ([\d.]+)%)?"


def rows_of(se=0.01, **means):
    """For each kind, the errors of ℓ1□ℓ2, ℓ1 and least squares at each k."""
    return [
        StudyRow(kind, k, key, mean, se, 50)
        for kind, by_count in means.items()
        for k, three in by_count.items()
        for key, mean in zip(("l1l2", "l1", "lse"), three, strict=True)
    ]


def said(se=0.01, **means):
    return " ".join(conclusion(rows_of(se, **means), 100))


def drawn(figure):
    """Each fit's shares, its line, and the lower and upper edge of its band."""
    found = {}
    for band, line in zip(figure.data[0:6:2], figure.data[1:6:2], strict=True):
        low, high = np.split(band.y, 2)
        found[line.name.replace("Least", "least")] = line.x, line.y, low, high[::-1]
    return found


def around(shown):
    """The numbers that round to this percentage."""
    value = float(shown)
    half = 0.5 if value >= 10 else 0.05 if value >= 1 else 0.005
    return value - 1.001 * half, value + 1.001 * half


def assert_the_sentences_are_the_charts(rows, n):
    sentences = conclusion(rows, n)
    for title, figure in study_figures(rows, n).items():
        opening = f"with {title.lower()}"
        for text in (each for each in sentences if each.lower().startswith(opening)):
            assert_the_leads(text, drawn(figure))
    for text in (each for each in sentences if "bring breakdown" in each):
        lines = drawn(study_figures(rows, n)["Adversarial outliers"])
        for name, share in re.findall(rf"{NAME} near ([\d.]+)%", text):
            x, y = lines[name][:2]
            low, high = around(share)
            assert (y[x < low] < 5).all() and np.interp(np.linspace(low, high), x, y).max() >= 4.9


def assert_the_leads(text, lines):
    named = set()
    for name, first, last in re.findall(f"{NAME} leads {SPAN}", text):
        x = lines[name][0]
        inside = (around(first)[0] <= x) & (x <= around(last or first)[1])
        named |= {(name, each) for each in x[inside]}
    leading = set()
    for name, (x, y, _, high) in lines.items():
        lowest_other = np.min([each[2] for key, each in lines.items() if key != name], axis=0)
        leading |= {(name, each) for each in x[(high < lowest_other) & (y < 5)]}
    assert named == leading
    x, _, lowest, _ = lines["least squares"]
    both = np.all([(lines[n][3] < lowest) & (lines[n][1] < 5) for n in ("ℓ1", "ℓ1□ℓ2")], axis=0)
    inside = np.zeros(len(x), bool)
    for first, last in re.findall(SPAN, text.partition("both robust fits")[2]):
        inside |= (around(first)[0] <= x) & (x <= around(last or first)[1])
    assert (inside == both).all()
    for one, other, *ends in re.findall(f"{NAME} and {NAME} cross {SPAN}", text):
        for end in filter(None, ends):
            x = lines[one][0]
            near = np.union1d(around(end), x[(around(end)[0] < x) & (x < around(end)[1])])
            gaps = np.interp(near, x, lines[one][1] - lines[other][1])
            assert gaps.min() <= 1e-12 and gaps.max() >= -1e-12


@given(st.integers(0, 10**6), st.sampled_from([0.003, 0.1, 0.4]))
def test_any_curves_get_sentences_that_they_bear_out(seed, se):
    random = np.random.default_rng(seed)
    means = {
        kind: dict(
            zip(range(1, 60, 7), random.exponential(0.8, (9, 3)).cumsum(axis=0), strict=True)
        )
        for kind in ("normal", "laplace", "adversarial")
    }
    assert_the_sentences_are_the_charts(rows_of(se, **means), 128)


def test_a_real_run_does_too_and_reopens_with_its_own_n():
    rows = run_study(Study(ks=(1, 4, 8, 12, 16), reps=30, n=48, p=8))
    assert_the_sentences_are_the_charts(rows, 48)
    assert "ℓ1□ℓ2 leads" in " ".join(conclusion(rows, 48))
    assert conclusion(*read_study(study_csv(rows, 48).encode())) == conclusion(rows, 48)
    assert read_study(study_csv(rows).encode())[1] is None


def test_a_version_2_file_holds_its_n():
    rows, n = read_study((FIXTURES / "study-v2.csv").read_bytes())
    assert (len(rows), n) == (6, 48)
    with pytest.raises(InputError, match="one number"):
        read_study((study_csv(rows, 48) + study_csv(rows, 64).split("\n", 1)[1]).encode())


def test_a_crossing_is_where_the_lines_cross_and_not_at_the_last_count_tried():
    text = said(laplace={5: (1.0, 1.34, 3), 10: (2.16, 2.0, 4)})
    assert "ℓ1□ℓ2 leads at 5% and ℓ1 leads at 10%; ℓ1□ℓ2 and ℓ1 cross near 8.4%" in text


def test_results_like_the_papers_agree_with_it():
    text = said(
        normal={2: (0.3, 0.7, 0.2), 20: (1, 1.3, 2)},
        adversarial={2: (0.3, 0.7, 30), 25: (1, 2, 50), 35: (9, 10, 90)},
    )
    assert "ℓ1□ℓ2 near 30%, ℓ1 near 29% and least squares already at 2%" in text
    assert "agrees" in text and "contradicts" not in text and "cannot tell" not in text


def test_a_claim_is_not_borne_out_by_another_fits_lead_or_between_far_shares():
    assert "claim that least squares leads" in said(normal={2: (0.5, 0.1, 0.3)})
    text = said(adversarial={1: (0.1, 0.2, 9), 60: (10, 10, 90)})
    assert "cannot tell if it is true that the robust fits break down" in text


def test_other_results_contradict_it():
    text = said(
        normal={2: (0.2, 0.7, 0.4), 20: (1.3, 1, 2)},
        adversarial={2: (0.3, 0.7, 30), 10: (9, 2, 90)},
    )
    assert "ℓ1 not up to 10%" in text and "agrees" not in text
    assert "claim that ℓ1 never beats" in text and "claim that least squares leads" in text


@pytest.mark.parametrize("se", [0.01, np.nan])
def test_a_lead_within_the_bands_shows_nothing(se):
    text = said(se, normal={2: (1.01, 1, 0.99)})
    assert "no fit leads" in text and "cannot tell" in text
    assert "agrees" not in text and "contradicts" not in text
    assert said() == ""


def test_a_run_in_which_l1_is_slightly_ahead_does_not_agree_that_it_never_is():
    text = said(0.05, normal={2: (0.2, 0.7, 0.4), 20: (1.3, 1.2, 2), 30: (1.7, 1.6, 3)})
    assert "cannot tell if it is true that ℓ1 never beats" in text
    study = Study(ks=(1, 3, 6, 8, 11, 13, 16, 18, 21, 23), reps=30, n=64, p=16)
    assert "agrees with the paper that ℓ1 never" not in " ".join(conclusion(run_study(study), 64))


@pytest.mark.parametrize("early", [4.9, 5.1])
def test_a_breakdown_within_the_bands_shows_nothing(early):
    text = said(1.0, adversarial={10: (early, early, 30), 25: (4, 4, 50), 35: (6, 6, 90)})
    assert "cannot tell if it is true that the robust fits break down" in text
