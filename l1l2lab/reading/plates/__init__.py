"""Plates: grids of wells, and what is in each well."""
