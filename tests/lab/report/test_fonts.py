"""A font that is installed on the app's advice must count, and its letters must show."""

import os
import shutil
import subprocess
import sys
from io import BytesIO

import numpy as np
import pandas as pd
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.t2CharStringPen import T2CharStringPen
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTCollection, TTFont
from matplotlib.font_manager import fontManager
from PIL import Image

import l1l2lab
from l1l2lab.report.figures.fonts import font_note
from tests.support import ROOT, missing_tool

RARE = 0x2B740
# For each line of input, this draws a figure and says whether it has boxes, and the new font.
DRAW = f"""
import sys, pathlib, pandas, l1l2lab
frame = pandas.DataFrame({{chr({RARE}): range(6), "y": [1, 2.2, 2.9, 4.1, 5, 6.1]}})
for _ in sys.stdin:
    summary = l1l2lab.fit(frame, figure="a.pdf", time_limit=0.01).summary()
    print("shows boxes" in summary, b"Newcomer" in pathlib.Path("a.pdf").read_bytes(), flush=True)
"""


def write_font(path, letter=RARE, name="Newcomer", is_truetype=True):
    """Write a font whose one letter is a solid triangle. A .ttc is a collection of that font."""

    def new_pen():
        return TTGlyphPen(None) if is_truetype else T2CharStringPen(800, None)

    pen = new_pen()
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    glyphs = {".notdef": new_pen(), "rare": pen}
    font = FontBuilder(1000, isTTF=is_truetype)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({letter: "rare"})
    if is_truetype:
        font.setupGlyf({key: each.glyph() for key, each in glyphs.items()})
    else:
        font.setupCFF(name, {}, {key: each.getCharString() for key, each in glyphs.items()}, {})
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (800, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": name, "styleName": "Regular", "psName": name})
    font.setupOS2()
    font.setupPost()
    font.save(path)
    if path.suffix == ".ttc":
        collection = TTCollection()
        collection.fonts = [TTFont(BytesIO(path.read_bytes()))]
        collection.save(path)


def assert_title_shows_in_ghostscript(title, folder):
    """Compare the ink of the x axis's title with that in the PNG, and return the PDF."""
    if not shutil.which("gs"):
        missing_tool("Ghostscript is not installed")
    frame = pd.DataFrame({"x": range(6), "y": [1, 2.2, 2.9, 4.1, 5, 6.1]})
    result = l1l2lab.fit(frame, x_title=title, legend="none", time_limit=0.01)
    if font_note(result._fits):
        pytest.skip("no installed font has these letters")
    for kind in ("pdf", "png", "svg"):
        result.figure(folder / f"a.{kind}")
    # Ghostscript thickens thin strokes by a pixel, which matters little on a finer grid.
    command = ["gs", "-q", "-sDEVICE=pnggray", "-r1200", "-dDownScaleFactor=4", "-ogs.png", "a.pdf"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True)
    ink = [
        (np.asarray(Image.open(folder / name).convert("L"))[-55:] < 128).sum()
        for name in ("gs.png", "a.png")
    ]
    assert ink[1] > 1000 and ink[0] == pytest.approx(ink[1], rel=0.25)
    assert "error" not in run.stdout + run.stderr
    assert title in (folder / "a.svg").read_text("utf-8")
    return (folder / "a.pdf").read_bytes()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("letter", "files", "is_editable"),
    [
        (0xF5001, {"a.otf": False}, False),
        (0xF5002, {"a.ttc": False}, False),
        (0xF5003, {"a.ttc": True}, True),
        (0xF5004, {"a.otf": False, "b.ttf": True}, True),
    ],
)
def test_a_pdf_shows_the_letters_of_any_kind_of_font(
    letter, files, is_editable, tmp_path, monkeypatch
):
    monkeypatch.setattr(fontManager, "ttflist", list(fontManager.ttflist))
    for name, is_truetype in files.items():
        write_font(tmp_path / name, letter, f"Font{letter}{name[0]}", is_truetype)
        fontManager.addfont(tmp_path / name)
    pdf = assert_title_shows_in_ghostscript(8 * chr(letter), tmp_path)
    assert (b"/Type3" not in pdf) == is_editable


@pytest.mark.slow
def test_a_pdf_shows_chinese_japanese_and_korean_in_an_installed_font(tmp_path):
    assert_title_shows_in_ghostscript("濃度\u3000のうど농도吸光度", tmp_path)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="other systems keep a user's fonts elsewhere")
def test_a_new_font_counts_in_a_running_process_and_in_the_next(tmp_path):
    (fonts := tmp_path / "fonts").mkdir()
    env = {"XDG_DATA_HOME": tmp_path, "MPLCONFIGDIR": tmp_path / "lists", "PYTHONPATH": ROOT}
    options = {"cwd": tmp_path, "env": os.environ | env, "text": True, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", DRAW]
    with subprocess.Popen(command, stdin=subprocess.PIPE, **options) as process:

        def draw():
            print(file=process.stdin, flush=True)
            return process.stdout.readline().strip()

        assert draw() == "True False"
        (fonts / "new.ttf").write_bytes(b"half of a font")
        assert draw() == "True False"
        write_font(fonts / "new.ttf")
        assert draw() == "False True"
    assert "Newcomer" not in next((tmp_path / "lists").glob("fontlist*.json")).read_text()
    assert subprocess.run(command, input="\n", **options).stdout.strip() == "False True"
