"""What each predictor does: the means of its levels, their differences, and the slopes."""
