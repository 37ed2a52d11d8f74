"""Tables of treatments for the tests, and their results."""

import numpy as np
import pandas as pd

import l1l2lab
from l1l2lab.features.effects.values import effects

LEAST_SQUARES = {"sigma": 1e9, "auto": False, "time_limit": 0.01}


def trial(seed=0, n=90):
    """Two unbalanced factors that interact, and a covariate."""
    random = np.random.default_rng(seed)
    cells = np.append(np.arange(12) % 6, random.integers(0, 6, n - 12))
    diet, sex, age = cells % 3, cells // 3, random.normal(40, 8, n)
    gain = 2.0 * diet + 1.5 * sex * (diet == 2) + 0.2 * age + random.normal(size=n)
    names = {"diet": np.array(["A", "B", "C"])[diet], "sex": np.array(["F", "M"])[sex]}
    return pd.DataFrame(names | {"age": age, "gain": gain})


def effects_of(table, **options):
    return effects(l1l2lab.fit(table, **options)._fits.first)


def find(entries, **wanted):
    (found,) = (each for each in entries if all(each[key] == wanted[key] for key in wanted))
    return found
