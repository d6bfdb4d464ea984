"""Which predictions lie outside what a model was made for."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..base.arrays import Array
from ..base.log import Kind, Message
from ..models.model import RANGED, Model
from ..models.parameters import PATH_LOSS
from ..models.terms.distance import PATH_QUANTITIES
from ..paths.paths import Paths
from ..sites.site import Transmitter

_CURE = "Keep within that range, or use a model that covers it."


def is_outside(values: Array, lowest: Array, highest: Array) -> Array:
    """By more than the rounding of a saved range."""
    return (values < lowest - 0.001 * abs(lowest)) | (values > highest + 0.001 * abs(highest))


def range_text(model: Model, quantity: str) -> str:
    """The ending of a sentence on a value that the model wasn't made for."""
    (name, unit), (lowest, highest) = RANGED[quantity], model.ranges[quantity]
    span = " to ".join(dict.fromkeys(f"{end:,.0f}" if end >= 1e5 else f"{end:,.6g}" for end in (lowest, highest)))
    is_clamped = any(quantity in part.clamped for part in model.parts)
    effect = "the model takes the nearest value in it" if is_clamped else "the result is extrapolated"
    if lender := next((part.borrows[quantity] for part in model.parts if quantity in part.borrows), None):
        effect = f"the effect of the {name} is that of '{lender}', which the survey did not test"
    return f"outside the model's {name} range ({span} {unit}), so {effect}. {_CURE}"


def range_doubts(
    model: Model, group: str | None, paths: Paths, tx: Transmitter, some: Callable[[Array], Array]
) -> dict[Message, Array]:
    """`some` picks the receivers to judge from a value of the paths."""
    flags = {
        f"lie {range_text(model, quantity)}": is_outside(some(PATH_QUANTITIES[quantity](paths, tx)), *limits)
        for quantity, limits in model.ranges.items()
        if quantity in PATH_QUANTITIES
    }
    for los, sight, name in ((True, "in line of sight", "LOS"), (False, "out of sight", "NLOS")):
        farthest_m = model.farthest_m(PATH_LOSS, los, group)
        if farthest_m < model.ranges.get("distance_m", (0, np.inf))[1]:
            text = f"are {sight} outside the model's {name} distance range (to {farthest_m:,.6g} m), so the result"
            is_beyond = (some(paths.los) == los) & (some(paths.distance_m) > farthest_m)
            flags[f"{text} is extrapolated. {_CURE}"] = is_beyond
    return {Message(Kind.EXTRAPOLATED, text): found for text, found in flags.items()}
