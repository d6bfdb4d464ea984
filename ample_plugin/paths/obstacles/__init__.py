"""Roofs and trees anywhere on a path, measured against its direct ray. Every figure is the same from either end."""

from .edges import MAX_BIN_M, Obstacles, intrusion_of
from .measure import default_heights_m, obstacles_of, share_over

__all__ = ["MAX_BIN_M", "Obstacles", "default_heights_m", "intrusion_of", "obstacles_of", "share_over"]
