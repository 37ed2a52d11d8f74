"""The design of the experiment, and the ranking of the shapes."""
