"""Speed and memory of an `ample-3d` heatmap with terrain, against the published model on the same maps."""

from __future__ import annotations

from functools import partial

from ..ample_plugin.calibration.families.ample_3d import BUILDINGS, FOLIAGE, INDOOR, TERRAIN
from ..ample_plugin.models.model import Model
from ..ample_plugin.models.model_file import save_model
from ..ample_plugin.models.parts.part import Coefficient
from ..ample_plugin.models.parts.weighted_sum import WeightedSum
from .heatmap import heatmap_parameters
from .support.city import write_ground
from .support.harness import best_time_s, peak_memory_mb, report, run, scratch

_SIDE_CELLS = 4000


def write_model() -> str:
    """Every term that a calibration on this city would have, with a branch for LOS and one for NLOS."""
    # A coefficient of 0 would be skipped.
    values = {prior.terms[0]: prior.mean or -prior.sd for prior in (*BUILDINGS, INDOOR, FOLIAGE, *TERRAIN)}
    values.update({"log_distance_3d": 3, "log_frequency": 2, "depression": 10, "class_share:water": -1})
    branches = tuple(
        WeightedSum(
            condition=condition,
            coefficients={term: Coefficient(value) for term, value in {**values, "intercept": constant_db}.items()},
        )
        for condition, constant_db in (("los", 20), ("nlos", 21))
    )
    path = scratch() / "ample-3d.json"
    save_model(Model("priors", "ample-3d", parts=branches), path)
    return str(path)


def main() -> None:
    flat = heatmap_parameters(_SIDE_CELLS)
    published = {**flat, "TERRAIN": str(write_ground(_SIDE_CELLS))}
    own = {**published, "PRESET": None, "MODEL": write_model()}
    flat_s, published_s, own_s = (best_time_s(partial(run, "pathloss", **given)) for given in (flat, published, own))
    report("pathloss uma with terrain, 4,000 x 4,000 cells", published_s, "s")
    report("ample-3d with terrain / uma with terrain", own_s / published_s, "x", at_most=3)
    report("ample-3d with terrain / uma on flat ground", own_s / flat_s, "x")
    report("ample-3d with terrain, memory", peak_memory_mb("pathloss", **own), "MB")
