"""The sections that every analysis has. Those of a feature are in its own folder."""
