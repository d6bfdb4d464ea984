"""What a family of models is: the forms to fit, and when they apply."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ...measurements.traces import Traces
from ...models.parameters import PATH_LOSS
from ..fitting import Form


@dataclass(frozen=True)
class Family:
    title: str
    forms: Callable[[Traces], Sequence[Form]]  # the best on held-out error is kept
    lacks: Callable[[Traces], str | None] = lambda traces: None  # what it needs and doesn't have
    parameters: tuple[str, ...] = (PATH_LOSS,)
    in_auto: Callable[[Traces], bool] = lambda traces: True
    # `auto` takes it even when this share worse on held-out error, since it is the safer away from the data.
    preference: float = 0.0
    thin_preference: float = 0.0  # added to that on a survey of few samples, or of a narrow range of distances
    cautions: Callable[[Traces], tuple[str, ...]] = lambda traces: ()  # for every run of the fitted model
    needs_elevation: bool = False  # without a DEM, rows that lack one are left out
    nlos_floor: bool = False  # its LOS and NLOS lines may cross, so a blocked path is held to the loss of a clear one
    sound_forms: Callable[[Traces], Sequence[Form]] | None = None  # for `auto`, where its own may fall with distance
    extends: str = ""  # the family that it adds terms to; `auto` keeps them only if they win at a new site
    method: str = ""  # a sentence for the report, where it makes a choice of its own


def lacks_regions(traces: Traces) -> str | None:
    return None if traces.maps.regions else "a region map (REGIONS)"
