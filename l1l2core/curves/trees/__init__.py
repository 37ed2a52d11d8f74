"""A formula as a tree: reading it, differentiating it, and working it out."""
