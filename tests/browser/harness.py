"""A real server and a real Chromium, for the browser tests and the benchmarks."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

ROOT = Path(__file__).parents[2]
# The shell is Chromium without its windows, and opens a page in half the time.
_BROWSERS = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
# The address bar's pop-ups cost a second for each visitor. This list replaces Playwright's own.
_UNUSED_FEATURES = (
    "WebUIOmniboxPopup,WebUIOmniboxAimPopup,WebUIOmniboxFullPopup,AimEnabled,PreconnectToSearch,"
    "HttpsUpgrades,HttpsFirstBalancedModeAutoEnable,LensOverlay,MediaRouter,OptimizationHints,"
    "NetworkTimeServiceQuerying,PaintHolding,DestroyProfileOnBrowserClose,"
    "AvoidUnnecessaryBeforeUnloadCheckSync"
)
_QUIET = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    f"--disable-features={_UNUSED_FEATURES}",
]


def find_browser():
    return os.environ.get("L1L2_BROWSER") or next(filter(None, map(shutil.which, _BROWSERS)), None)


@contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=_QUIET)
        yield browser
        browser.close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def fetch(url):
    with build_opener(ProxyHandler({})).open(url, timeout=5) as response:
        return response.read()


@contextmanager
def running(command, health_url, **options):
    """A process that answers at `health_url`."""
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            for _ in range(600):
                assert process.poll() is None, f"{command[0]} stopped at once"
                try:
                    fetch(health_url)
                    break
                except OSError:
                    time.sleep(0.1)
            else:
                raise TimeoutError(f"nothing answers at {health_url}")
            yield process
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()


@contextmanager
def app_server(
    command=(sys.executable, "-m", "l1l2lab", "app", "--port"), cwd=ROOT, base="", port=None, **env
):
    """Yields the app's address and its process. The port is appended to `command`."""
    port = port or free_port()
    url = f"http://localhost:{port}{base}"
    env = {
        **os.environ,
        "PYTHONWARNINGS": "error::DeprecationWarning,error::FutureWarning",
        "STREAMLIT_SERVER_HEADLESS": "true",
        "STREAMLIT_SERVER_BASE_URL_PATH": base,
        **env,
    }
    with running(
        [*command, port], f"{url}/_stcore/health", cwd=cwd, env=env, stdout=subprocess.DEVNULL
    ) as process:
        yield url, process


def settle(page):
    """Wait until the page has finished running, and stays so."""
    page.wait_for_function(
        """() => {
            const idle = document.querySelector('[data-test-script-state="notRunning"] h1');
            window.idleSince = idle ? window.idleSince || performance.now() : 0;
            return idle && performance.now() - window.idleSince > 350 && !(window.idleSince = 0);
        }""",
        polling=50,  # by default on every frame, which makes the browser draw them
    )


def go_to(page, name):
    page.get_by_role("link", name=name, exact=True).click()
    page.wait_for_function(f"document.title.startsWith('{name}')")
    settle(page)


def upload(page, name, content):
    page.locator("input[type=file]").set_input_files(
        {"name": name, "mimeType": "text/plain", "buffer": content}
    )
    page.locator(".notice").filter(has_text=f"{name}:").first.wait_for()
    settle(page)


def answer(page, response, *predictors):
    """Answer the page's question with columns of one's own choice."""
    unfold(page, "Something else")
    box = page.get_by_test_id("stExpander").filter(has_text="Something else")
    for label, name in (("Response", response), *(("Predictors", each) for each in predictors)):
        field = box.get_by_role("combobox", name=label)
        field.click()
        field.fill(name)
        page.get_by_role("option", name=name, exact=True).click()
        settle(page)
    page.keyboard.press("Escape")
    press(page, "Fit these")


def make_plain(page):
    """Turn on Fit's "Plain fit", and come back to this page."""
    here = page.title().split()[0]
    if here != "Fit":
        go_to(page, "Fit")
    if is_a_screen := page.locator(".lead").count():
        press(page, "Change")
    page.get_by_text("Plain fit", exact=True).click()
    settle(page)
    page.get_by_role("switch", name="Plain fit", checked=True).wait_for(state="attached")
    if is_a_screen:
        page.keyboard.press("Escape")
        settle(page)
    if here != "Fit":
        go_to(page, here)


def enter(page, label, text):
    field = page.get_by_label(label, exact=True).and_(page.locator("input"))
    field.fill(str(text))
    field.press("Enter")
    settle(page)


def slide(page, label, key):
    page.get_by_role("slider", name=label).press(key)
    settle(page)


def centre(locator):
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def choose(page, label, option):
    """Pick from a list. It closes if the page moves under it, as when an expander is opening."""
    item = page.get_by_role("option", name=option).first
    for _ in range(5):
        settle(page)
        if not item.is_visible():
            page.get_by_role("combobox", name=label).click()
            settle(page)
        if item.is_visible():
            break
    item.click()


def open_tab(page, name):
    """A click can miss while the page is still taking shape."""
    tab = page.get_by_role("tab", name=name)
    for _ in range(3):
        tab.click()
        settle(page)
        if tab.get_attribute("aria-selected") == "true":
            return


def download(page, label, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=label).click()
    path = Path(folder, started.value.suggested_filename)
    started.value.save_as(path)
    return path


def press(page, label):
    settle(page)
    page.get_by_role("button", name=label, exact=True).click()
    settle(page)


def click_point(page, key, row):
    chart = page.locator(f".st-key-{key} .js-plotly-plot")
    chart.locator(".xtick").first.wait_for()
    chart.scroll_into_view_if_needed()
    x, y = chart.evaluate(
        """(chart, row) => {
            const trace = chart._fullData.find(t => Array.from(t.customdata ?? []).includes(row));
            const at = Array.from(trace.customdata).indexOf(row);
            const box = chart.getBoundingClientRect();
            const { xaxis, yaxis } = chart._fullLayout;
            return [box.left + xaxis._offset + xaxis.d2p(trace.x[at]),
                    box.top + yaxis._offset + yaxis.d2p(trace.y[at])];
        }""",
        row,
    )
    page.mouse.move(x, y)
    page.wait_for_timeout(150)
    page.mouse.click(x, y)
    settle(page)


def unfold(page, label):
    page.get_by_text(label).first.click()
    settle(page)


def open_sigma(page):
    """Unfold the ways to set σ beside its slider, unless they are in view."""
    settle(page)
    if not page.get_by_role("textbox", name="Type σ").is_visible():
        unfold(page, "Exact or automatic σ")


def type_sigma(page, text):
    open_sigma(page)
    enter(page, "Type σ", text)


def other_data(page, tab):
    page.get_by_role("button", name="Other data").click()
    settle(page)
    open_tab(page, tab)


def use_layout(page, name):
    choice = page.get_by_label("Use the layout of")
    choice.select_option(label=choice.locator("option", has_text=name).first.text_content())
    settle(page)
