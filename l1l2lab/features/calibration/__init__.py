"""Reading unknowns off a standard curve."""
