"""The heights of receivers."""

from __future__ import annotations

from ...ample_plugin.tables.spellings import GROUND
from ..frame import parameters as p
from ..frame.inputs import Inputs
from ..frame.parameters import Parameter, tr

RX_HEIGHT_RANGE_M = (0.01, 2000)


def rx_height_parameter() -> Parameter:
    return p.number(
        "RX_HEIGHT_M",
        tr("Receiver height (m)"),
        tr("Above the ground. If empty, the model's own: usually 1.5 m."),
        limits=RX_HEIGHT_RANGE_M,
    )


def receiver_field_parameters() -> list[Parameter]:
    """For the layer `INPUT`."""
    return [
        p.field(
            "RX_HEIGHT_FIELD",
            tr("Receiver height field"),
            tr(
                "Each feature's height above the ground, in metres unless a unit is stated, as in height_ft. Where it "
                "is empty, the receiver height applies."
            ),
            "INPUT",
        ),
        *p.advanced(
            p.field(
                "ELEVATION_FIELD",
                tr("Ground elevation field"),
                tr(
                    "The ground above sea level, where there is no DEM; the sites need ground_elevation_m too. If "
                    "empty, a field of that name is used."
                ),
                "INPUT",
            )
        ),
    ]


def elevation_field(inputs: Inputs) -> str | None:
    return inputs.field("ELEVATION_FIELD") or next(iter(GROUND.under_own_name(inputs.field_names("INPUT"))), None)
