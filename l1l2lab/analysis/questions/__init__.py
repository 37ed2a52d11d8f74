"""What can be asked of an analysis."""
