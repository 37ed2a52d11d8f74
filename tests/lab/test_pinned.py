"""The whole JSON of varied analyses stays as it is."""

import json

import pytest

from tests.lab.pinned import COMMANDS, PINNED, json_of
from tests.lab.support import differences

# A curve through pure noise has no optimum, so these depend on how the processor rounds.
OF_A_CURVE = ("sigma", "coef", "mm", "shapes")


def without_curves_through_noise(result):
    for group in result.get("groups", {}).values():
        if group.get("curve") and group["responds"] is False:
            group.update(dict.fromkeys(OF_A_CURVE))
    return result


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMANDS)
def test_the_json_is_as_it_was_pinned(name):
    pinned = json.loads((PINNED / f"{name}.json").read_text("utf-8"))
    found, pinned = map(without_curves_through_noise, (json_of(name), pinned))
    assert list(differences(found, pinned, tolerance=1e-5)) == []
