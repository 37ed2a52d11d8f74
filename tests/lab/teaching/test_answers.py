"""Whenever an answer says that its claim holds, the drawn lines bear it out."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from l1l2lab.teaching.lessons import LESSONS, SIGMAS
from l1l2lab.teaching.playground import scene
from tests.lesson_claims import TASKS, assert_the_claim


def shown(key, moved, sigma=None):
    lesson = LESSONS[key]
    points = tuple(moved.get(index, point) for index, point in enumerate(lesson.points))
    return scene(points, sigma or lesson.sigma, None, lesson)


def check(key, drawing):
    lines = {}
    for fit in drawing["fits"] + drawing["checks"]:
        path = fit["path"] or [(x, fit["coef"][0] + fit["coef"][1] * x) for x in (-1, 11)]
        lines[fit["name"]] = np.array(path)
    if drawing["truth"]:
        lines["truth"] = np.array(drawing["truth"])
    if drawing["band"]:
        x, low, high = np.array(drawing["band"]).T
        solid = np.interp(x, *lines["l1l2"].T)
        assert ((low <= solid) & (solid <= high)).all()
    points = np.array(drawing["points"])
    assert_the_claim(key, drawing["answer"]["text"], points, lines, drawing["sigma"])


@pytest.mark.parametrize("key", TASKS)
def test_doing_the_task_with_an_unsteady_hand_gives_the_answer(key):
    random = np.random.default_rng(1)
    for _ in range(40):
        moved = {}
        for index, height in TASKS[key].items():
            drift = 0 if key == "band" else random.uniform(-0.15, 0.15)
            spot = LESSONS[key].points[index][0] + drift, height + random.uniform(-0.15, 0.15)
            moved[index] = tuple(np.clip(spot, 0, 10).round(3).tolist())
        drawing = shown(key, moved)
        assert drawing["answer"]["holds"], (moved, drawing["answer"])
        check(key, drawing)


@pytest.mark.parametrize("key", TASKS)
def test_with_the_task_done_any_sigma_gives_the_answer_or_is_named_as_the_cause(key):
    lesson = LESSONS[key]
    moved = {index: (lesson.points[index][0], height) for index, height in TASKS[key].items()}
    for sigma in SIGMAS:
        drawing = shown(key, moved, sigma)
        if drawing["answer"]["holds"]:
            check(key, drawing)
        else:
            way = "right" if sigma < lesson.sigma else "left"
            assert drawing["answer"]["text"].endswith(f"Slide σ {way}, to {lesson.sigma:g}.")


def test_the_lesson_on_noisy_x_never_blames_points_that_were_not_moved():
    answers = [shown("noisy-x", {}, sigma)["answer"] for sigma in SIGMAS]
    texts = [each["text"] for each in answers if not each["holds"]]
    assert texts and all("Slide σ" in text and "Moving" not in text for text in texts)


def test_advice_does_not_read_as_the_answer_no():
    assert shown("outlier", {})["answer"]["text"].startswith("Change the board first")


def test_lines_that_one_point_has_reversed_are_only_said_to_stay_bounded():
    drawing = shown("leverage", {8: (6.0, 0.0)})
    assert drawing["fits"][0]["coef"][1] < 0
    assert "stay bounded" in drawing["survival"] and "survive" not in drawing["survival"]


places = st.integers(0, 10_000).map(lambda thousandths: thousandths / 1000)


@pytest.mark.parametrize("key", TASKS)
@given(st.dictionaries(st.integers(0, 12), st.tuples(places, places), max_size=3), st.data())
def test_after_any_use_of_the_controls_the_answer_is_true_or_says_what_to_do(key, moved, data):
    lesson = LESSONS[key]
    sigma = data.draw(st.sampled_from([lesson.sigma, *SIGMAS]))
    points = [moved.get(index, point) for index, point in enumerate(lesson.points)]
    deleted = data.draw(st.sets(st.integers(0, 12), max_size=1))
    points = [point for index, point in enumerate(points) if index not in deleted]
    points += data.draw(st.lists(st.tuples(places, places), max_size=1))
    mine = data.draw(st.sampled_from([None, ((1.0, 7.0), (9.0, 5.0))]))
    drawing = scene(tuple(points), sigma, mine, lesson)
    if drawing["answer"]["holds"]:
        check(key, drawing)
    else:
        assert re.search("Drag|Reset|Slide|Nudge", drawing["answer"]["text"])


@pytest.mark.parametrize(
    ("key", "moved", "sigma", "advice"),
    [
        ("outlier", {11: (9.3, 0.0)}, 3.0, "Slide σ left"),
        ("outlier", {11: (9.3, 6.5), 5: (4.5, 10.0)}, None, "Press Reset, and drag the rightmost"),
        ("leverage", {8: (6.0, 1.0)}, None, "has a limit. The gap to the truth reaches"),
        ("breakdown", {7: (7.5, 5.0)}, None, "not clearly broken. The gap to the truth reaches"),
    ],
)
def test_advice_names_what_stands_in_the_way(key, moved, sigma, advice):
    assert advice in shown(key, moved, sigma)["answer"]["text"]


@pytest.mark.parametrize("key", ["outlier", "breakdown", "curve"])
def test_before_the_task_the_answer_says_what_to_move(key):
    assert "Drag the rightmost point" in shown(key, {})["answer"]["text"]


def test_three_wrong_points_that_tie_with_the_rest_are_not_said_to_break_the_fit():
    x = np.linspace(0.5, 9.3, 12).round(2) - 0.02 * (np.arange(12) == 9)
    points = tuple(zip(x, np.where(np.arange(12) < 9, 2 + x / 2, 0.5), strict=True))
    drawing = scene(points, 0.2, None, LESSONS["breakdown"])
    np.testing.assert_allclose(drawing["fits"][1]["coef"], [2, 0.5])
    assert not drawing["answer"]["holds"]


def test_in_the_lesson_on_noise_two_points_are_on_the_line_and_no_other_looks_so():
    off = np.sort(np.abs(shown("noise", {})["fits"][1]["dots"][0]))
    assert off[1] == 0 and off[2] > 0.2


def test_the_legend_names_mm_and_no_drag_changes_it():
    keys = shown("leverage", {})["keys"]
    assert keys[-1]["label"].startswith("Cross-check (MM)")
    assert shown("leverage", {index: (1.0, index) for index in range(9)})["keys"] == keys
    tie = scene(((1, 1), (1, 3), (8, 1), (8, 3)), 0.6, None, LESSONS["leverage"])
    assert tie["keys"] == keys and "ℓ1 is not unique: other lines tie." in tie["remarks"]
