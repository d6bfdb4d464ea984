"""The algorithms that make region maps."""
