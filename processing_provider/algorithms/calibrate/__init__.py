"""The algorithms that work on measurements."""
