"""Small tables of plain cells."""
