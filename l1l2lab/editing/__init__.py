"""Changing a specification, and finding the part of it that applies."""
