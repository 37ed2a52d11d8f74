"""`make image-test`. This file's name keeps it out of `make test`, since a build takes minutes."""

import shutil
from io import BytesIO

import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browser.engines import Buildah, Docker, docker_answers
from tests.browser.harness import download, free_port, go_to, open_tab, settle, upload

# The names are Chinese, Japanese and Korean, and the seventh row is an outlier.
CSV = "浓度 のうど,흡광도\n" + "".join(
    f"{x},{90 if x == 6 else 1 + 2 * x + 0.1 * (x * x % 5)}\n" for x in range(14)
)


@pytest.fixture(scope="module")
def engine(browser, pytestconfig, tmp_path_factory):
    scratch = tmp_path_factory.mktemp("image")
    try:
        if docker_answers():
            engine = Docker()
        else:
            engine = Buildah(pytestconfig.cache.mkdir("image"), scratch)
        print(f"\nBuilding with {type(engine).__name__}.")
        engine.build()
        yield engine
    finally:
        shutil.rmtree(scratch)  # Pytest would keep these gigabytes for three runs.


@pytest.mark.parametrize(("user", "number"), [(None, "10001"), ("54321:54321", "54321")])
def test_the_image_takes_an_upload_and_draws_its_figure(engine, user, number, visit, tmp_path):
    port = free_port()
    with engine.serving(port, user):
        assert engine.execute("id", "-u") == number
        kind, *health_check = engine.config["Healthcheck"]["Test"]
        assert kind == "CMD"
        engine.execute(*health_check)

        page = visit(f"http://localhost:{port}/Data")
        upload(page, "assay.csv", CSV.encode())
        go_to(page, "Fit")
        expect(page.get_by_text("assay.csv: 14 rows").first).to_be_visible()
        expect(page.locator(".js-plotly-plot .legend").first).to_be_visible()
        open_tab(page, "Download")
        picture = download(page, "Figure (PNG", tmp_path).read_bytes()
        assert Image.open(BytesIO(picture)).width > 900
        assert b"WenQuanYi" in download(page, "Figure (PDF", tmp_path).read_bytes()
        page.get_by_text("See and style the figure").click()
        expect(page.get_by_test_id("stImage").locator("img")).to_be_visible()
        settle(page)
        expect(page.get_by_text("No installed font")).to_have_count(0)

        # Other mounts are left out, and so are folders that this user cannot enter.
        closed = ["-type", "d", "!", "-readable", "-prune"]
        writable = ["!", "-type", "l", "-writable", "-print", "-prune"]
        assert engine.execute("find", "/", "-xdev", *closed, "-o", *writable) == "/tmp"
        page.goto("about:blank")
