"""Estimates: the noise scale, standard errors, the outlier test and the checks."""
