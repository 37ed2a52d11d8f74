"""The Signal, Algorithm and Experiment pages."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from l1l2lab.teaching.messages import png
from tests.browser.harness import download, enter, press, settle, unfold
from tests.browser.reading import traces


def test_the_signal_follows_its_slider_to_the_last_move(start_on):
    page = start_on("Signal")
    sent, l1 = (page.locator(".pictures figure").nth(place) for place in (0, 2))
    expect(l1).to_contain_text("ℓ1: exact")
    assert l1.locator("img").get_attribute("src") == sent.locator("img").get_attribute("src")
    slider = page.get_by_role("slider", name="Gross errors")
    for _ in range(25):
        slider.press("ArrowRight")
    expect(l1).to_contain_text("error")
    settle(page)
    assert len(traces(page, "block")["Injected error e"]) == round(0.55 * 512)
    slider.press("Home")
    unfold(page, "a message of your own")
    enter(page, "Your line of text", "<b>Grüße</b>")
    expect(l1.locator("samp")).to_have_text("<b>Grüße</b>")


def test_the_last_message_given_is_sent_and_a_picture_can_be_removed(app, visit):
    page = visit(f"{app}/Signal", color_scheme="dark")
    sent = page.locator(".pictures figure").first
    lighthouse = sent.locator("img").get_attribute("src")
    unfold(page, "a message of your own")
    enter(page, "Your line of text", "Hello")
    expect(sent.locator("samp")).to_have_text("Hello")
    own = {"name": "own.png", "mimeType": "image/png", "buffer": png(np.eye(64))}
    page.locator("input[type=file]").set_input_files(own)
    expect(sent.locator("img")).not_to_have_attribute("src", lighthouse)
    expect(page.locator(".footnote")).to_contain_text("root-mean-square")
    press(page, "Remove my picture")
    expect(sent.locator("samp")).to_have_text("Hello")
    enter(page, "Your line of text", "")
    expect(sent.locator("img")).to_have_attribute("src", lighthouse)
    unfold(page, "Map where")
    expect(page.locator(".heatmap-label text").first).to_have_css("fill", "rgb(17, 17, 17)")


def test_the_algorithm_plays_to_its_end_without_the_server(start_on):
    page, sent = start_on("Algorithm"), []
    line, status = page.locator(".player [data-fit]"), page.locator(".player .status")
    first = line.get_attribute("points")
    network = page.context.new_cdp_session(page)
    network.on("Network.webSocketFrameSent", sent.append)
    network.send("Network.enable")
    page.get_by_role("button", name="Step", exact=True).click()
    expect(status).to_contain_text("Step 1:")
    expect(page.locator(".formula[aria-current=step]")).to_contain_text("soft")
    page.get_by_role("button", name="Play").click()
    expect(page.get_by_role("button", name="Step", exact=True)).to_be_disabled()
    expect(page.get_by_role("button", name="Play")).to_be_visible()
    network.detach()
    assert line.get_attribute("points") != first and not sent
    gaps = traces(page, "gap")
    assert gaps["Algorithm 1"][-1] < 1e-6 and len(gaps["Newton"]) < len(gaps["Algorithm 1"])


def test_the_experiment_waits_is_cancelled_concludes_and_is_reopened(start_on, tmp_path):
    page = start_on("Experiment")
    expect(page.locator(".js-plotly-plot")).to_have_count(0)
    page.get_by_role("button", name="Run").click()
    page.locator(".js-plotly-plot").first.wait_for()
    page.get_by_role("button", name="Cancel").click()
    expect(page.get_by_text("Stopped at")).to_be_visible()
    path = download(page, "Download CSV", tmp_path)
    assert set(pd.read_csv(path).estimator) == {"l1l2", "l1", "lse"}

    page.get_by_role("button", name="Settings").click()
    enter(page, "Repetitions", 8)
    page.keyboard.press("Escape")
    press(page, "Run")
    expect(page.locator(".conclusion")).to_contain_text("With normal outliers")
    expect(page.locator(".conclusion")).to_contain_text("paper")
    page.get_by_text("Open a study CSV").click()
    page.locator("input[type=file]").set_input_files(path)
    expect(page.locator(".js-plotly-plot")).to_have_count(8)
    expect(page.locator(".conclusion").last).to_contain_text("n = 128.")
