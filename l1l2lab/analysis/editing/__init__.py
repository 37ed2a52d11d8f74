"""The one way to change an analysis, and what gives way when it is changed."""
