"""Cells to columns."""
