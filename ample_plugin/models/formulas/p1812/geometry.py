"""What P.1812 takes from a terrain profile (Attachment 1 to Annex 1), and the diffraction over it (section 4.3)."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from ....paths.profiles.terrain import Points, TerrainProfiles
from ..diffraction import bullington_db
from ..spherical_earth import SmoothPath


class Geometry(NamedTuple):
    """Of the bare ground, except for `edges`."""

    roughness_m: Array  # the highest ground between the horizons, above the smooth surface (93)
    horizon_m: Array  # this and the next three are for each end
    horizon_mrad: Array
    diffraction_height_m: Array  # of the antenna, above the smooth surface (37)
    ducting_height_m: Array  # (92)
    edges: dict[float, Sequence[Array]]  # by the earth's radius: the first three arguments of `bullington_db`


def geometry_of(profiles: TerrainProfiles, radii_m: Sequence[float]) -> Geometry:
    """The first radius is the median one."""
    length_m, slope = profiles.length_m, profiles.slope
    height_m = np.stack([profiles.tx_height_m, profiles.rx_height_m])
    tx_line_m, rx_line_m = profiles.fitted_line_m(np.zeros_like(profiles.last), profiles.last, continuous=True)
    above_line_m = np.stack([-tx_line_m, profiles.rx_ground_m - rx_line_m])  # of the ground at each end (85, 86)
    ducting_m = height_m + np.maximum(above_line_m, 0)

    def analyse(points: Points) -> list[Array]:
        per_from, per_to, product_m2 = 1 / points.from_m, 1 / points.to_m, points.from_m * points.to_m
        per_root = 1 / np.sqrt(product_m2)
        bare_m = points.above_m + product_m2 * (0.5 / radii_m[0])
        (tx_angle, tx_step), (rx_angle, rx_step), (intrusion, clear_step) = (
            points.greatest(bare_m * each) for each in (per_from, per_to, per_root)
        )
        tx_step, rx_step = (np.where(tx_angle > 0, each, clear_step) for each in (tx_step, rx_step))
        tx_m, rx_m = ducting_m[:, points.rows]
        rough_m = points.above_m + points.from_m * ((rx_m - tx_m) / length_m[points.rows])
        is_between = (points.step >= np.minimum(tx_step, rx_step)) & (points.step <= np.maximum(tx_step, rx_step))
        found = [tx_m + np.where(is_between, rough_m, -np.inf).max(axis=0), tx_angle, rx_angle, tx_step, rx_step]
        found += [(points.above_m * each).max(axis=0) for each in (1, per_from, per_to)]
        for radius_m in radii_m:
            if points.clutter_m is None and radius_m == radii_m[0]:
                found += [tx_angle, rx_angle, intrusion]
                continue
            top_m, from_m, to_m = points.tops_m(radius_m)
            found += [(top_m / each).max(axis=0) for each in (from_m, to_m, np.sqrt(from_m * to_m))]
        return found

    roughness_m, tx_angle, rx_angle, tx_step, rx_step, obstacle_m, *rest = profiles.over_points(analyse)
    tangent = np.maximum(np.stack([tx_angle, rx_angle]), 0) + np.stack([slope, -slope]) - length_m / (2 * radii_m[0])
    flat_angle = np.maximum(np.stack(rest[:2]), 1e-12)
    lowered_m = np.maximum(obstacle_m, 0) * flat_angle / flat_angle.sum(axis=0)  # (88)
    return Geometry(
        roughness_m,
        np.stack([profiles.distance_at(tx_step), length_m - profiles.distance_at(rx_step)]),
        1000 * np.arctan(tangent),
        height_m + np.maximum(above_line_m + lowered_m, 0),
        ducting_m,
        {radius_m: rest[2 + 3 * index : 5 + 3 * index] for index, radius_m in enumerate(radii_m)},
    )


def diffraction_db(
    profiles: TerrainProfiles,
    path: Geometry,
    radius_m: float,
    frequency_mhz: float,
    is_vertical: bool,
    sea_share: Array,
) -> Array:
    """Delta-Bullington (39): the loss over terrain and clutter, plus what that method misses over a smooth earth."""
    length_m, (tx_height_m, rx_height_m) = profiles.length_m, path.diffraction_height_m
    smooth = SmoothPath(length_m, tx_height_m, rx_height_m, radius_m)

    def around(distance_m: Array) -> tuple[Array, Array]:
        """Each maximum over the smooth earth's points is at one of the two around that of the curve."""
        step = np.clip(profiles.step_before(distance_m) + [[0], [1]], 1, np.maximum(profiles.last - 1, 1))
        share = profiles.distance_at(step) / length_m
        return smooth.above_ray_m(share) / length_m, share

    tx, tx_share = around(np.sqrt(2 * radius_m * tx_height_m))
    rx, rx_share = around(length_m - np.sqrt(2 * radius_m * rx_height_m))
    worst, share = around(length_m * smooth.reflection_share())
    smooth_edges = tx / tx_share, rx / (1 - rx_share), worst / np.sqrt(share * (1 - share))
    real_db, smooth_db = (
        bullington_db(tx_angle, rx_angle, intrusion, length_m, frequency_mhz)
        for tx_angle, rx_angle, intrusion in (path.edges[radius_m], [each.max(axis=0) for each in smooth_edges])
    )
    return real_db + np.maximum(smooth.loss_db(frequency_mhz, is_vertical, sea_share) - smooth_db, 0)
