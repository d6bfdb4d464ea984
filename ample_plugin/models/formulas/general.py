"""The formulas of the preset `general`, on plain arrays. Each treats the two ends of a path alike.

Four losses are combined as the root of the sum of their squares, since a signal that has gone over or round one
obstacle has passed the lesser ones too. So the total never falls when one of them grows.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, levelled
from ...paths.horizons import Horizons
from ...paths.obstacles import Obstacles, intrusion_of
from ...paths.rays import EARTH_RADIUS_M
from .diffraction import bullington_db, real_edge_db, smooth_earth_db, spherical_earth_db, troposcatter_db
from .spherical_earth import wavelength_m

LOW_CLUTTER_M = 5.0  # crops, hedges, cars and sheds
COMPONENTS = ("terrain", "low_clutter", "trees", "buildings")
# The height of the roofs and the share of the ground that they cover, chosen to follow Hata's two kinds of town.
TOWNS = {"suburban": (8.0, 0.3), "urban": (18.0, 0.45)}

_REFERENCE_MHZ = 2000.0
_TOWN_POWER = 0.12  # of the frequency. 7 dB a decade on 25 dB: between Hata's 6 and the 10 of ITU-R P.2108
_TREE_POWER = 0.284  # Weissberger's
_ROUGH_MHZ = 300.0  # longer waves pass rough ground as if it were smooth
# Where each quantity has half of its effect.
_SHADOW_DB, _ROUGHNESS_M2, _ROUGHNESS_M2_PER_M = 10.0, 15.0**2, 0.04
_LOW_PATH_M, _LOW_STEEPNESS = 450.0, 0.06
_BUILDING_M2, _TREE_M2, _FAR_M = 500.0, 800.0, 1000.0
_SPREAD_DB = 3.0
_TREES_M = 15.0
_STREET_M = 15.0  # from an antenna in a town to the first roof
_STREET_LEVEL_M = 1.5
# Between these shares of a path over outlines, or over built-up land, a town turns from a suburb into a centre.
_DENSE_OUTLINES, _DENSE_BUILT_UP = (0.2, 0.45), (0.6, 1.0)
_CENTRE_M = 500.0  # land cover shows a centre and its suburbs alike, and a longer path lies mostly over the suburbs


@dataclass(frozen=True)
class Constants:
    """What is fitted, in dB. Losses are limits that are neared on the longest and most obstructed paths."""

    rough_db: float  # on rough ground in shadow, per decade of frequency
    low_clutter_db: float  # this and the next four hold at 2 GHz
    scatter_db: float  # the bound on any shadow of a roof or a tree
    far_scatter_db: float  # what a long path adds to that bound
    buildings_db: float
    trees_db: float


@dataclass(frozen=True)
class Spreads:
    """The most that each kind of loss adds to the standard deviation of a clear path, in quadrature."""

    terrain_db: float
    rough_db: float  # at 2.7 GHz
    clutter_db: float


class Ground(NamedTuple):
    loss_db: Array  # by diffraction or troposcatter
    roughness: Array = 0.0  # from 0 on a plane toward 1 in mountains
    nearness: Array = 0.0  # of the ray to the ground: from 0 well above any tree, to 1 where it touches


class Link(NamedTuple):
    """All that the loss depends on, apart from the constants."""

    frequency_mhz: float
    distance_m: Array
    ground: Ground
    low_share: Array  # from `low_share_of`
    obstacles: Obstacles | None


def ground_of(horizons: Horizons, frequency_mhz: float) -> Ground:
    """The greater of Bullington's loss over the hills and that over a smooth earth (ITU-R P.526).

    Delta-Bullington adds the two in a way that lets a new hill lower the sum. Here the smooth surface under each
    antenna is a mean of the ground, weighted toward that end, which a hill can only raise.
    """
    distance_m, tilt_m = horizons.distance_m, (horizons.rx_fitted_m - horizons.tx_fitted_m) / 3
    tx_m = horizons.tx_antenna_m - np.minimum(horizons.tx_fitted_m + tilt_m, 0)
    rx_m = horizons.rx_antenna_m - np.minimum(horizons.rx_fitted_m - tilt_m, horizons.rx_ground_m)
    smooth = distance_m, tx_m, np.maximum(rx_m, 1e-3)
    hills_db = bullington_db(horizons.tx_angle, horizons.rx_angle, horizons.intrusion, distance_m, frequency_mhz)
    loss_db = np.maximum(
        _or_troposcatter_db(hills_db, horizons.tx_angle + horizons.rx_angle, frequency_mhz),
        _or_troposcatter_db(spherical_earth_db(*smooth, frequency_mhz), _smooth_angle(*smooth), frequency_mhz),
    )
    rough = levelled(horizons.roughness_m2, horizons.distance_m * _ROUGHNESS_M2_PER_M + _ROUGHNESS_M2)
    # The least clearance, as that of an edge in the middle of the path which would cut as far into the Fresnel zone.
    nearness = np.clip(1 + horizons.intrusion * horizons.distance_m * (0.5 / _TREES_M), 0, 1)
    return Ground(loss_db, rough, nearness)


def smooth_ground_db(distance_m: Array, tx_height_m: Array, rx_height_m: Array, frequency_mhz: float) -> Array:
    loss_db = smooth_earth_db(distance_m, tx_height_m, rx_height_m, frequency_mhz)
    return _or_troposcatter_db(loss_db, _smooth_angle(distance_m, tx_height_m, rx_height_m), frequency_mhz)


def low_share_of(distance_m: Array, heights_m: Array, rise_m: Array, land: Array = (1.0, 1.0)) -> Array:
    """How much of the low clutter's loss a path gets: none if it is short or steep, or both ends stand above it.

    `heights_m` and `land`, the share of dry ground, are pairs. The second end's ground is `rise_m` above the first's.
    """
    squares = 0.0
    for own_m, other_m, down_m, dry in zip(heights_m, heights_m[::-1], (rise_m, -rise_m), land):
        if np.min(own_m) < LOW_CLUTTER_M:
            depth = np.maximum(1 - np.square(own_m / LOW_CLUTTER_M), 0)
            flatness = levelled(distance_m, (other_m + np.maximum(down_m, 0)) / _LOW_STEEPNESS)
            squares = squares + np.square(flatness * depth * dry)
    return np.sqrt(squares) * levelled(np.square(distance_m), _LOW_PATH_M**2)


def town_of(environment: str, distance_m: Array, heights_m: Array, rise_m: Array) -> Obstacles | None:
    """Roofs of one height all along the path. The arguments are those of `low_share_of`."""
    if environment not in TOWNS:
        return None
    roofs_m, cover = TOWNS[environment]
    area_m2, intrusion = 0.0, -np.inf
    for own_m, other_m, down_m in zip(heights_m, heights_m[::-1], (rise_m, -rise_m)):
        below_m, above_m = roofs_m - own_m, other_m + np.maximum(down_m, 0) - roofs_m
        deep_m = np.maximum(below_m, 0)
        area_m2 = area_m2 + 0.5 * cover * distance_m * deep_m * levelled(deep_m, np.maximum(above_m, 1e-6))
        # The worst roof is the first one or, from above them, where the ray would be reflected.
        at_m = distance_m * levelled(np.maximum(-below_m, 0), np.maximum(above_m, 1e-6))
        at_m = np.minimum(np.maximum(at_m, _STREET_M), 0.5 * distance_m)
        over_m = below_m - (below_m + above_m) * at_m / distance_m
        intrusion = np.maximum(intrusion, intrusion_of(over_m, at_m, distance_m))
    return Obstacles(intrusion, area_m2, 0.0)


def denseness_of(share: Array, distance_m: Array, is_land_cover: bool) -> Array:
    """From 0 in a suburb to 1 in a city centre, for a path with this share over buildings or over built-up land."""
    low, high = _DENSE_BUILT_UP if is_land_cover else _DENSE_OUTLINES
    denseness = np.clip((share - low) * (1 / (high - low)), 0, 1)
    return denseness / (1 + np.square(distance_m * (1 / _CENTRE_M))) if is_land_cover else denseness


def taller_by(denseness: Array, assumed_m: float, dense_roofs_m: float) -> Array:
    """The factor on the area of buildings above a ray to the street, if they are taller than assumed where dense.

    That area is a triangle, so it grows with the square of the roofs' height above the street.
    """
    growth = max(dense_roofs_m - assumed_m, 0) / max(assumed_m - _STREET_LEVEL_M, 1)
    return 1 + denseness * (growth * (growth + 2))


def running_losses_db(link: Link, constants: Constants) -> list[Array]:
    """The loss over free space with the first one, two, three and four of the `COMPONENTS`."""
    frequency_mhz, obstacles = link.frequency_mhz, link.obstacles
    rough_db = constants.rough_db * math.log10(1 + frequency_mhz / _ROUGH_MHZ)
    terrain_db = link.ground.loss_db + rough_db * link.ground.roughness * levelled(link.ground.loss_db, _SHADOW_DB)
    in_town, in_trees = ((frequency_mhz / _REFERENCE_MHZ) ** power for power in (_TOWN_POWER, _TREE_POWER))
    open_db2 = np.square(terrain_db) + np.square(constants.low_clutter_db * in_town * link.low_share)
    open_db = np.sqrt(open_db2)
    if obstacles is None:
        return [terrain_db, open_db, open_db, open_db]
    edge_db = real_edge_db(obstacles.intrusion * math.sqrt(2 / wavelength_m(frequency_mhz)), link.distance_m)
    least_db = in_town * (constants.scatter_db + constants.far_scatter_db * levelled(link.distance_m, _FAR_M))
    # The first building or two are passed at the sides as well.
    built = levelled(obstacles.building_m2 * np.sqrt(obstacles.building_m2), _BUILDING_M2**1.5)
    buildings_db2 = np.square(least_db + constants.buildings_db * in_town * built)
    trees_db2 = np.square(constants.trees_db * in_trees * levelled(obstacles.tree_m2, _TREE_M2))
    bound_db2 = buildings_db2 + trees_db2
    shadow_db2 = _lesser(np.square(edge_db), bound_db2)
    wooded_db = np.sqrt(open_db2 + shadow_db2 * trees_db2 / bound_db2)
    return [terrain_db, open_db, wooded_db, np.sqrt(open_db2 + shadow_db2)]


def sigma_db(link: Link, clear_db: float, spreads: Spreads, losses_db: list[Array]) -> Array:
    """`losses_db` are from `running_losses_db`."""
    clutter_db = np.sqrt(np.maximum(np.square(losses_db[-1]) - np.square(losses_db[0]), 0))
    in_shadow = levelled(link.ground.loss_db, _SPREAD_DB)
    # On rough ground, a ray that the DEM shows as clear may run through woods that no map shows.
    exposed = link.ground.roughness * (link.ground.nearness if link.obstacles is None else in_shadow)
    return np.sqrt(
        clear_db**2
        + np.square(spreads.terrain_db * in_shadow)
        + np.square(spreads.rough_db * exposed) * math.log10(1 + link.frequency_mhz / _ROUGH_MHZ)
        + np.square(spreads.clutter_db * levelled(clutter_db, _SPREAD_DB))
    )


def _smooth_angle(distance_m: Array, tx_height_m: Array, rx_height_m: Array) -> Array:
    """Between the two horizons on a sphere."""
    return distance_m / EARTH_RADIUS_M - (np.sqrt(tx_height_m) + np.sqrt(rx_height_m)) * math.sqrt(2 / EARTH_RADIUS_M)


def _or_troposcatter_db(diffraction_db: Array, angle: Array, frequency_mhz: float) -> Array:
    """The two signals' powers add."""
    per_db = math.log(10) / 10
    scatter_db = troposcatter_db(np.maximum(angle, 0), frequency_mhz)
    both_db = np.log1p(np.exp(np.abs(diffraction_db - scatter_db) * -per_db)) / per_db
    return np.maximum(np.minimum(diffraction_db, scatter_db) - both_db, 0)


def _lesser(one: Array, other: Array) -> Array:
    """Smoothly: within a few percent of it, unless the two are alike."""
    return one * other / np.sqrt(one * one + other * other)
