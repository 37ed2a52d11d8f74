"""Tests of what the intervals and the outlier test assume."""
