"""Redraw docs/images from the manual and the app: python -m docs.pictures [STUDY.csv]"""

import shutil
import sys
from contextlib import chdir
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from PIL import Image
from playwright.sync_api import Page

from tests.browser.harness import app_server, centre, chromium, enter, go_to, settle, upload
from tests.manual import PAGES, link_the_data, run_page
from tests.support import FAULTS, MODELS

IMAGES = Path(__file__).with_name("images")


def drag_animation(page: Page) -> None:
    x, y = centre(page.locator(".handle").nth(10))
    page.mouse.move(x, y)
    page.mouse.down()
    frames = []
    for depth in (1 - np.cos(np.linspace(0, 2 * np.pi, 28))) / 2:
        page.mouse.move(x, y + 235 * depth)
        page.locator(".board[data-settled=true]").wait_for()
        frame = Image.open(BytesIO(page.locator(".board").screenshot())).convert("RGB")
        frames.append(frame.resize((frame.width * 3 // 4, frame.height * 3 // 4)))
    page.mouse.up()
    palette = frames[14].quantize(255, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(IMAGES / "drag.gif", save_all=True, append_images=rest, duration=110, loop=0)


def whole_page(page: Page, name: str, picture: str) -> None:
    go_to(page, name)
    page.locator(".js-plotly-plot .legend").last.wait_for()
    page.mouse.move(0, 0)
    settle(page)
    page.screenshot(path=IMAGES / f"{picture}.png")


def study_figure(page: Page, study: str) -> None:
    page.set_viewport_size({"width": 1200, "height": 2400})
    page.get_by_role("link", name="Experiment").click()
    page.get_by_text("Open a study CSV").click()
    page.locator("input[type=file]").set_input_files(study)
    enter(page, "Rows n of that study. The file does not say, and the shares depend on it", 512)
    page.locator(".st-key-file_figures .legend").nth(3).wait_for()
    settle(page)
    page.locator(".st-key-file_figures").screenshot(path=IMAGES / "study.png")


def figures_of_the_examples() -> None:
    """Run the manual's commands, and keep each figure that their page shows."""
    for page in PAGES:
        with TemporaryDirectory() as folder, chdir(folder):
            link_the_data(Path(folder))
            run_page(page)
            for figure in Path(folder).glob("*.png"):
                if f"images/{figure.name}" in page.read_text("utf-8"):
                    shutil.copy(figure, IMAGES)


def main() -> None:
    IMAGES.mkdir(exist_ok=True)
    figures_of_the_examples()
    with app_server() as (url, _), chromium() as browser:
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(url)
        settle(page)
        page.locator(".handle").first.wait_for()
        page.screenshot(path=IMAGES / "door.png")
        drag_animation(page)
        for name in ("Simulate", "Bounds", "Signal"):
            whole_page(page, name, name.lower())
        go_to(page, "Data")
        upload(page, "plate.csv", (FAULTS / "plate.csv").read_bytes())
        whole_page(page, "Fit", "fit")
        go_to(page, "Data")
        page.locator(".plate").screenshot(path=IMAGES / "plate.png")
        upload(page, "compounds.csv", (FAULTS / "replicate_column.csv").read_bytes())
        page.set_viewport_size({"width": 1366, "height": 1080})
        whole_page(page, "Fit", "question")
        go_to(page, "Data")
        upload(page, "chickwts.csv", (MODELS / "chickwts.csv").read_bytes())
        page.set_viewport_size({"width": 1366, "height": 900})
        whole_page(page, "Fit", "treatments")
        for study in sys.argv[1:]:
            study_figure(page, study)


if __name__ == "__main__":
    main()
