"""Two-digit years, by one rule that does not depend on today's date."""

import numpy as np

from l1l2core.validation import Floats

LATEST_YEAR = 2049


def full_years(years: Floats, century: int | None) -> Floats:
    """The shortest run of years that holds them all, ending in 1950 to 2049.

    `century` places the start of the run instead. `years` are in the order of the file.
    """
    if len(years) == 0:
        return years
    present = np.unique(years)
    gaps = np.diff(present, prepend=present[-1] - 100)
    start = present[gaps.argmax()]
    # A series in order starts where the file does, unless that makes it much longer.
    for series in (years, years[::-1]):
        if (np.diff(series) % 100).sum() < 100 and 2 * gaps[present == series[0]] > gaps.max():
            start = series[0]
            break
    run = start + (years - start) % 100
    return run + (century // 100 * 100 if century else (LATEST_YEAR - run.max()) // 100 * 100)
