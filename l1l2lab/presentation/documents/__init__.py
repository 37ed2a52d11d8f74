"""Whole outputs: text, JSON, HTML and CSV."""
