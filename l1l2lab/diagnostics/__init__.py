"""Whether the model suits the data, and which edit of it would suit them better."""
