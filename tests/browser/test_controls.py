"""A control shows the value in force, however it came onto the screen."""

from playwright.sync_api import expect

from tests.browser.harness import go_to, open_sigma, open_tab, settle, type_sigma, upload


def test_sigma_is_shown_on_every_page_that_shares_it(start_on):
    page = start_on("Fit")
    open_sigma(page)
    field, slider = page.get_by_role("textbox", name="Type σ"), page.locator(".st-key-sigma_bar")
    expect(field).not_to_have_value("", timeout=5000)  # A field is drawn just before its text.
    automatic, shown = field.input_value(), slider.inner_text()
    assert automatic in shown
    for name in ("Theorems", "Fit"):
        go_to(page, name)
        open_sigma(page)
        expect(field).to_have_value(automatic, timeout=5000)
        expect(slider).to_have_text(shown, use_inner_text=True)
        expect(slider.get_by_role("radio", name="1.96 × noise")).to_be_checked()
    type_sigma(page, 2.5)
    go_to(page, "Theorems")
    open_sigma(page)
    expect(field).to_have_value("2.5")


def test_a_control_that_was_folded_away_shows_its_value(start_on):
    page = start_on("Data")
    upload(page, "line.csv", b"x,y\n1,2\n2,4\n3,7\n4,8\n5,11\n")
    page.get_by_text("Intercept, weights").click()
    expect(page.get_by_label("Fit an intercept")).to_be_checked(timeout=5000)


def test_a_control_in_a_tab_that_is_reopened_shows_its_value(start_on):
    page = start_on("Fit")
    for name in ("Intervals", "Noise and outliers", "Intervals"):
        open_tab(page, name)
    settle(page)
    expect(page.get_by_role("radio", name="95%")).to_be_checked(timeout=5000)
