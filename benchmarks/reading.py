"""The reader beside pandas, on the forms that are slow to read."""

import io
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from l1l2lab.question.defaults import default_formula
from l1l2lab.reading.reader import read_table

from .common import best_time, milliseconds, print_row


def _compare(name: str, content: bytes, peer: Callable[[io.BytesIO], object]) -> None:
    ours = best_time(lambda: default_formula(read_table(content, name).table))[0]
    theirs = best_time(lambda: peer(io.BytesIO(content)))[0]
    print_row([name, milliseconds(ours), milliseconds(theirs), f"{ours / theirs:.2f}"])


def main() -> None:
    random = np.random.default_rng(0)

    def numbers(n: int, p: int) -> pd.DataFrame:
        return pd.DataFrame(random.normal(size=(n, p)).round(4)).add_prefix("v")

    print_row(["file", "ours (ms)", "pandas (ms)", "ours / pandas"], header=True)
    numbers(100_000, 5).to_excel(book := io.BytesIO(), index=False, engine="openpyxl")
    _compare("xlsx, 100,000 × 5", book.getvalue(), partial(pd.read_excel, engine="openpyxl"))
    moments = pd.date_range("2020-01-01", periods=200_000, freq="97s")
    for name, form in (("AM/PM", "%m/%d/%Y %I:%M:%S %p"), ("month names", "%d %b %Y %H:%M:%S")):
        content = numbers(200_000, 2).assign(t=moments.strftime(form)).to_csv(index=False).encode()
        _compare(
            f"{name}, 200,000 × 3",
            content,
            partial(pd.read_csv, parse_dates=["t"], date_format=form),
        )
        _compare("the same, pandas leaving the dates as text", content, pd.read_csv)
    for n in (500, 5000):
        _compare(f"CSV, {n:,} × 2,000", numbers(n, 2000).to_csv(index=False).encode(), pd.read_csv)


if __name__ == "__main__":
    main()
