"""From a table and a specification to the fits."""
