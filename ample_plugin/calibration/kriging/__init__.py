"""Corrections near the measurements, from the errors that a fit leaves there."""
