"""How reading grows with a plate's wells and readings, beside pandas splitting the text."""

import io

import numpy as np
import pandas as pd

from l1l2lab.reading.plates.finding import LETTERS, SIZES
from l1l2lab.reading.reader import read_table

from .common import best_time, milliseconds, print_row


def _grid(title: str, cells: np.ndarray) -> list[str]:
    head = ",".join(["", *map(str, range(1, cells.shape[1] + 1))])
    return [title, head, *(",".join([LETTERS[i], *row]) for i, row in enumerate(cells)), ""]


def export(columns: int, readings: int, over_time: bool = False) -> bytes:
    """Return a plate that was read so many times, with a layout unless it is `over_time`."""
    random, size = np.random.default_rng(0), (SIZES[columns], columns)
    names = np.char.add("sample ", np.arange(size[0] * columns).astype(str)).reshape(size)
    names[:8, 0] = (1000 / 2.0 ** np.arange(8)).astype(str)
    lines = [] if over_time else _grid("Layout", names)
    for k in range(readings):
        title = f"Time {k + 1} ({k // 60}:{k % 60:02}:00)" if over_time else f"{400 + k} nm"
        lines += _grid(title, np.char.mod("%.4f", random.uniform(0.1, 3, size)))
    return "\n".join(lines).encode()


def _measure(columns: int, readings: int, over_time: bool = False) -> None:
    content, wells = export(columns, readings, over_time), SIZES[columns] * columns
    ours, reading = best_time(lambda: read_table(content, "plate"))
    assert len(reading.table.rows) == wells * readings
    peer = best_time(lambda: pd.read_csv(io.BytesIO(content), names=range(columns + 1), dtype=str))
    kind = "times" if over_time else "wavelengths"
    each = f"{1e6 * ours / (wells * readings):.0f}"
    print_row([f"{wells:,}", f"{readings} {kind}", milliseconds(ours), each, milliseconds(peer[0])])


def main() -> None:
    print_row(["wells", "readings", "ours (ms)", "µs a value", "pandas (ms)"], header=True)
    for columns in (12, 24, 48):
        _measure(columns, 1)
    for over_time in (False, True):
        for readings in (20, 200):
            _measure(12, readings, over_time)


if __name__ == "__main__":
    main()
