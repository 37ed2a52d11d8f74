"""From options, and from the table itself, to settings."""
