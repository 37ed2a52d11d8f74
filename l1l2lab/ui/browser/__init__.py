"""JavaScript and CSS, and their wrappers."""
