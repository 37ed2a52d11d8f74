"""Choosing an explanation: the design first, then shape, groups and noise on one score."""
