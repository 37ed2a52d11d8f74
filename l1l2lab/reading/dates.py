"""Cells to dates and times, as numbers that a fit can use."""

import re

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from l1l2core.validation import Floats

from .numbers import matches
from .spelling import CLOCK, DATE, YEAR_LAST


class DateCells:
    """`orders` holds the orders of day and month that the cells prove."""

    def __init__(self, cells: pa.Array) -> None:
        self.cells = cells
        dates, clocks = matches(cells, DATE), matches(cells, f"^{CLOCK}$")
        self.is_clock = clocks.sum() > dates.sum()
        self.readable = clocks if self.is_clock else dates
        self._year_last = matches(cells, YEAR_LAST)
        numeric = cells.filter(self._year_last)
        first, second = (
            pc.cast(pc.replace_substring_regex(numeric, YEAR_LAST, group), pa.int64()).to_numpy()
            for group in (r"\1", r"\2")
        )
        proofs = {"day-first": first > 12, "month-first": second > 12}
        self.orders = {order for order, proof in proofs.items() if proof.any()}
        self.doubtful = self._year_last.copy()
        self.doubtful[self._year_last] = (first != second) & (first <= 12) & (second <= 12)

    def settle(self, file_orders: set[str]) -> str | None:
        """The order of day and month; None if truly ambiguous."""
        evidence = self.orders or file_orders
        if len(evidence) == 1:
            return next(iter(evidence))
        return None if evidence or self.doubtful.any() else "day-first"

    def values(self, order: str) -> tuple[Floats, str]:
        """The numbers and their unit."""
        cells = pc.if_else(pa.array(self.readable), self.cells, None)
        if self.is_clock:
            return np.array([_seconds(cell) for cell in cells.to_pylist()]), "seconds since 0:00"
        iso = r"\3-\2-\1\4" if order == "day-first" else r"\3-\1-\2\4"
        for pattern, replacement in (
            (r"^([0-9]{1,2}[-/.][0-9]{1,2}[-/.])(69|[7-9][0-9])($|[ ,T])", r"\119\2\3"),
            (r"^([0-9]{1,2}[-/.][0-9]{1,2}[-/.])([0-9]{2})($|[ ,T])", r"\120\2\3"),
            (YEAR_LAST, iso),
        ):
            if self._year_last.any():
                cells = pc.replace_substring_regex(cells, pattern, replacement)
        text = cells.to_pandas()
        stamps = pd.to_datetime(text, format="ISO8601", errors="coerce", utc=True)
        # The general parser would swap an impossible month with the day, so it never sees one.
        retry = (
            stamps.isna() & text.notna() & ~text.str.match(r"\d{4}[-/.](1[3-9]|[2-9]\d)", na=False)
        )
        seconds = _since_epoch(stamps)
        seconds[retry] = _since_epoch(
            pd.to_datetime(text[retry], format="mixed", errors="coerce", utc=True)
        )
        if np.isnan(seconds).all():
            return seconds, "days"
        origin = np.floor(np.nanmin(seconds) / 86_400)
        return (seconds - origin * 86_400) / 86_400, f"days since {np.datetime64(int(origin), 'D')}"


def _since_epoch(stamps: pd.Series) -> Floats:
    return np.array((stamps - pd.Timestamp(0, unit="s", tz="UTC")).dt.total_seconds(), dtype=float)


def _seconds(cell: str | None) -> float:
    if cell is None:
        return np.nan
    hours, minutes, seconds, *_ = (*map(float, re.findall(r"[0-9.]+", cell.replace(",", "."))), 0.0)
    if cell[-1] in "mM":
        hours = hours % 12 + 12 * (cell[-2] in "pP")
    return 3600 * hours + 60 * minutes + seconds
