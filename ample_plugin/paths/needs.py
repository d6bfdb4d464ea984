"""What a part of a model asks of the maps, and of the tracing."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from ..base.arrays import Array


class MastRaster(NamedTuple):
    """Values that are derived from all of the maps around a mast, so that no tile, radius or receiver changes them."""

    # (mast, log), for a scene that spans the radius. `Paths.on_mast_raster` expects a value for each of its cells.
    compute: Callable[..., Array]
    radius_m: float
    beyond: float = 0.0  # the value outside the radius
    by_frequency: bool = False  # `compute` also takes a frequency in MHz, and a part reads the raster through `at`
    frequency_mhz: float | None = None

    def at(self, frequency_mhz: float) -> MastRaster:
        return self._replace(frequency_mhz=frequency_mhz) if self.by_frequency else self


class Needs(NamedTuple):
    regions: bool = False
    elevation: bool = False  # heights above sea level
    margin_m: float = 0.0  # how far it looks around the receiver
    # It reads whole profiles, which a raster may take this far apart along each ray. At 0, every cell has its own.
    profile_spacing_m: float | None = None
    mast_rasters: tuple[MastRaster, ...] = ()

    @classmethod
    def of_all(cls, each: Iterable[Needs]) -> Needs:
        regions, elevation, margins_m, spacings_m, rasters = zip(cls(), *each)
        spacing_m = min((spacing_m for spacing_m in spacings_m if spacing_m is not None), default=None)
        return cls(any(regions), any(elevation), max(margins_m), spacing_m, tuple(dict.fromkeys(sum(rasters, ()))))

    @property
    def beyond_receivers_m(self) -> float:
        return max(self.margin_m, self.profile_spacing_m or 0)
