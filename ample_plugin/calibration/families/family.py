"""What a family of models is: terms, with what is believed of their coefficients before any data."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...measurements.traces import Traces
from ...models.model import PATH_LOSS

FLAT_SD_DB = 100.0


@dataclass(frozen=True)
class Prior:
    """One unknown, which adds to the coefficient of each of its terms.

    A shrunk unknown is drawn toward `mean`, the more the less the data says. Any other gets its least-squares value,
    unless the data can't fix it to within `sd`, or weakly puts it outside `bounds`: then it is held at `mean`.
    An `sd` of 0 fixes it.
    """

    terms: tuple[str, ...]
    mean: float
    sd: float
    shrunk: bool = False
    apart_sd: float | None = None  # how far LOS and NLOS, or groups, may differ: None as `sd`, 0 not at all
    bounds: tuple[float, float] = (-math.inf, math.inf)


@dataclass(frozen=True)
class Family:
    title: str
    # One list of priors for each form to try; the best on held-out error is kept.
    forms: Callable[[Traces], list[list[Prior]]]
    lacks: Callable[[Traces], str | None] = lambda traces: None  # what it needs and doesn't have
    parameters: tuple[str, ...] = (PATH_LOSS,)
    in_auto: Callable[[Traces], bool] = lambda traces: True
    # `auto` takes it even when this share worse on held-out error, since it is the safer away from the data.
    preference: float = 0.0
    cautions: Callable[[Traces], tuple[str, ...]] = lambda traces: ()  # for every run of the fitted model
    blended: bool = False  # fitted by `blended_fit`


def lacks_regions(traces: Traces) -> str | None:
    return None if traces.maps.regions else "a region map (REGIONS)"
