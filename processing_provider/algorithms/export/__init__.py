"""Algorithms that make something to hand on."""
