"""The contest of shapes: each rival is fitted to the same rows, and scored."""
