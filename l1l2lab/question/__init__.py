"""What a table asks for: the default response, predictors and groups."""
