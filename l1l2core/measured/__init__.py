"""Measurements with error bars in x and in y, and the comparison of two methods."""
