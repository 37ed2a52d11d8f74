"""The charts, and the figure for print."""
