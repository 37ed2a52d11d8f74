"""The exact ℓ1 solver."""
