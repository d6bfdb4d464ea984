"""A sweep in bounded memory: the circle is cut like a pie, and each slice reads the maps that it needs."""
