"""Installed by pip from a wheel or a git URL, the examples and the app run outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest
from playwright.sync_api import expect

import l1l2lab
from tests.browser.harness import app_server
from tests.manual import SCRIPTS
from tests.support import ROOT

_ALL_SCRIPTS = """
import runpy, sys, l1l2lab
print(l1l2lab.__file__)
for script in sys.argv[1:]:
    runpy.run_path(script, run_name="__main__")
"""


def run(*command, **options):
    return subprocess.run(command, check=True, capture_output=True, text=True, **options).stdout


def wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    """The files as they are now, committed to a new repository. The checkout may have none."""
    source = folder / "source"
    unwanted = shutil.ignore_patterns(".venv*", ".git", "*_cache", "__pycache__", "tests", "docs")
    shutil.copytree(ROOT, source, ignore=unwanted)
    git = "git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"
    for words in (["init"], ["add", "."], ["commit", "-m", "All files"]):
        run(*git, *words)
    return f"git+{source.as_uri()}"


@pytest.mark.parametrize("made", [wheel, git_url], ids=lambda made: made.__name__)
def test_the_examples_and_the_app_run_where_pip_has_put_them(made, visit, tmp_path):
    site = tmp_path / "site"
    offline = "--no-deps", "--no-build-isolation", "--no-index"
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, made(tmp_path))
    examples = shutil.copytree(ROOT / "examples", tmp_path / "examples")
    scripts = [examples / each.name for each in SCRIPTS]
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    printed = run(sys.executable, "-c", _ALL_SCRIPTS, *scripts, **outside)
    assert printed.startswith(str(site)) and "CO2 rises" in printed
    assert run(site / "bin" / "l1l2", "--version", **outside).strip() == l1l2lab.__version__
    command = site / "bin" / "l1l2", "app", "--port"
    with app_server(command, tmp_path, PYTHONPATH=str(site)) as (url, _):
        page = visit(f"{url}/Fit")
        expect(page.locator(".notice.headline")).to_be_visible()
        expect(page.locator(".version")).to_contain_text(l1l2lab.__version__)
