"""What a search must read from a typed formula: its scales, its waves, and its plainest fit."""
