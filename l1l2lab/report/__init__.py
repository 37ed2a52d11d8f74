"""The fits as people read them: one document, and what draws it."""
