"""Kinetic runs that are made from known constants."""

import numpy as np
import pandas as pd

import l1l2lab

KM, VMAX, EC50 = 20.0, 0.01, 3.0
SUBSTRATE = [0, 2.5, 5, 10, 20, 40, 80, 160]
DOSES = [0, 0.3, 1, 2, 4, 8, 1000, 3000]


def fit(data, **options):
    return l1l2lab.fit(data, time_limit=0.01, **options)


def wells(rows="AB"):
    return {f"{row}{j + 1}": j for row in rows for j in range(8)}


def enzyme_run(seed=0):
    """Wells side by side. The traces are straight for ten minutes, and then level off."""
    random, minutes = np.random.default_rng(seed), np.arange(31.0)
    used = np.minimum(minutes, 10 + 0.2 * (minutes - 10))
    traces = {
        well: 0.05 + VMAX * SUBSTRATE[j] / (KM + SUBSTRATE[j]) * used + random.normal(0, 5e-4, 31)
        for well, j in wells().items()
    }
    return pd.DataFrame({"Time (min)": minutes, **traces})


def layout(amounts, unit=""):
    cells = ",".join(f"{amount:g} {unit}".strip() for amount in amounts)
    rows = [f"{row},{cells if row in 'AB' else ',' * 7},,,," for row in "ABCDEFGH"]
    return "\n".join(["," + ",".join(map(str, range(1, 13))), *rows]).encode()


def gompertz(hours, height, rate, midpoint):
    return 0.05 + height * np.exp(-np.exp(-rate * (hours - midpoint)))


def growth_run(seed=0):
    """One row a reading. The greatest rate is 0.2 / (1 + (dose / EC50)²), and nil at the top."""
    random, hours = np.random.default_rng(seed), np.arange(25.0)
    parts = []
    for well, j in wells().items():
        height = 0.2 * np.e / 0.5 / (1 + (DOSES[j] / EC50) ** 2)
        od = gompertz(hours, height, 0.5, 8) + random.normal(0, 0.004, 25)
        parts.append(pd.DataFrame({"well": well, "dose": DOSES[j], "time": hours, "od": od}))
    return pd.concat(parts, ignore_index=True)


def named(result):
    found = result.to_dict()
    return dict(zip(found["terms"], found["coef"]["l1l2"], strict=True))
