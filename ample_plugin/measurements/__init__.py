"""Measurements, from a logger's file to a survey whose paths are traced."""
