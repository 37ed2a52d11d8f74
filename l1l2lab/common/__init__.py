"""What every layer needs: cached stages, progress, and numbers as words."""
