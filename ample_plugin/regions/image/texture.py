"""What a classifier sees of a photograph: colour, roughness and straight edges, each at several scales."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.optional import require
from .colours import channels
from .picture import OPAQUE

_SCALES = (1, 2.5)  # Gaussian sigmas, in cells; wider ones learn the surroundings of the samples by heart
REACH_CELLS = 14  # how far from a cell its features look


def block_mean(values: Array, factor: int) -> Array:
    """The mean of each square of `factor` pixels. The last row and column repeat to fill their squares."""
    padded = np.pad(values, [(0, -side % factor) for side in values.shape], mode="edge")
    rows: Array = sum(padded[start::factor] for start in range(factor))
    return sum(rows[:, start::factor] for start in range(factor)) / np.float32(factor**2)


def cell_features(pixels: Array, factor: int) -> Array:
    """Features along the last axis, for cells of `factor` pixels. None depends on the direction of north."""
    ndimage = require("scipy.ndimage", "Classifying a photograph")
    red, green, blue = np.moveaxis(channels(pixels), -1, 0).astype(np.float32)
    light = np.log(red + green + blue + 30)  # so that contrast is the same in shade and sun
    # Ratios of the channels outlast shade too.
    colour = [light, np.log((red + 10) / (green + 10)), np.log((green + 10) / (blue + 10))]
    down, across = (ndimage.sobel(light, axis) for axis in (0, 1))
    slope = np.hypot(down, across)
    # Twice the gradient's angle adds up along a straight edge, and four times it also around a right-angled corner.
    double = (across + 1j * down) ** 2 / (slope + 1e-6)
    fourfold = double**2 / (slope + 1e-6)
    has_data = block_mean((pixels >= OPAQUE).astype(np.float32), factor)
    # In logarithms, the grain of a surface is not drowned by the few strong edges around it.
    grain = [np.log(np.abs(ndimage.laplace(light)) + 0.01), np.log(slope + 0.02)]
    fine = [*colour, slope, double.real, double.imag, fourfold.real, fourfold.imag, *grain]
    planes = [block_mean(plane, factor) * (has_data == 1) for plane in fine]
    weight = (has_data == 1).astype(np.float32)
    features = planes[:4]
    for scale in _SCALES:
        total = ndimage.gaussian_filter(weight, scale, truncate=3) + 1e-6
        squares = [plane**2 for plane in planes[:3]]
        mean = [ndimage.gaussian_filter(plane, scale, truncate=3) / total for plane in planes + squares]
        spreads = [np.sqrt(np.maximum(square - average**2, 0)) for square, average in zip(mean[10:], mean)]
        straight = [np.hypot(*pair) / (mean[3] + 1e-3) for pair in (mean[4:6], mean[6:8])]
        features += [*mean[:4], *spreads, *straight, planes[0] - mean[0], *mean[8:10], mean[8] - mean[9]]
    # Roofs cast a dark rim, and have smooth faces.
    for side in (5, 11):
        features += [ndimage.minimum_filter(planes[0], side) - features[4], ndimage.minimum_filter(features[7], side)]
    features += [features[5] - features[6], planes[1] - planes[2]]
    return np.stack(features, axis=-1).astype(np.float32, copy=False)
