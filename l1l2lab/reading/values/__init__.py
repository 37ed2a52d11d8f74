"""Text to numbers, dates and levels."""
