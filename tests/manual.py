"""The blocks of code in the manual, and the way to run each."""

import re
import runpy
import subprocess
from contextlib import redirect_stdout
from io import StringIO

from l1l2lab.commands.cli import main
from tests.support import ROOT

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "examples" / "README.md"]
PAGES += sorted((ROOT / "docs").glob("*.md"))
SCRIPTS = sorted((ROOT / "examples").glob("*.py"))
# These set up a machine or serve until they are stopped, so other tests run them or their like.
RUN_ELSEWHERE = {
    "make test": (".ci/run", "make test"),
    "make run": ("Makefile", "l1l2 app"),
    "pip install .": ("tests/browser/test_installing.py", '"pip", "install"'),
    "l1l2 app": ("tests/browser/harness.py", '"l1l2lab", "app"'),
    "docker build": ("tests/browser/engines.py", '"docker", "build"'),
    "docker run": ("tests/browser/engines.py", '"docker", "run"'),
    "docker compose up": ("tests/browser/engines.py", "compose.yaml"),
}


def blocks_in(page):
    """Each block's language and its text."""
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def link_the_data(folder):
    """Give an empty folder the data of a checkout."""
    for name in ("examples", "l1l2lab"):
        (folder / name).symlink_to(ROOT / name)


def run_page(page):
    """Run the blocks in order. A block of text must be in what the one before it has printed."""
    printed, names = "", {}
    for language, text in blocks_in(page):
        if language == "text":
            assert_shown(text, printed)
        elif language == "csv":
            assert_shown(text, "\n".join(path.read_text("utf-8-sig") for path in _tables()))
        else:
            with redirect_stdout(StringIO()) as out:
                _RUNNERS[language](text, names)
            printed = out.getvalue()


def assert_shown(text, printed):
    """Spaces and the breaks of lines are free, and “…” stands for anything."""
    rest = " ".join(printed.split())
    for wanted in filter(None, (" ".join(part.split()) for part in text.split("…"))):
        _, found, rest = rest.partition(wanted)
        assert found, f"“{wanted}” is not in:\n{printed[:3000]}"


def _tables():
    return [*(ROOT / "examples" / "data").glob("*.csv"), *(ROOT / "l1l2lab").glob("examples/*.csv")]


def _run_commands(text, _):
    for line in filter(str.strip, text.replace("\\\n", " ").splitlines()):
        if known := next((each for each in RUN_ELSEWHERE if line.startswith(each)), None):
            path, words = RUN_ELSEWHERE[known]
            assert words in (ROOT / path).read_text("utf-8")
            continue
        # The shell itself splits the words, and expands any pattern.
        split = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {line}"], text=True)
        program, *words = split.split("\0")[:-1]
        if program == "python":
            runpy.run_path(*words, run_name="__main__")
            continue
        if words[0] == "study":  # One repetition shows that the command works.
            words += ["--reps", "1", "--jobs", "1"] + ([] if "--k" in words else ["--k", "1"])
        assert program == "l1l2" and main(words) == 0, line


_RUNNERS = {"sh": _run_commands, "python": exec}
