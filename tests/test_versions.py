"""One pinned set of versions is what the app, the tests and the image install."""

import logging
import warnings
from importlib.metadata import distributions

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support import ROOT


def requirements(name):
    lines = (ROOT / name).read_text().splitlines()
    found = [Requirement(line) for line in lines if line and not line.startswith("#")]
    applying = [each for each in found if not each.marker or each.marker.evaluate()]
    return {canonicalize_name(each.name): each.specifier for each in applying}


PINS = {name: str(pin).removeprefix("==") for name, pin in requirements("constraints.txt").items()}


def test_each_requirement_is_pinned_within_its_range():
    ranges = requirements("requirements.txt")
    assert [name for name, permitted in ranges.items() if PINS[name] not in permitted] == []


def test_these_tests_run_on_the_pinned_versions():
    installed = {canonicalize_name(each.name): each.version for each in distributions()}
    assert {
        name: version for name, version in installed.items() if PINS.get(name, version) != version
    } == {}


def test_the_image_takes_the_pins_and_no_way_to_run_it_permits_swap():
    assert "-r requirements.txt -c constraints.txt" in (ROOT / "Dockerfile").read_text()
    assert "!constraints.txt" in (ROOT / ".dockerignore").read_text()
    assert "mem_limit: 4g\n    memswap_limit: 4g" in (ROOT / "compose.yaml").read_text()
    manual = (ROOT / "docs" / "hosting.md").read_text("utf-8").splitlines()
    commands = [line for line in manual if line.startswith("docker run")]
    assert commands and all("--memory 4g --memory-swap 4g" in line for line in commands)


def test_a_deprecation_fails_a_test():
    for kind in (DeprecationWarning, PendingDeprecationWarning, FutureWarning):
        with pytest.raises(kind):
            warnings.warn("old", kind, stacklevel=1)
    with pytest.raises(DeprecationWarning):
        logging.getLogger("streamlit.deprecation_util").warning("old")
