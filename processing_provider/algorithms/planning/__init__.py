"""The algorithms that plan a network."""
