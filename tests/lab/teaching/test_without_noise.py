"""The demonstrations still show something where the data have no noise."""

from dataclasses import replace

import numpy as np
import pytest

from l1l2lab.features.guarantees.attack_trials import attack_trials
from l1l2lab.features.guarantees.figures import attack_figures
from l1l2lab.models.analysis import analyse
from l1l2lab.teaching import datasets
from l1l2lab.teaching.algorithm_steps import race, why_it_stands_still


def analysed(noise, sigma=None):
    injection = replace(datasets.FIRST_INJECTION, noise=noise)
    table, spec = datasets.generated(datasets.FIRST_RECIPE, injection)
    return analyse(table, replace(spec, sigma=sigma))


@pytest.mark.parametrize("noise", [0.0, 2.0])
def test_break_it_draws_every_fit_and_the_bound_inside_its_chart(noise):
    survived, *_, broken = attack_figures(attack_trials(analysed(noise)))
    lines = {trace.name: trace.y for trace in survived.data}
    assert lines.keys() == {"ℓ1□ℓ2", "ℓ1", "Least squares", "Proven bound for ℓ1"}
    assert (lines["ℓ1"] <= lines["Proven bound for ℓ1"]).all()
    axis = survived.layout.yaxis
    ticks = dict(zip(axis.tickvals, axis.ticktext, strict=True))
    assert (ticks.get(lines["ℓ1"][-1]) == "0") == (noise == 0)
    heights = np.log10(np.concatenate([trace.y for trace in (*survived.data, *broken.data)]))
    assert axis.range[0] < heights.min() and heights.max() < axis.range[1]


@pytest.mark.parametrize(
    ("noise", "sigma", "words"),
    [(0.0, None, "σ is nearly 0"), (2.0, 1e-4, "σ is small"), (2.0, 1e3, "the answer already")],
)
def test_algorithm_1_says_why_it_gets_nowhere(noise, sigma, words):
    analysis = analysed(noise, sigma)
    assert words in why_it_stands_still(analysis, race(analysis, 1.0, 1.0))


def test_with_a_larger_sigma_it_converges_and_says_nothing():
    analysis = analysed(0.0, 1.0)
    found = race(analysis, 1.0, 1.0)
    assert found.run.converged and why_it_stands_still(analysis, found) == ""
