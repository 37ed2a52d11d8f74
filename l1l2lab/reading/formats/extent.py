"""How far a sheet's cells reach. Opening it lays out that whole rectangle, so this comes first."""

from collections.abc import Iterable
from dataclasses import dataclass

from l1l2core import InputError

from ..limits import limit
from ..places import cell_name
from .grid import enforce_size

# A rectangle of up to so many cells is laid out in a moment, however few of them are filled.
_CHEAP_CELLS = 4_000_000
_SPARSE_SHARE = 0.01


@dataclass
class Extent:
    """The rectangle from A1, its count of `filled` cells, and the one of them farthest out."""

    rows: int = 0
    columns: int = 0
    filled: int = 0
    farthest: tuple[int, int] = (0, 0)

    @classmethod
    def of(cls, cells: Iterable[tuple[int, int]]) -> "Extent":
        extent = cls()
        for cell in cells:
            extent.add(cell)
        return extent

    def add(self, cell: tuple[int, int], count: int = 1) -> None:
        """Count a filled cell, or a run of them that ends there."""
        self.rows, self.columns = max(self.rows, cell[0] + 1), max(self.columns, cell[1] + 1)
        self.filled += count
        self.farthest = max(self.farthest, cell, key=lambda at: (at[0] + 1) * (at[1] + 1))
        if count > 1:  # A few bytes can stand for any number of cells.
            enforce_size(self.filled, 0)

    @property
    def cells(self) -> int:
        return self.rows * self.columns

    @property
    def is_sparse(self) -> bool:
        return self.cells > _CHEAP_CELLS and self.filled < _SPARSE_SHARE * self.cells

    def require_bearable(self, sheet: str, allows_far_cells: bool) -> None:
        if self.is_sparse and not allows_far_cells:
            row, column = self.farthest
            remedy = "Delete it"
            if self.cells <= limit("MAX_CELLS") and self.columns <= limit("MAX_COLUMNS"):
                remedy += ", or choose to read far cells (--far-cells)"
            raise InputError(
                f"Cell {cell_name(row + 1, column)} of “{sheet}” holds something far from all the "
                f"other cells. {remedy}."
            )
        enforce_size(self.cells, self.columns)
