"""Seeded data and the paper's experiment."""
