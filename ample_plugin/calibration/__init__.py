"""Fitting a model to a survey, and validating it."""
