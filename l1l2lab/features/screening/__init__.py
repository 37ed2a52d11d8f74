"""One table for many groups."""
