"""The lessons by mouse and by touch, and the links that hand them out."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from l1l2lab.teaching.lessons import LESSONS
from tests.browser.harness import centre, click_point, go_to, press, settle, slide
from tests.browser.test_playground import points
from tests.lesson_claims import TASKS, assert_the_claim

PHONE = {"viewport": {"width": 390, "height": 844}, "has_touch": True, "is_mobile": True}
_CORNERS = """lines => Object.fromEntries(lines.map((line) => [
    line.dataset.fit ?? "truth",
    line.getAttribute("points") ?? ["x1", "y1", "x2", "y2"].map((a) => line.getAttribute(a)).join(),
]))"""


def numbers(text):
    return np.array(re.findall(r"[-\d.e]+", text), float).reshape(-1, 2)


def scales(page):
    """The slope and the intercept that take each axis from pixels to the board's units."""
    places = page.locator(".handle").evaluate_all(
        "all => all.map(h => h.getAttribute('transform'))"
    )
    pixels = numbers(" ".join(place.removeprefix("translate") for place in places))
    return np.array([np.polyfit(*each, 1) for each in zip(pixels.T, points(page).T, strict=True)]).T


def drag(page, touch, start, end):
    if touch is None:
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=3)
        page.mouse.up()
        return
    kinds = ("touchStart", "touchMove", "touchMove", "touchMove")
    for kind, (x, y) in zip(kinds, np.linspace(start, end, 4).tolist(), strict=True):
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


@pytest.mark.parametrize("by_touch", [False, True])
def test_each_answer_holds_after_slightly_different_drags(app, visit, by_touch):
    page, random = visit(app, **PHONE if by_touch else {}), np.random.default_rng(0)
    touch = page.context.new_cdp_session(page) if by_touch else None
    for key, task in TASKS.items():
        lesson = LESSONS[key]
        page.get_by_text(lesson.title).click()
        expect(page.get_by_text(lesson.question)).to_be_visible()
        settle(page)
        page.get_by_text("Show the answer").click()
        page.locator(".plot").scroll_into_view_if_needed()
        box, (slope, intercept) = page.locator(".plot").bounding_box(), scales(page)
        for _ in range(4):
            for index, height in task.items():
                start = np.array(centre(page.locator(".handle").nth(index)))
                way = np.array([lesson.points[index][0], height]) - points(page)[index]
                drag(page, touch, start, start + way / slope + random.uniform(-4, 4, 2))
            now = points(page)
            expect(page.locator(".answer p")).to_have_attribute("data-holds", "true")
            corners = page.locator("[data-fit], [data-truth]").evaluate_all(_CORNERS)
            lines = {name: numbers(each) * slope + intercept for name, each in corners.items()}
            assert_the_claim(key, page.locator(".answer p").inner_text(), now, lines, lesson.sigma)
            assert page.locator(".plot").bounding_box() == box


def test_a_tap_that_closes_a_box_or_the_answer_adds_no_point(app, visit):
    page = visit(f"{app}/?lesson=outlier", **PHONE | {"viewport": {"width": 390, "height": 1500}})
    for _ in range(2):
        page.get_by_text("Show the answer").tap()
    page.get_by_role("button", name="Share a link").tap()
    expect(page.get_by_test_id("stCode")).to_be_visible()
    for count in (12, 13):
        page.locator(".plot").tap(position={"x": 60, "y": 30})
        expect(page.get_by_test_id("stCode")).to_be_hidden()
        settle(page)
        assert len(points(page)) == count


def test_a_link_opened_again_gives_its_own_state_and_a_reload_the_work(app, visit):
    page = visit(f"{app}/Data")
    click_point(page, "data_overview", 25)
    go_to(page, "Playground")
    press(page, "Share a link")
    link = page.get_by_test_id("stCode").inner_text().strip()

    pupil = visit(link)
    handed_out = points(pupil)
    pupil.locator(".handle").first.press("Shift+ArrowUp")
    moved = points(pupil)
    pupil.wait_for_function("location.search === ''")
    settle(pupil)
    pupil.reload()
    pupil.wait_for_function("'l1l2Ready' in document.body.dataset")
    np.testing.assert_array_equal(points(pupil), moved)
    pupil.goto(link)
    settle(pupil)
    np.testing.assert_array_equal(points(pupil), handed_out)
    go_to(pupil, "Data")
    expect(pupil.locator(".summary-line")).to_contain_text("39 rows")
    go_to(pupil, "Simulate")
    press(pupil, "Draw new data")
    pupil.goto(link)
    pupil.wait_for_function("location.search === ''")
    go_to(pupil, "Data")
    pupil.reload()
    expect(pupil.locator(".summary-line")).to_contain_text("39 rows")


def test_the_link_of_simulate_opens_on_simulate_with_its_data(app, visit):
    page = visit(f"{app}/Simulate")
    press(page, "Draw new data")
    slide(page, "Outliers", "ArrowRight")
    card = page.inner_text(".card")
    press(page, "Link")
    pupil = visit(page.get_by_test_id("stCode").inner_text().strip())
    assert pupil.title().startswith("Simulate") and pupil.inner_text(".card") == card
