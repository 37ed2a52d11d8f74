"""The explanation of a table: what experiment it is, and which shape, groups and noise win."""
