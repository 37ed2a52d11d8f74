"""The third stage of an analysis, in one class for each kind of model."""
