"""Which of the scenarios of TR 38.901 a survey was made in."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, group_rows
from ...base.log import Log
from ...measurements.traces import Traces, trace_columns
from ...paths.needs import Needs
from ...paths.paths import Paths
from ...paths.scene import Scene
from ...sites.site import Transmitter

# Each is the name of a preset, after "3gpp-".
SCENARIOS = {
    "uma": "UMa (urban macrocell)",
    "umi": "UMi (street microcell)",
    "inh": "InH (indoor office)",
    "rma": "RMa (rural macrocell)",
}
_RURAL_BUILT_SHARE = 0.05
_LOWEST_RURAL_MAST_M = 10.0  # where RMa's range starts
_HIGHEST_MICROCELL_M = 15.0  # the standard's masts are 10 m high in UMi, and 25 m in UMa
_SAMPLED_LINKS, _SAMPLED_CELLS = 300, 1_000_000


class Scenario(NamedTuple):
    name: str
    reason: str
    other_share: float = 0.0  # of the masts, that are of another scenario


def some_links(traces: Traces) -> Traces:
    return traces.take(np.arange(0, len(traces.survey), len(traces.survey) // _SAMPLED_LINKS + 1))


def scenario_of(traces: Traces, log: Log) -> Scenario:
    """That of most masts, from each one's height and the buildings in the area of its links."""
    if traces.is_floor_plan:
        return Scenario("inh", "the map is a floor plan")

    def buildings(paths: Paths, tx: Transmitter) -> dict[str, Array]:
        return dict(zip(("built", "roofs_m"), paths.scene.derived(_buildings)))

    some = some_links(traces)
    values = np.array([some.tx_height_m, *trace_columns(some, Needs(), buildings, log).values()])
    masts = np.array([np.median(values[:, rows], axis=1) for rows in group_rows(some.mast).values()])
    names = np.array([_outdoors(*mast) for mast in masts])
    name = max(SCENARIOS, key=list(names).count)
    mast_m, built, roofs_m = np.median(masts[names == name], axis=0)
    roofs = f", with roofs about {roofs_m:.0f} m high" if roofs_m else ""
    reason = f"the antennas are about {mast_m:.0f} m high, and buildings cover {built:.0%} of the area{roofs}"
    return Scenario(name, reason, float(np.mean(names != name)))


def _outdoors(mast_m: float, built_share: float, roofs_m: float) -> str:
    if built_share < _RURAL_BUILT_SHARE and mast_m >= _LOWEST_RURAL_MAST_M:
        return "rma"
    return "uma" if mast_m > max(roofs_m, _HIGHEST_MICROCELL_M) else "umi"


def _buildings(scene: Scene) -> tuple[float, float]:
    """The fraction of the scene that is built on, and the median height of that."""
    if scene.solid_m is None:
        return 0.0, 0.0
    step = int(np.sqrt(scene.solid_m.size / _SAMPLED_CELLS)) + 1
    heights_m = scene.solid_m[::step, ::step]
    is_built = heights_m > 0
    return float(is_built.mean()), float(np.median(heights_m[is_built])) if is_built.any() else 0.0
