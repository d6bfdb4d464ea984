"""The preset `indoor`. Nothing in it is fitted."""

from __future__ import annotations

from ...ample_plugin.models.model import Model
from ...ample_plugin.models.parts.part import Coefficient
from ...ample_plugin.models.parts.weighted_sum import WeightedSum
from ...ample_plugin.models.terms.dominant_path import usual_losses

# A greater height suggests another floor, or a hall whose walls end below the antenna.
ONE_FLOOR: dict[str, tuple[float, float]] = {
    "distance_m": (1, 150),
    "frequency_mhz": (700, 7125),
    "tx_height_m": (0, 6),
    "rx_height_m": (0, 4),
}


def indoor_preset() -> Model:
    one = Coefficient(1.0)
    # In sight too, since a class of the user's own may have a loss and no height.
    way = {f"dominant_path:{usual_losses()}": one}
    return Model(
        name="indoor",
        family="indoor",
        description="One floor of a building: the signal goes through the walls, or round them by doors and corridors.",
        source="In sight, and the spreads: the indoor office of 3GPP TR 38.901 V16.1, Table 7.4.1-1. Walls: its Table "
        "7.4.3-1 (wall: concrete; door and light wall: wood; glass: plain glass). The losses of a turn and of metal "
        "are assumed",
        cautions=(
            "'indoor' takes every 'wall' as concrete and every door as closed, and knows no furniture or other floors. "
            "Draw plasterboard as 'light-wall', or calibrate on a walk test.",
        ),
        parts=(
            WeightedSum(condition="los", sigma_db=3.0, coefficients={"tr38901_inh:los": one, **way}),
            WeightedSum(condition="nlos", sigma_db=8.03, coefficients={"free_space": one, **way}),
        ),
        ranges=ONE_FLOOR,
        defaults={"tx_height_m": 2.5, "rx_height_m": 1.0},
    )
