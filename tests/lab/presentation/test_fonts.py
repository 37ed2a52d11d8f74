"""A font that is installed on the app's advice must count."""

import os
import subprocess
import sys

import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen

from tests.support import ROOT

RARE = 0x2B740
# For each line of input, this draws a figure and says whether it has boxes, and the new font.
DRAW = f"""
import sys, pathlib, pandas, l1l2lab
frame = pandas.DataFrame({{chr({RARE}): range(6), "y": [1, 2.2, 2.9, 4.1, 5, 6.1]}})
for _ in sys.stdin:
    summary = l1l2lab.fit(frame, figure="a.pdf", time_limit=0.01).summary()
    print("shows boxes" in summary, b"Newcomer" in pathlib.Path("a.pdf").read_bytes(), flush=True)
"""


def write_font(path):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    pen.lineTo((400, 700))
    pen.lineTo((800, 0))
    pen.closePath()
    glyphs = {".notdef": TTGlyphPen(None).glyph(), "rare": pen.glyph()}
    font = FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder(list(glyphs))
    font.setupCharacterMap({RARE: "rare"})
    font.setupGlyf(glyphs)
    font.setupHorizontalMetrics(dict.fromkeys(glyphs, (800, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Newcomer", "styleName": "Regular", "psName": "Newcomer"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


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
