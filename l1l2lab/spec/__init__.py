"""The specification: all that determines a result, besides the table."""
