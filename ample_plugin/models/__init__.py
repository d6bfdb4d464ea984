"""Models as lists of parts, and the model file."""
