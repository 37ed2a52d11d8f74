"""Adjusted means and all their differences, beside statsmodels with marginaleffects."""

from functools import partial

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from marginaleffects import avg_comparisons, avg_predictions

import l1l2lab
from l1l2lab.features.effects.values import effects

from .common import best_time, milliseconds, print_row


def _table(n: int) -> pd.DataFrame:
    random = np.random.default_rng(0)
    codes, age = random.integers(0, 5, n), random.normal(40, 8, n)
    gain = codes + 0.2 * age + random.normal(size=n)
    return pd.DataFrame(
        {"diet": pd.Categorical(np.array(list("ABCDE"))[codes]), "age": age, "gain": gain}
    )


def _ours(table: pd.DataFrame, **options: float) -> list[float]:
    result = l1l2lab.fit(table, y="gain", x=["diet", "age"], **options)  # type: ignore[arg-type]
    return [each.value for each in effects(result._fits.first) if each.kind == "mean"]


def _peer(table: pd.DataFrame) -> list[float]:
    fit = smf.ols("gain ~ diet + age", table).fit()
    avg_comparisons(fit, variables={"diet": "pairwise"})
    return avg_predictions(fit, variables="diet", by="diet")["estimate"].to_list()


def main() -> None:
    print_row(["rows", "automatic (ms)", "plain (ms)", "peer (ms)"], header=True)
    for n in (200, 100_000):
        table = _table(n)
        np.testing.assert_allclose(_ours(table, auto=False, sigma=1e9), _peer(table))
        works = partial(_ours, table), partial(_ours, table, auto=False), partial(_peer, table)
        print_row([f"{n:,}", *(milliseconds(best_time(work)[0]) for work in works)])


if __name__ == "__main__":
    main()
