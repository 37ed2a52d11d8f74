import numpy as np
import pandas as pd

from benchmarks.courses import culture

HOURS = np.arange(0, 24, 1 / 3)


def cultures(hours=HOURS, kind="Baranyi", blank="Blank"):
    """WT grows at 0.7 an hour after a lag of 3, and the mutant at 0.5 after 2."""
    cells = {
        "WT": culture(kind, hours, 0.7, 3, 0.02, 1.0),
        "mutant": culture(kind, hours, 0.5, 2, 0.02, 0.7),
        blank: 0 * hours,
    }
    random = np.random.default_rng(0)
    readings = {name: random.normal(each + 0.06, 0.003) for name, each in cells.items()}
    return pd.DataFrame({"Time (h)": hours} | readings).round(4)
