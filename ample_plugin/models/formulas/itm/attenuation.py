"""Longley-Rice's reference attenuation: the loss over free space, as three curves of the distance (section 4)."""

from __future__ import annotations

import cmath
from typing import NamedTuple

import numpy as np

from ....base.arrays import Array
from .geometry import Geometry

REGIONS = ("line of sight", "diffraction", "troposcatter")
_DB = 4.343  # ten times log10 as a natural logarithm, rounded as in the model
# The frequency gain function for a scatter efficiency of 1 to 5, and the attenuation function's three pieces (6.9).
_GAIN = np.array([[25, 80, 177, 395, 705], [24, 45, 68, 80, 105]], np.float32)
_SCATTER = np.array([[133.4, 104.6, 71.8], [0.332e-3, 0.212e-3, 0.157e-3], [-4.343, -1.086, 2.171]], np.float32)


class Radio(NamedTuple):
    wave_number: float  # per metre
    impedance: complex  # of the ground

    @classmethod
    def of(cls, frequency_mhz: float, is_vertical: bool, permittivity: float, conductivity_s_m: float) -> Radio:
        wave_number = frequency_mhz / 47.7
        ground = complex(permittivity, 376.62 * conductivity_s_m / wave_number)
        return cls(wave_number, cmath.sqrt(ground - 1) / (ground if is_vertical else 1))


class Attenuation(NamedTuple):
    loss_db: Array
    region: Array  # an index of `REGIONS`
    is_undefined: Array  # the model has no value there, and this one is from the edge of its domain


class _Line(NamedTuple):
    intercept_db: Array
    db_per_m: Array

    def at(self, distance_m: Array) -> Array:
        return self.intercept_db + self.db_per_m * distance_m


def reference_attenuation(path: Geometry, radio: Radio) -> Attenuation:
    """A straight line for diffraction, a curve before it and a line for scatter after it. It is never below 0."""
    scale_m = 1 / np.cbrt(radio.wave_number * path.curvature**2)
    sight_m = path.smooth_horizon_m.sum(axis=0)
    near_m = np.maximum(sight_m, path.horizon_m.sum(axis=0) + 1.3787 * scale_m)
    (near_db, far_db), is_undefined = _diffraction_db(path, radio, np.stack([near_m, near_m + 2.7574 * scale_m]))
    db_per_m = (far_db - near_db) / (2.7574 * scale_m)
    line = _Line(near_db - db_per_m * near_m, db_per_m)
    loss_db, region = line.at(path.length_m), (path.length_m >= sight_m).astype(np.uint8)
    rows = np.flatnonzero(region == 0)
    loss_db[rows] = _within_horizon_db(path.take(rows), radio, _Line(*(each[rows] for each in line)))
    earliest_m = path.horizon_m.sum(axis=0) + 0.3 * scale_m * float(np.log(47.7 * radio.wave_number))
    rows = np.flatnonzero(path.length_m > np.maximum(sight_m, earliest_m))
    own, earliest_m = _Line(*(each[rows] for each in line)), np.maximum(sight_m, earliest_m)[rows]
    scatter, exists = _scatter_line(path.take(rows), radio)
    with np.errstate(divide="ignore", invalid="ignore"):
        from_m = np.fmax(earliest_m, (scatter.intercept_db - own.intercept_db) / (own.db_per_m - scatter.db_per_m))
    beyond_m = np.where(exists, np.maximum(path.length_m[rows] - from_m, 0), 0)
    loss_db[rows] += (scatter.db_per_m - own.db_per_m) * beyond_m
    region[rows] += beyond_m > 0
    return Attenuation(np.maximum(loss_db, 0), region, is_undefined)


def _diffraction_db(path: Geometry, radio: Radio, distance_m: Array) -> tuple[Array, Array]:
    """A mean of two knife edges and of a rounded earth, weighted by the roughness, plus a clutter factor."""
    k, horizons_m, bend = radio.wave_number, path.horizon_m.sum(axis=0), path.bend
    angle, between_m = bend + distance_m * path.curvature, distance_m - horizons_m  # (4.12)
    v_squared = 0.0795775 * k * between_m * angle * angle
    edges_db = sum(_knife_edge_db(v_squared * own_m / (between_m + own_m)) for own_m in path.horizon_m)

    def arc(radius_m: Array, arc_angle: Array) -> tuple[Array, Array]:
        """Vogler's normalised length, and the ground's admittance."""
        size = np.cbrt(radius_m * k)
        admittance = 1 / (abs(radio.impedance) * size)
        return 151 * (1.607 - admittance) * size * arc_angle, admittance

    radius_m = 0.5 * path.horizon_m**2 / path.effective_height_m
    ends, admittance = arc(radius_m, path.horizon_m / radius_m)
    whole = arc(between_m / angle, angle)[0] + ends.sum(axis=0)
    is_undefined, whole = (whole <= 0).any(axis=0), np.where(whole > 0, whole, 1)
    rounded_db = 0.05751 * whole - _DB * np.log(whole) - _height_gain_db(ends, admittance).sum(axis=0) - 20  # (4.20)

    heights_m2 = path.height_m.prod(axis=0)
    raised = np.sqrt((path.effective_height_m.prod(axis=0) + 10) / (heights_m2 + 10))
    roughness = np.minimum(k * path.irregularity_over_m(distance_m), 6283.2)
    roughness *= raised + np.maximum(horizons_m + bend / path.curvature, 0) / distance_m
    weight = 25.1 / (25.1 + np.sqrt(roughness))
    deviation_m = _deviation_m(path, path.smooth_horizon_m.sum(axis=0))
    clutter_db = np.minimum(2.171 * np.log(1 + 4.77e-4 * k * heights_m2 * deviation_m), 15)
    return edges_db + weight * (rounded_db - edges_db) + clutter_db, is_undefined


def _knife_edge_db(v_squared: Array) -> Array:
    steep_db = 12.953 + _DB * np.log(np.maximum(v_squared, 1))
    return np.where(v_squared < 5.76, 6.02 + 9.11 * np.sqrt(v_squared) - 1.27 * v_squared, steep_db)


def _height_gain_db(x: Array, admittance: Array) -> Array:
    log_x, w = np.log(np.maximum(x, 1)), -np.log(admittance)
    low_db, high_db = 17.372 * log_x - 117, 0.05751 * x - _DB * log_x
    is_low = (admittance < 1e-5) | (x * w * w * w > 5495)
    near_db = np.where(is_low, low_db, 2.5e-5 * x * x / admittance - 8.686 * w - 15)
    weight = 0.0134 * x * np.exp(-0.005 * np.clip(x, 0, 2000)) * (x < 2000)
    return np.where(x < 200, near_db, high_db + weight * (low_db - high_db))


def _deviation_m(path: Geometry, distance_m: Array) -> Array:
    """The root mean square of the terrain's height within the first Fresnel zone."""
    irregularity_m = path.irregularity_over_m(distance_m)
    return 0.78 * irregularity_m * np.exp(-0.5 * np.sqrt(np.sqrt(irregularity_m)))


def _within_horizon_db(path: Geometry, radio: Radio, line: _Line) -> Array:
    """A + k1 d + k2 ln d, through the diffraction line at the smooth earth's horizon and one or two nearer points."""
    far_m, horizons_m = path.smooth_horizon_m.sum(axis=0), path.horizon_m.sum(axis=0)
    is_lossy = line.intercept_db >= 0
    near_m = 1.908 * radio.wave_number * path.effective_height_m.prod(axis=0)
    near_m = np.where(is_lossy, np.minimum(near_m, horizons_m / 2), near_m)
    with np.errstate(divide="ignore", invalid="ignore"):  # only in values that aren't chosen
        crossing_m = np.maximum(-line.intercept_db / line.db_per_m, horizons_m / 4)
        middle_m = np.where(is_lossy, near_m + (horizons_m - near_m) / 4, crossing_m)
        (near_db, middle_db), far_db = _two_rays_db(path, radio, line, np.stack([near_m, middle_m])), line.at(far_m)
        long_m, short_m, log_span = far_m - near_m, middle_m - near_m, np.log(far_m / near_m)
        rise_db = far_db - near_db
        k2 = (long_m * (middle_db - near_db) - short_m * rise_db) / (
            long_m * np.log(middle_m / near_m) - short_m * log_span
        )
        k2 = np.fmax(k2, 0)
        has_three = (near_m < middle_m) & (is_lossy | (k2 > 0))
        k1 = np.where(
            has_three, (rise_db - k2 * log_span) / long_m, np.maximum(far_db - middle_db, 0) / (far_m - middle_m)
        )
        falls = has_three & (k1 < 0)
        k2 = np.where(falls, np.maximum(rise_db, 0) / log_span, np.where(has_three, k2, 0))
        k1 = np.where(falls, 0, k1)
        k1 = np.where(np.isfinite(k1) & ((k1 != 0) | (k2 != 0)), k1, line.db_per_m)
    return far_db + k1 * (path.length_m - far_m) + k2 * np.log(path.length_m / far_m)


def _two_rays_db(path: Geometry, radio: Radio, line: _Line, distance_m: Array) -> Array:
    """A mean of the direct and the reflected ray's sum and of the diffraction line, weighted by the roughness."""
    k, z, heights_m = radio.wave_number, radio.impedance, path.effective_height_m.sum(axis=0)
    sine = heights_m / np.sqrt(distance_m * distance_m + heights_m * heights_m)
    # The reflection coefficient (sine - z) / (sine + z), in real numbers.
    scale = np.exp(-np.minimum(k * _deviation_m(path, distance_m) * sine, 10)) / (np.square(sine + z.real) + z.imag**2)
    real, imaginary = (sine * sine - abs(z) ** 2) * scale, -2 * z.imag * sine * scale
    power = real * real + imaginary * imaginary
    scale = np.where(power < np.maximum(sine, 0.25), np.sqrt(sine / power), 1)
    phase = 2 * k * path.effective_height_m.prod(axis=0) / distance_m
    phase = np.where(phase > 1.57, 3.14 - 2.4649 / phase, phase)
    rays_db = -_DB * np.log(np.square(np.cos(phase) + real * scale) + np.square(imaginary * scale - np.sin(phase)))
    weight = 0.021 / (0.021 + k * path.irregularity_m / np.maximum(path.smooth_horizon_m.sum(axis=0), 10e3))
    line_db = line.at(distance_m)
    return line_db + weight * (rays_db - line_db)


def _scatter_line(path: Geometry, radio: Radio) -> tuple[_Line, Array]:
    """Through the scatter loss (4.63) at 200 and 400 km beyond the horizons; and where that loss exists."""
    near_m = path.horizon_m.sum(axis=0) + 200e3
    distance_m = np.stack([near_m, near_m + 200e3])
    (near_db, far_db), exists = _frequency_gain_db(path, radio, distance_m)
    keeps_far = (far_db > 15) | (near_db > 15)
    angle = path.bend + distance_m * path.curvature
    arc_m = angle * distance_m
    constant_db, db_per_m, log_db = _SCATTER[:, (arc_m > 10e3).astype(np.intp) + (arc_m > 70e3)]
    loss_db = (
        constant_db + db_per_m * arc_m + log_db * np.log(arc_m) + _DB * np.log(47.7 * radio.wave_number * angle**4)
    )
    loss_db += np.stack([np.where(keeps_far, far_db, near_db), far_db])
    loss_db -= 0.1 * (path.refractivity - 301) * np.exp(arc_m * (-1 / 40e3))
    db_per_m = (loss_db[1] - loss_db[0]) / 200e3
    return _Line(loss_db[0] - db_per_m * near_m, db_per_m), exists[1] & (exists[0] | (far_db > 15)) & (
        loss_db[0] < 1000
    )


def _frequency_gain_db(path: Geometry, radio: Radio, distance_m: Array) -> tuple[Array, Array]:
    angle = np.maximum(path.horizon_angle.sum(axis=0) + distance_m * path.curvature, 1e-6)
    tx_r, rx_r = (2 * radio.wave_number * angle * height_m for height_m in path.effective_height_m)
    offset_m = path.horizon_m[0] - path.horizon_m[1]
    ratio, offset_m = np.where(offset_m < 0, tx_r / rx_r, rx_r / tx_r), np.abs(offset_m)
    skew = (distance_m - offset_m) / (distance_m + offset_m)
    crossing_m = (distance_m - offset_m) * (distance_m + offset_m) * angle / (4 * distance_m)  # (4.66)
    air = (5.67e-6 * path.refractivity - 2.32e-3) * path.refractivity + 0.031
    efficiency = crossing_m / 1755.6 * (1 + air * np.exp(-(np.minimum(crossing_m / 8e3, 1.7) ** 6)))  # (4.67)
    curve = np.clip(efficiency, 1, 5) - 1
    lower = np.minimum(curve.astype(np.intp), 3)
    share, gain_db = curve - lower.astype(curve.dtype), 0
    for weight, (a, b) in ((1 - share, _GAIN[:, lower]), (share, _GAIN[:, lower + 1])):
        gain_db += weight * (_DB / 2) * sum(np.log((a / (r * r) + b) / (r * r) + 1) for r in (tx_r, rx_r))
    asymmetry = np.log(np.maximum(skew, 0.1)) * np.log(np.clip(ratio / skew, 0.1, 10))
    gain_db += np.minimum(gain_db, 0.49 * (1.38 - np.log(np.maximum(efficiency, 1))) * asymmetry)
    even_db = _DB * np.log(
        np.square((1 + 1.4142 / tx_r) * (1 + 1.4142 / rx_r)) * (tx_r + rx_r) / (tx_r + rx_r + 2.8284)
    )
    gain_db = even_db + np.minimum(efficiency, 1) * (np.maximum(gain_db, 0) - even_db)
    return gain_db, np.maximum(tx_r, rx_r) >= 0.2
