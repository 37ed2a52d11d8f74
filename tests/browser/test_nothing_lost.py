"""Work survives a reload, a long gap and a restart, in the visitor's browser and nowhere else."""

import socket
import sys
import time
from base64 import b64decode
from contextlib import contextmanager, suppress
from threading import Thread
from urllib.parse import urlsplit

from playwright.sync_api import expect
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from tests.browser.harness import (
    app_server,
    free_port,
    go_to,
    open_sigma,
    press,
    settle,
    type_sigma,
    unfold,
    upload,
)
from tests.browser.kept import (
    ENGEL,
    WATCH_DEMO,
    assert_shows,
    at_work,
    duplicate,
    edit,
    reopen,
    session_of,
    wait_for_another_session,
)
from tests.support import FAULTS

LONG = b"x,y\n" + b"".join(b"%d.25,%d.5\n" % (i, i * i % 1009) for i in range(150_000))
SHORT_SESSIONS = {"STREAMLIT_SERVER_DISCONNECTED_SESSION_TTL": "1"}


def assert_whole_and_alive(page, kept=55.5, new=66):
    assert_shows(page, kept)
    edit(page, new)


def test_a_duplicated_tab_keeps_its_own_work_and_a_reload_shows_no_demonstration(app, visit):
    page = at_work(visit, app, keep=True)
    twin = duplicate(page)
    assert_whole_and_alive(twin, new=77)
    go_to(twin, "Data")
    upload(twin, "other.csv", b"a,b\n1,2\n2,4\n3,7\n4,8\n")
    page.add_init_script(WATCH_DEMO)
    page.reload()
    assert_whole_and_alive(page)
    assert page.evaluate("sessionStorage.sawDemo") is None
    reopen(page, "other.csv")
    expect(page.get_by_text("other.csv: 4 rows")).to_be_visible()


def test_points_that_replace_an_analysis_can_be_undone(start_on):
    page = start_on("Data")
    upload(page, "mine.csv", ENGEL)
    go_to(page, "Fit")
    type_sigma(page, "55,5")
    go_to(page, "Playground")
    press(page, "Analyse these points")
    expect(page.get_by_text("Playground points: 12 rows")).to_be_visible()
    press(page, "Undo: back to your previous data")
    assert_whole_and_alive(page)
    assert (
        page.evaluate(
            """() => [...document.querySelectorAll("a, button, input")].at(-1).textContent"""
        )
        == "Forget my data"
    )


def test_a_reload_keeps_the_work_and_a_copied_address_does_not_open_it(app, visit):
    page = at_work(visit, app, keep=True)
    page.reload()
    assert_whole_and_alive(page)
    assert "mine.csv" not in visit(page.url).inner_text("body")
    second_tab = page.context.new_page()
    second_tab.goto(page.url)
    expect(second_tab.get_by_text("Recent analyses")).to_be_visible()
    assert "mine.csv" not in second_tab.inner_text("body")
    reopen(second_tab, "mine.csv")
    expect(second_tab.get_by_text("mine.csv: 235 rows")).to_be_visible()

    page.once("dialog", lambda question: question.dismiss())
    press(page, "Forget my data")
    expect(page.get_by_text("mine.csv: 235 rows")).to_be_visible()
    page.once("dialog", lambda question: question.accept())
    press(page, "Forget my data")
    for tab in (page, second_tab):
        expect(tab.get_by_text("Generated data")).to_be_visible()
    page.reload()
    settle(page)
    assert "mine.csv" not in page.inner_text("body") and page.inner_text(".autosave") == ""


def test_a_large_file_its_reading_and_the_board_are_kept_up_to_the_stated_size(visit):
    with app_server(L1L2_KEEP_MB="1") as (url, _):
        page = visit(url)
        page.locator(".handle").first.press("Shift+ArrowUp")
        moved = page.locator(".handle").first.get_attribute("aria-label")
        go_to(page, "Data")
        upload(page, "clock.csv", (FAULTS / "midnight.csv").read_bytes() + b"\n" * 200_000)
        press(page, "Take the times as written")
        settle(page)
        page.goto(url)
        expect(page.locator(".handle").first).to_have_attribute("aria-label", moved)
        go_to(page, "Data")
        unfold(page, "See or correct the table")
        expect(page.locator(".rows tbody tr").nth(8)).to_contain_text("0:00:00")
        assert "24:00:00" not in page.inner_text(".rows")

        upload(page, "long.csv", LONG)
        expect(page.locator(".autosave-top")).to_contain_text("over 1 MB, so after a reload you")
        go_to(page, "Fit")
        type_sigma(page, 321)
        expect(page.get_by_text("long.csv: 150,000 rows")).to_contain_text("σ = 321")
        page.reload()
        expect(page.locator(".notice.error")).to_contain_text("“long.csv” was too large")
        upload(page, "long.csv", LONG)
        expect(page.get_by_text("long.csv: 150,000 rows")).to_contain_text("σ = 321, set by hand")
        expect(page.locator(".notice.error")).to_have_count(0)


@contextmanager
def relay(port, url):
    """A network path to the app, which is cut when the block ends."""
    opened = [listener := socket.create_server(("127.0.0.1", port))]

    def pump(source, sink):
        with suppress(OSError):
            while data := source.recv(65536):
                sink.sendall(data)
            sink.shutdown(socket.SHUT_WR)

    def accept():
        with suppress(OSError):
            while True:
                ends = (
                    listener.accept()[0],
                    socket.create_connection(("localhost", urlsplit(url).port)),
                )
                opened.extend(ends)
                for pair in (ends, ends[::-1]):
                    Thread(target=pump, args=pair, daemon=True).start()

    Thread(target=accept, daemon=True).start()
    try:
        yield f"http://localhost:{port}"
    finally:
        for each in opened:
            with suppress(OSError), each:
                each.shutdown(socket.SHUT_RDWR)


def test_work_survives_a_cut_that_outlasts_the_session_and_then_a_restart(visit):
    port = free_port()
    with app_server(**SHORT_SESSIONS) as (url, _):
        with relay(port, url) as address:
            page = at_work(visit, address)
            session = session_of(page)
        page.wait_for_timeout(4000)
        with relay(port, url):
            wait_for_another_session(page, session)
            assert_whole_and_alive(page)
            session = session_of(page)
    with app_server(port=port):
        wait_for_another_session(page, session)
        assert_whole_and_alive(page, 66, 77)


# Holds back what the page sends until `release` is called, as a slow network would.
HOLD = """() => {
    const { send } = WebSocket.prototype, held = [];
    WebSocket.prototype.send = function (data) { held.push([this, data.slice()]); };
    window.release = () => send.call(...held.shift());
    window.releaseAll = () => {
        WebSocket.prototype.send = send;
        held.splice(0).forEach((each) => send.call(...each));
    };
}"""


def test_moves_made_while_an_answer_is_on_its_way_are_not_undone(start_on):
    page = start_on("Fit")
    page.evaluate(HOLD)
    for _ in range(2):
        page.get_by_role("slider").press("ArrowRight")
        page.wait_for_timeout(600)
    for sigma in (4.4, 5.5):
        page.evaluate("release()")
        expect(page.get_by_text("Generated data")).to_contain_text(f"σ = {sigma}, set by hand")
        settle(page)
    page.evaluate("releaseAll()")


def test_text_typed_while_its_field_is_redrawn_is_kept(start_on):
    page = start_on("Fit")
    open_sigma(page)
    page.evaluate(HOLD)
    page.get_by_role("slider").press("ArrowRight")
    page.wait_for_timeout(600)
    field = page.get_by_role("textbox", name="Type σ")
    field.fill("7.2")
    page.evaluate("releaseAll()")
    expect(page.get_by_text("Generated data")).to_contain_text("set by hand")
    settle(page)
    expect(field).to_be_focused(timeout=3000)
    page.keyboard.type("5")
    expect(field).to_have_value("7.25", timeout=3000)


def test_a_change_made_while_new_data_load_leaves_their_model_alone(start_on):
    page = start_on("Simulate")
    page.evaluate(HOLD)
    field = page.get_by_role("spinbutton", name="Predictors")
    field.fill("3")
    field.press("Enter")
    page.get_by_role("slider", name="Noise sd").press("ArrowRight")
    page.wait_for_timeout(600)
    page.evaluate("release()")
    expect(page.get_by_text("True f at each row")).to_be_visible()
    page.evaluate("releaseAll()")
    settle(page)
    go_to(page, "Data")
    for expected in ("4 coefficients", "noise of sd 3"):
        expect(page.locator(".summary-line")).to_contain_text(expected)


def test_a_redraw_never_refers_to_an_earlier_message(start_on):
    """Such a reference outlives an interrupted run, and freezes the page that it no longer fits."""
    page, frames = start_on("Data"), []
    upload(page, "mine.csv", ENGEL)
    go_to(page, "Fit")
    network = page.context.new_cdp_session(page)
    network.on("Network.webSocketFrameReceived", frames.append)
    network.send("Network.enable")
    type_sigma(page, 66)
    expect(page.get_by_text("mine.csv: 235 rows")).to_contain_text("σ = 66")
    network.detach()
    messages = (ForwardMsg.FromString(b64decode(f["response"]["payloadData"])) for f in frames)
    kinds = {message.WhichOneof("type") for message in messages}
    assert "delta" in kinds and "ref_hash" not in kinds


def test_leaving_data_while_a_file_is_read_shows_the_new_file(start_on):
    page = start_on("Data")
    file = {"name": "slow.csv", "mimeType": "text/plain", "buffer": LONG + LONG[4:] * 5}
    page.locator("input[type=file]").set_input_files(file)
    page.get_by_text("Reading the file").wait_for(state="attached")
    page.get_by_role("link", name="Fit", exact=True).click()
    expect(page.locator(".st-key-overview")).to_be_visible()
    expect(page.get_by_text("slow.csv: 900,000 rows")).to_be_visible()


# The server, with a thread that writes down how many uploads and tables it still holds. That holds
# none of them itself, since a look through all objects would keep them from being freed meanwhile.
WATCHED = """
import os, threading, time, weakref
from pathlib import Path
from streamlit.runtime.uploaded_file_manager import UploadedFile
from l1l2lab.reading.table import Table
from l1l2lab.storage.uploads import Upload
from l1l2lab.ui.internals import serve

alive = weakref.WeakValueDictionary()

def noting(start):
    def noted(self, *arguments, **more):
        start(self, *arguments, **more)
        if self.name == "mine.csv":
            alive[id(self)] = self
    return noted

def watch():
    while True:
        (draft := Path(os.environ["WATCH"] + ".new")).write_text(str(len(alive)))
        draft.replace(os.environ["WATCH"])
        time.sleep(0.1)

for kind in (Upload, Table, UploadedFile):
    kind.__init__ = noting(kind.__init__)
threading.Thread(target=watch, daemon=True).start()
serve()
"""


def test_an_upload_leaves_the_servers_memory_after_its_tab_closes(visit, tmp_path):
    command = (sys.executable, "-c", WATCHED, "run", "app.py", "--server.port")
    count = tmp_path / "n"

    def comes_true(claim):
        for _ in range(1200):
            if claim(int(count.read_text())):
                return True
            time.sleep(0.1)
        return False

    with app_server(command, WATCH=str(count), **SHORT_SESSIONS) as (url, _):
        page = at_work(visit, url)
        assert comes_true(lambda held: held > 0)
        page.close()
        assert comes_true(lambda held: held == 0)
