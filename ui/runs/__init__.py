"""Running the algorithms in the background, and keeping their results."""
