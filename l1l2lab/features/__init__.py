"""What is worked out from the fits. Each feature has its numbers and its sections."""
