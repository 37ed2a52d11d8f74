"""A standard curve, and the readings that are to be read off it."""
