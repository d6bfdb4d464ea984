"""What stands on the last part of each path. It needs a region map."""

from __future__ import annotations

import math
import weakref

import numpy as np

from ..base.arrays import Array
from ..base.lazy import lazy, memoised
from ..regions import classes
from .paths import Paths
from .rays import Stretches, running_max
from .scene import Scene

# Signal bends back into a shadow, which so gets 1 m shallower every 50 m, even under a level ray.
SHADOW_DECAY = 0.02
# Clutter x from the mast weighs (x / d) ** MAST_POWER * exp((x - d) / REACH_M) for a receiver at d.
REACH_M = 150.0
MAST_POWER = 2.0
FOOT_HEIGHTS = 0.5  # and nothing within this many mast heights of the mast's foot
# Coarse land cover shows no single buildings, so built-up cells stand for a typical town.
BUILT_UP_COVER = 0.35
BUILT_UP_ROWS = 1.5

# A stretch's label is its class code, plus 256 times: the canopy's height in whole metres, or _SOLID.
_SOLID, _TALLEST_CANOPY_M = 255, 60
_NEGLIGIBLE = 1e-4
_STRIP_ROWS = 32


class Clutter:
    """Arrays hold one float32 value per receiver. The mast's own cell is left out of all of them."""

    def __init__(self, paths: Paths) -> None:
        # The paths keep this object, and a cycle would hold every block's arrays until the collector ran.
        self._paths: Paths = weakref.proxy(paths)
        self._rays = paths.rays

    @lazy
    def below_roofs_m(self) -> Array:
        """How far the receiver lies below the roofs on its path, each from its own ground and less `SHADOW_DECAY`."""
        paths, rays = self._paths, self._rays
        roofs_m = rays.distance_m * np.float32(SHADOW_DECAY)
        roofs_m[:, 1:] += rays.solid_m[:, 1:]
        depth_m = paths.before_receiver(running_max(roofs_m))
        depth_m -= paths.distance_m * np.float32(SHADOW_DECAY)
        depth_m -= paths.rx_height_m
        return np.maximum(np.maximum(depth_m, self._overhead_m, out=depth_m), 0, out=depth_m)

    @lazy
    def shadow_m(self) -> Array:
        """How far the receiver would have to rise to see the antenna, or to clear the roofs if that is less.

        So a hill alone casts no such shadow, and behind a hill a town casts that of a level ray.
        """
        paths = self._paths
        depth_m = paths.horizon_slope - paths.slope
        depth_m *= paths.distance_m
        np.minimum(depth_m, self.below_roofs_m, out=depth_m)
        return np.maximum(np.maximum(depth_m, self._overhead_m, out=depth_m), 0, out=depth_m)

    @lazy
    def building_share(self) -> Array:
        """The weighted share of the path that lies over buildings."""
        return self._weighted(self._has_walls + self._built_up * np.float32(BUILT_UP_COVER))

    @lazy
    def building_rows(self) -> Array:
        """The weighted count of the buildings that the path enters."""
        entered = self._has_walls & (self._stretches.entry_m > np.float32(1.001) * self._foot_m)
        return self._weighted(self._built_up * np.float32(BUILT_UP_ROWS), entered)

    def class_share(self, codes: list[int]) -> Array:
        """The weighted share of the path that lies over these classes."""
        return self._weighted(np.isin(self._stretches.code & 255, codes).astype(np.float32))

    @lazy
    def indoor_m(self) -> Array:
        """The distance from the last wall to a receiver inside a building; 0 for any other."""
        wall_m = np.maximum(self._stretches.entry_m, self._own_cell_m)
        inside = (self._overhead_m > 0) & self._at_stretch(self._has_walls)
        return np.maximum(self._paths.distance_m - self._at_stretch(wall_m), 0) * inside

    @lazy
    def foliage_m(self) -> Array:
        """The depth of foliage that the ray passes through: at most `REACH_M`, and less if it falls steeply."""
        paths, stretches = self._paths, self._stretches
        rx_height_m = paths.rx_height_m[stretches.ray] if np.ndim(paths.rx_height_m) else paths.rx_height_m
        canopy_m = np.where(stretches.code >> 8 == _SOLID, 0, stretches.code >> 8).astype(np.float32)
        above_m = np.maximum(canopy_m - rx_height_m, 0)
        level_m = self._weighted(np.minimum(above_m, 1) * np.float32(REACH_M))
        height_m = self._weighted(above_m)
        # The harmonic sum of the depth on a level ray, and of the run in which the ray falls through the canopy.
        return level_m * height_m / (height_m + level_m * np.maximum(-paths.slope, 0) + np.float32(1e-6))

    @lazy
    def _overhead_m(self) -> Array:
        return self._paths.at_receiver(self._rays.solid_m) - self._paths.rx_height_m

    @lazy
    def _stretches(self) -> Stretches:
        return Stretches(self._rays, self._rays.sample(self._rays.scene.derived(_labels)))

    @lazy
    def _built_up(self) -> Array:
        return self._stretches.code & 255 == classes.BUILT_UP

    @lazy
    def _has_walls(self) -> Array:
        return (self._stretches.code >> 8 == _SOLID) & ~self._built_up

    @lazy
    def _stretch(self) -> Array:
        return self._stretches.containing(self._paths.sample)

    @lazy
    def _own_cell_m(self) -> Array:
        """For each stretch, where its ray leaves the mast's cell."""
        return self._rays.step_m[self._stretches.ray] * np.float32(max(self._rays.along_cells[1] - 0.5, 1e-3))

    @lazy
    def _foot_m(self) -> Array:
        return np.maximum(self._own_cell_m, np.float32(FOOT_HEIGHTS * self._paths.tx_height_m))

    @lazy
    def _entry_log_weight(self) -> Array:
        entry_m = np.maximum(self._stretches.entry_m, self._foot_m)
        return entry_m * np.float32(1 / REACH_M) + np.log(entry_m) * np.float32(MAST_POWER)

    @lazy
    def _fades_before(self) -> list[Array]:
        """What is left of a weight across the 1, 2, 4... stretches before each one. None passes from ray to ray."""
        fades = [np.exp(-self._stretches.change(self._entry_log_weight)) * ~self._stretches.leads]
        while fades[-1].max() > _NEGLIGIBLE:
            fade = fades[-1] * np.roll(fades[-1], 2 ** (len(fades) - 1))
            fades.append(fade * (fade > _NEGLIGIBLE))
        return fades

    @lazy
    def _fade(self) -> Array:
        """The same from the start of each receiver's own stretch."""
        exponent = self._at_stretch(self._entry_log_weight)
        exponent -= self._paths.distance_m * np.float32(1 / REACH_M)
        exponent -= self._paths.log_distance_db * np.float32(MAST_POWER * math.log(10) / 10)
        return np.exp(np.clip(exponent, -30, 0, out=exponent), out=exponent)

    def _weighted(self, level: Array, step_up: Array = 0) -> Array:
        """A value that starts at 0, rises by `step_up` at the start of each stretch, and tends to its `level`."""
        at_entry = np.roll(level, 1) * (1 - self._fades_before[0]) * ~self._stretches.leads
        at_entry += step_up
        # A recurrence along the stretches, solved by doubling.
        for power, fade in enumerate(self._fades_before[:-1]):
            at_entry[2**power :] += at_entry[: -(2**power)] * fade[2**power :]
        value = self._at_stretch(at_entry - level)
        value *= self._fade
        value += self._at_stretch(level)
        return value

    def _at_stretch(self, per_stretch: Array) -> Array:
        return per_stretch.take(self._stretch, mode="clip")


@memoised
def clutter_of(paths: Paths) -> Clutter:
    return Clutter(paths)


def _labels(scene: Scene) -> Array:
    labels = np.empty(scene.codes.shape, np.uint16)
    for top in range(0, len(labels), _STRIP_ROWS):
        rows = slice(top, top + _STRIP_ROWS)
        strip = (scene.solid_m[rows] > 0) * np.uint16(_SOLID)
        if scene.canopy_m is not None:
            strip += np.minimum(scene.canopy_m[rows] + np.float32(0.5), _TALLEST_CANOPY_M).astype(np.uint16)
        labels[rows] = strip << 8 | scene.codes[rows]
    return labels
