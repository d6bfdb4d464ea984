"""What the bare ground does to a path: its horizons from both ends, and the straight line that fits it best."""

from .measure import MAX_NODE_SPACING_M, ground_horizon_slope, over_ground
from .scan import Horizons, HorizonScan

__all__ = ["MAX_NODE_SPACING_M", "HorizonScan", "Horizons", "ground_horizon_slope", "over_ground"]
