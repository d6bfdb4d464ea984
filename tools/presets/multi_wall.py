"""The preset `multi-wall`, from the losses of materials in 3GPP TR 38.901."""

from __future__ import annotations

from ...ample_plugin.models.formulas.entry_loss import partition_loss_db
from ...ample_plugin.models.model import Model
from ...ample_plugin.models.parts.part import Coefficient
from ...ample_plugin.models.parts.weighted_sum import WeightedSum
from ...ample_plugin.models.terms.indoor import MATERIAL_NAMES
from .indoor import ONE_FLOOR

# Each band's lower edge, and the frequency that its losses are taken at. The last has no upper edge.
_BANDS_MHZ = {1: 900, 1500: 1900, 2200: 2400, 3000: 3500, 4500: 5500, 5925: 6500}


def multi_wall_preset() -> Model:
    edges_mhz = [*_BANDS_MHZ, 1_000_000]
    losses = {
        f"crossings_within:{name}:{from_mhz}:{to_mhz}": Coefficient(partition_loss_db(name, _BANDS_MHZ[from_mhz]))
        for from_mhz, to_mhz in zip(edges_mhz, edges_mhz[1:])
        for name in MATERIAL_NAMES
    }
    free = {"free_space": Coefficient(1.0)}
    return Model(
        name="multi-wall",
        family="multi-wall",
        description="One floor of a building: free space, and a loss for each wall, door and window on the path.",
        source="Losses: 3GPP TR 38.901 V16.1, Table 7.4.3-1 (wall: concrete; door and light wall: wood; glass: plain "
        "glass). The spreads are assumed: those of its indoor office, Table 7.4.1-1",
        cautions=(
            "'multi-wall' takes every 'wall' as concrete, and follows the straight line only. Behind two or more such "
            "walls it is pessimistic, often by tens of dB, since signal goes round by doors and corridors. Use the "
            "preset 'indoor', which follows it there.",
        ),
        parts=(
            WeightedSum(condition="los", sigma_db=3.0, coefficients=free),
            WeightedSum(condition="nlos", sigma_db=8.03, coefficients={**free, **losses}),
        ),
        ranges=ONE_FLOOR,
        defaults={"tx_height_m": 2.5, "rx_height_m": 1.0},
    )
