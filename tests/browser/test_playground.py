import re

import numpy as np
from playwright.sync_api import expect

from l1l2core import fit_l1, fit_l1l2, fit_lse
from l1l2lab.teaching.lessons import LESSONS
from tests.browser.harness import centre, go_to, press, settle, slide
from tests.support import with_intercept


def points(page):
    page.locator(".board[data-settled=true]").wait_for()
    labels = page.locator(".handle").evaluate_all(
        "all => all.map(h => h.getAttribute('aria-label'))"
    )
    return np.array(
        [label.split(" at ")[1].split(", ") for label in labels if "Point" in label], float
    )


def assert_lines_are_the_librarys(page, sigma=0.6):
    x, y = points(page).T
    places = page.locator(".handle").evaluate_all(
        "all => all.map(h => h.getAttribute('transform'))"
    )
    pixels = np.array([re.findall(r"[-\d.]+", place) for place in places[: len(x)]], float)
    to_x, to_y = np.polyfit(pixels[:, 0], x, 1), np.polyfit(pixels[:, 1], y, 1)
    X = with_intercept(x)
    for name, fit in {
        "l1l2": fit_l1l2(X, y, sigma),
        "l1": fit_l1(X, y),
        "lse": fit_lse(X, y),
    }.items():
        line = page.locator(f"[data-fit={name}]")
        ends = np.array([[line.get_attribute(axis + end) for end in "12"] for axis in "xy"], float)
        expected = with_intercept(np.polyval(to_x, ends[0])) @ fit.coef
        np.testing.assert_allclose(np.polyval(to_y, ends[1]), expected, atol=1e-6)


def test_the_lines_follow_a_mouse_drag(start_on):
    page = start_on("Playground")
    before, (x, y) = points(page), centre(page.locator(".handle").nth(10))
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x, y + 120, steps=15)
    assert_lines_are_the_librarys(page)  # with the button still down
    page.mouse.move(x - 30, y + 250, steps=40)
    page.mouse.up()
    moved = points(page) - before
    assert moved[10, 1] < -4 and not np.delete(moved, 10, axis=0).any()
    np.testing.assert_allclose(centre(page.locator(".handle").nth(10)), (x - 30, y + 250), atol=1)
    assert_lines_are_the_librarys(page)
    go_to(page, "Fit")
    go_to(page, "Playground")
    np.testing.assert_allclose(points(page), before + moved)
    page.locator(".handle").first.press("Shift+ArrowUp")
    assert_lines_are_the_librarys(page)


def test_adding_moving_and_deleting_by_keyboard(start_on):
    page = start_on("Playground")
    page.locator(".plot").click(position={"x": 150, "y": 60})
    added = points(page)[12]
    page.keyboard.press("Shift+ArrowDown")
    page.keyboard.press("ArrowRight")
    np.testing.assert_allclose(points(page)[12] - added, [0.1, -1])
    assert_lines_are_the_librarys(page)
    for _ in range(15):
        page.keyboard.press("Delete")
    assert len(points(page)) == 3
    expect(page.locator(".survival")).to_contain_text("m(X) = 0")
    page.get_by_role("button", name="Reset").click()
    expect(page.locator(".handle")).to_have_count(12)


def test_a_touch_drags_the_point_and_not_the_page(app, visit):
    page = visit(app, viewport={"width": 390, "height": 844}, has_touch=True, is_mobile=True)
    page.locator(".plot").scroll_into_view_if_needed()
    before, (x, y) = points(page), centre(page.locator(".handle").nth(2))
    top, touch = page.locator(".plot").bounding_box()["y"], page.context.new_cdp_session(page)
    for kind, rise in (("Start", 0), *(("Move", 15 * step) for step in range(1, 9)), ("End", None)):
        fingers = [] if rise is None else [{"x": x, "y": y - rise}]
        touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": fingers})
    assert (
        points(page)[2, 1] > before[2, 1] + 3 and page.locator(".plot").bounding_box()["y"] == top
    )
    assert_lines_are_the_librarys(page)
    page.get_by_role("button", name="Delete point").tap()
    assert len(points(page)) == 11


def test_my_line_is_scored_by_each_loss(start_on):
    page = start_on("Playground")
    page.get_by_text("My line", exact=True).click()
    expect(page.locator(".mine")).to_have_count(3)
    page.locator(".handle").last.press("Shift+ArrowUp")
    x, y = points(page).T
    expect(page.locator(".mine").nth(1)).to_have_text(
        f"My line {np.abs(y - 7 + (x - 1) / 8).sum():.2f}"
    )


def test_a_link_restores_the_lesson_the_points_and_generated_data(visit, start_on):
    page = start_on("Simulate")
    slide(page, "Outliers", "ArrowRight")
    go_to(page, "Playground")
    page.get_by_text("5 Breakdown").click()
    expect(page.get_by_text(LESSONS["breakdown"].question)).to_be_visible()
    settle(page)
    page.locator(".handle").nth(7).press("Shift+ArrowDown")
    handed_out = points(page)
    page.get_by_role("button", name="Share a link").click()
    link = page.get_by_test_id("stCode").inner_text().strip()

    pupil = visit(link)
    np.testing.assert_array_equal(points(pupil), handed_out)
    assert_lines_are_the_librarys(pupil, LESSONS["breakdown"].sigma)
    pupil.get_by_text("Show the answer").click()
    expect(pupil.locator(".answer p")).to_contain_text("not clearly broken")
    go_to(pupil, "Fit")
    expect(pupil.locator(".notice.quiet").last).to_contain_text("7 normal outliers")

    damaged = visit(link[:-60])
    expect(damaged.locator(".notice.error")).to_contain_text("This link cannot be opened")
    np.testing.assert_array_equal(points(damaged), LESSONS["play"].points)


def test_the_points_can_be_taken_to_the_other_pages(app, visit):
    page = visit(f"{app}/?lesson=leverage")
    page.get_by_role("button", name="Analyse these points").click()
    expect(page.locator(".notice.quiet").last).to_contain_text("Playground points: 9 rows")
    expect(page.locator(".notice.warning").last).to_contain_text("Row 9 lies far out")


def test_two_points_at_the_edges_leave_the_line_in_the_band(app, visit):
    page = visit(f"{app}/?lesson=band")
    expect(page.locator(".board")).not_to_contain_text("tap an empty spot")
    for edges in ({0: 1, 11: -1}, {10: -1, 11: -1}, {0: -1, 1: -1}):
        first = page.locator(".handle").nth(min(edges)).get_attribute("aria-label")
        drag_to_edges_and_assert_inside(page, edges)
        press(page, "Reset")
        expect(page.locator(".handle").nth(min(edges))).to_have_attribute("aria-label", first)


def drag_to_edges_and_assert_inside(page, edges):
    before, box = points(page), page.locator(".plot").bounding_box()
    for index, side in edges.items():
        x, y = centre(page.locator(".handle").nth(index))
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 40, box["y"] + box["height"] * (side < 0), steps=5)
        page.mouse.up()
    after = points(page)
    assert (after[:, 0] == before[:, 0]).all() and {*after[list(edges), 1]} <= {0, 10}
    assert_lines_are_the_librarys(page)
    outline = page.locator(".plot polygon").get_attribute("points")
    bottom, top = np.array(re.findall(r"[-\d.e]+", outline), float).reshape(2, -1, 2)

    def inside(name):
        line = page.locator(f"[data-fit={name}]")
        ends = [[float(line.get_attribute(axis + end)) for end in "12"] for axis in "xy"]
        heights = np.interp(bottom[:, 0], *ends)
        return ((top[::-1, 1] <= heights) & (heights <= bottom[:, 1])).all()

    assert inside("l1l2") and not inside("lse")
    expect(page.locator(".survival")).to_contain_text("cannot leave the band")
