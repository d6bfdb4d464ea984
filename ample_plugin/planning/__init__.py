"""Whole networks: who is covered, by which sector and how surely, and where the next site should go."""
