"""The size of the noise, and the step in which a response was recorded."""
