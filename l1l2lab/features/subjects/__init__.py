"""The answer across independent experiments or subjects."""
