"""From the first page to an answer or a lesson, and nothing in the way of the numbers."""

from playwright.sync_api import expect

from l1l2lab.teaching.lessons import LESSONS
from tests.browser.harness import go_to, open_tab, press, settle, unfold
from tests.support import EXAMPLES, FAULTS

PHONE = {"width": 390, "height": 844}


def drop(page, name, content):
    """Drop a file on the box as from a file manager, which is one action."""
    page.get_by_test_id("stFileUploaderDropzone").evaluate(
        """(zone, [name, bytes]) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
            zone.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
        }""",
        [name, list(content)],
    )


def drop_and_land_on(page, name, file, content=None):
    drop(page, file, content or (FAULTS / file).read_bytes())
    page.wait_for_function(f"document.title.startsWith('{name}')")
    settle(page)


def test_a_dropped_ods_is_fitted(app, visit):
    drop_and_land_on(page := visit(app), "Fit", "plain.ods")
    expect(page.locator(".headline")).to_contain_text("y = ")


def test_a_dropped_csv_goes_to_its_answer_and_survives_a_reload(app, visit):
    page = visit(app, viewport={"width": 1366, "height": 768})
    for part in (".st-key-door", ".board", ".st-key-board_controls"):
        expect(page.locator(part)).to_be_in_viewport(ratio=1)
    drop_and_land_on(page, "Fit", "telef.csv", (EXAMPLES / "telef.csv").read_bytes())
    expect(page.locator(".headline")).to_contain_text("Calls =")
    expect(page.locator(".headline")).to_be_in_viewport()
    expect(page.locator(".autosave")).to_contain_text("kept until this tab is closed")
    page.reload()
    expect(page.locator(".headline")).to_contain_text("Calls =")
    go_to(page, "Data")
    assert page.url.endswith("/Data")
    go_to(page, "Playground")
    expect(page.locator(".board")).to_be_visible()


def test_a_lesson_is_one_click_away(start_on):
    page, lesson = start_on("Playground"), LESSONS["outlier"]
    page.get_by_role("radio", name=lesson.title).click()
    expect(page.get_by_text(lesson.question)).to_be_in_viewport()
    own = ["Your data", "Data", "Fit", "Bounds", "Theorems"]
    lessons = ["Lessons", "Simulate", "Playground", "Signal", "Algorithm", "Experiment"]
    expect(page.locator(".st-key-navigation :is(.part, a)")).to_have_text(own + lessons)


def test_a_refused_file_lands_by_its_remedy_and_names_no_flag(start_on):
    page = start_on("Playground")
    drop_and_land_on(page, "Data", "words.csv", b"a,b\nx,y\nz,w\nu,v\n")
    expect(page.locator(".notice.error")).to_have_count(1)
    expect(page.locator(".notice.error")).to_contain_text("check the separator or the sheet.")
    expect(page.get_by_role("combobox", name="Separator")).to_be_visible()


def test_a_bare_plate_lands_where_it_is_marked_and_can_be_read_as_a_table(start_on):
    page = start_on("Playground")
    rows = [["", *range(1, 13)]]
    rows += [[row, *(at + n * n / 100 for n in range(12))] for at, row in enumerate("ABCDEFGH")]
    content = "\n".join(",".join(map(str, row)) for row in rows).encode()
    drop_and_land_on(page, "Data", "bare.csv", content)
    expect(page.get_by_text("Mark its standards")).to_be_in_viewport()
    assert "--" not in page.inner_text(".st-key-content")
    go_to(page, "Fit")
    page.get_by_role("link", name="Mark the plate's wells").click()
    expect(page.locator(".plate")).to_be_visible()
    press(page, "Read it as a plain table")
    expect(page.locator(".plate")).to_have_count(0)
    expect(page.locator(".headline")).to_have_text("Which of these do you want to fit?")
    page.get_by_role("button", name="Fit this").first.click()
    expect(page.locator(".summary-line")).to_contain_text("bare.csv")


def test_bounds_names_its_data_and_leads_to_the_error_bounds(start_on):
    page = start_on("Bounds")
    expect(page.locator(".notice.source")).to_contain_text("Generated data")
    way = page.get_by_role("link", name="error bounds")
    expect(way).to_be_in_viewport()
    way.click()
    expect(page.locator(".summary.bounds")).to_be_visible()


def test_fit_has_one_control_for_sigma_and_folds_the_solvers_numbers(start_on):
    page = start_on("Fit")
    expect(page.locator(".notice.band")).to_contain_text("About 95% of good points")
    expect(page.get_by_role("slider")).to_have_count(1)
    expect(page.get_by_label("Type σ")).to_have_count(0)
    expect(page.get_by_role("radio", name="× noise")).to_have_count(0)
    open_tab(page, "Intervals")
    words = ("Objective", "Duality gap", "R² in its own loss", "H1", "Sheather")
    assert not any(word in page.inner_text(".st-key-content") for word in words)
    unfold(page, "How the fits and their errors were computed")
    assert all(word in page.inner_text(".summary.quality") for word in words)


def test_nothing_floats_over_the_numbers(app, visit):
    page = visit(f"{app}/Fit", viewport={"width": 1366, "height": 600})
    page.get_by_role("slider").press("ArrowRight")
    undo, menu = page.get_by_role("button", name="Undo"), page.get_by_test_id("stMainMenu")
    expect(undo).to_have_count(1)
    settle(page)
    page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 0)")
    for each in (undo, menu):
        expect(each).to_be_in_viewport()
    page.get_by_test_id("stMain").evaluate("main => main.scrollTo(0, 200)")
    for each in (undo, menu):
        expect(each).not_to_be_in_viewport()

    page.set_viewport_size(PHONE)
    settle(page)
    chart = page.locator(".st-key-overview")
    toolbar = chart.locator(".modebar-btn").first.bounding_box()
    for part in (".legend", ".nsewdrag"):
        box = chart.locator(part).bounding_box()
        assert box["x"] + box["width"] <= toolbar["x"]
