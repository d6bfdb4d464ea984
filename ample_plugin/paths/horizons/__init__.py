"""What the bare ground does to a path: its horizons from both ends, and the straight line that fits it best."""

from .links import link_horizons
from .measure import MAX_NODE_SPACING_M, ground_horizon_slope, over_ground
from .scan import Horizons

__all__ = ["MAX_NODE_SPACING_M", "Horizons", "ground_horizon_slope", "link_horizons", "over_ground"]
