"""The data that a model is fitted to, with the fits that need no σ."""
