"""Fits that start from a preset: the family `tuned`, and the candidates of `auto` that borrow from `general`."""
