"""Lessons, examples and demonstrations."""
