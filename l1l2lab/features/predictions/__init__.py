"""Predicting the response at new values of the predictors."""
