"""Versioned formats and their migrations."""
