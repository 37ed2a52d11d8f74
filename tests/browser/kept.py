"""Acting on the work that a browser keeps, as its user would."""

from playwright.sync_api import expect

from tests.browser.harness import go_to, press, settle, type_sigma, unfold, upload
from tests.support import EXAMPLES

ENGEL = (EXAMPLES / "engel.csv").read_bytes()
IN_THE_TAB, ON_THE_COMPUTER = "kept until this tab is closed", "kept in this browser"
# Notes, across reloads, whether the demonstration's data were ever in view.
WATCH_DEMO = """setInterval(() => {
    const shown = (node) => node.checkVisibility({ visibilityProperty: true });
    const notes = [...document.querySelectorAll(".notice")].filter(shown);
    if (notes.some((node) => node.textContent.includes("Generated"))) sessionStorage.sawDemo = 1;
}, 20)"""


def agree_to_keep(page):
    press(page, "Yes, keep it")
    expect(page.locator(".autosave")).to_contain_text(ON_THE_COMPUTER)


def at_work(visit, url, sigma="55,5", keep=False, **options):
    page = visit(f"{url}/Data", **options)
    upload(page, "mine.csv", ENGEL)
    if keep:
        agree_to_keep(page)
    go_to(page, "Fit")
    type_sigma(page, sigma)
    assert_shows(page, sigma.replace(",", "."))
    return page


def assert_shows(page, sigma):
    line = page.get_by_text("mine.csv: 235 rows")
    expect(line).to_contain_text(f"σ = {sigma}, set by hand", timeout=60_000)
    expect(line).to_be_visible()
    expect(page.locator(".autosave")).to_contain_text("Your work is kept")
    settle(page)


def edit(page, sigma):
    type_sigma(page, sigma)
    assert_shows(page, sigma)


def duplicate(page):
    with page.expect_popup() as opened:  # This copies sessionStorage, as duplicating does.
        page.evaluate("open(location.href)")
    return opened.value


def new_tab(page, url=None):
    tab = page.context.new_page()
    tab.goto(url or page.url)
    ready(tab)
    return tab


def ready(page):
    page.wait_for_function("document.body.dataset.l1l2Ready === '' && l1l2Autosave.isResumed")
    page.evaluate("l1l2Autosave.queue")
    settle(page)


def session_of(page):
    return page.evaluate("l1l2Autosave.connection.message.session")


def wait_for_another_session(page, old):
    """Until then, the page shows the old session's picture, which proves nothing."""
    page.wait_for_function(
        """old => {
            const message = window.l1l2Autosave?.connection.message;
            return message?.work && message.session !== old;
        }""",
        arg=old,
        polling=100,
    )
    ready(page)


def listed(page):
    page.evaluate("l1l2Autosave.queue")
    return page.locator(".autosave .open").all_text_contents()


def recent(page):
    return [entry.rpartition(" (")[0] for entry in listed(page)]


def reopen(page, name):
    if not page.locator(".autosave details[open]").count():
        unfold(page, "Recent analyses")
    page.locator(".autosave .open", has_text=name).first.click()
    page.wait_for_function("l1l2Autosave.connection.isAnswered")
    ready(page)


def confirm(page, button):
    page.once("dialog", lambda question: question.accept())
    button.click()
    settle(page)
