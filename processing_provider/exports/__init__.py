"""Styled maps as files for people who have no QGIS."""
