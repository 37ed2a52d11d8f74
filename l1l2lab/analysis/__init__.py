"""A table and settings become one analysis."""
