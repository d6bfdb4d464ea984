"""Calibration of the large-scale parameters."""
