"""Robust fits of curves. They are the best that a search found: nothing here is proven."""
