"""The MM solver."""
