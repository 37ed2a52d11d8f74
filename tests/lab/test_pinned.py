"""The whole JSON of varied analyses stays as it is."""

import json

import pytest

from tests.lab.pinned import COMMANDS, PINNED, json_of
from tests.lab.support import differences


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_the_json_is_as_it_was_pinned(name):
    pinned = json.loads((PINNED / f"{name}.json").read_text("utf-8"))
    assert list(differences(json_of(name), pinned, tolerance=1e-5)) == []
