"""The document as text, as JSON and as an HTML report."""
