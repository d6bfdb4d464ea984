"""Keeping, picking and editing sites on the map."""
