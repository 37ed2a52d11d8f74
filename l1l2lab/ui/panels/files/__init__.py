"""The panels that take a file in, and show how it was read."""
