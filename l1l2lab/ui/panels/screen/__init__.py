"""The panels of a screen: its table, its small panels or plate, and its controls."""
