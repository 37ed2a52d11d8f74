"""Made-up screens, for the tests of the table, the page and the figure."""

import numpy as np
import pandas as pd

DOSES = np.repeat(10.0 ** np.arange(-2, 2, 0.5), 2)


def dose_screen(count=12):
    """Every third compound responds, with an EC50 that grows with its number."""
    random, parts = np.random.default_rng(3), []
    for at in range(count):
        y = 100 + 2 * random.normal(size=len(DOSES))
        if at % 3 == 0:
            y -= 80 * DOSES / (DOSES + 0.2 * (1 + at / 3))
        parts.append(pd.DataFrame({"compound": f"drug {at}", "dose": DOSES, "y": y}))
    return pd.concat(parts, ignore_index=True)


def kinetic_plate(rows=16, columns=24):
    """Growth in each well, faster in each later column. The first column holds blanks."""
    random, hours = np.random.default_rng(4), np.arange(0, 24.1, 1.0)
    wells = {"Time (h)": hours}
    for row in "ABCDEFGHIJKLMNOP"[:rows]:
        for column in range(1, columns + 1):
            rate, top = 0.3 + 0.4 * column / columns, random.uniform(0.8, 1.2)
            growth = top / (1 + np.exp(-rate * (hours - 11))) if column > 1 else 0.0
            wells[f"{row}{column}"] = 0.1 + growth + 0.01 * random.normal(size=len(hours))
    return pd.DataFrame(wells).round(4)


def as_file(table):
    return table.to_csv(index=False).encode()
