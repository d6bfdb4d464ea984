"""Classes for a drawn map. Areas of fill decide; edges, lines and labels join the areas around them."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.log import Log
from ...base.optional import require
from .. import classes
from .clusters import ClusterIndex
from .colours import coordinates, distances, from_channels
from .legend import AREA_PIXELS, Legend
from .neighbours import fill_from_around, grown, in_squares, steps_around
from .picture import Picture

_EDGE_PIXELS = 2  # how far blur and outlines reach
_EDGE_DISTANCE = 40  # the furthest that their colours are from the fill
_LABEL_PIXELS = 24  # half the size of the largest label or icon
_INK_LIGHTNESS = 175
_HALO_PIXELS = 1
_OUTSIDE_PART = 0.25
_MAX_CLEARING_PIXELS = 400


def classify_street_map(picture: Picture, legend: Legend, numbers: Array, coarse: bool, log: Log) -> Array:
    """Class codes, from the cluster `numbers` of the pixels. In a `coarse` map, one pixel can be a house."""
    code_of = legend.by_number(legend.codes)
    common_of = legend.by_number(~legend.is_rare).view(bool)
    lightness = coordinates(legend.colours)[:, 0]
    ink_of = legend.by_number((lightness < _INK_LIGHTNESS) & (legend.codes == 0)).view(bool)
    ink_of[ClusterIndex.FAR :] = ink_of[: ClusterIndex.FAR]
    costs = _edge_costs(legend)

    def classify(rows: slice) -> Array:
        pixels, number = picture.pixels[rows], numbers[rows]
        codes = code_of.take(number)
        solid = in_squares(number * (codes > 0), AREA_PIXELS)
        sure = solid | in_squares(codes, 2, common_of.take(number))
        # A label's pale halo makes a building look like open land.
        lettered = grown(ink_of.take(number), _HALO_PIXELS)
        solid &= (codes == classes.OPEN) | (codes == classes.LANE)
        sure &= ~(lettered & (codes == classes.OPEN))
        if coarse:
            sure |= (codes == classes.BUILDING) & ~lettered
        has_data = number > 0
        codes = code_of.take(_join_edges(number * sure, has_data & ~sure & ~lettered, pixels, costs))
        codes = fill_from_around(codes, has_data & (codes == 0), _LABEL_PIXELS, classes.BUILDING)
        codes = codes + np.uint8(classes.OPEN) * (has_data & (codes == 0))
        _trim_outlines(codes, pixels)
        false = _false_clearings(codes, solid)
        refilled = fill_from_around(codes * ~false, false, _LABEL_PIXELS, classes.NO_DATA)
        return refilled + codes * (refilled == 0)

    return picture.in_strips(classify, _LABEL_PIXELS + 8, log)


def _edge_costs(legend: Legend) -> Array:
    """The distance from each colour, at 5 bits a channel, to each cluster. Beyond an edge's reach it is 255."""
    blue, green, red = np.indices((32, 32, 32)).reshape(3, -1) * 8 + 4
    costs = np.full((len(legend.colours) + 1, 32**3), 255, np.uint8)
    classed = np.flatnonzero(legend.codes)
    apart = distances(legend.colours[classed], from_channels(np.column_stack([red, green, blue])))
    costs[classed + 1] = np.where(apart <= _EDGE_DISTANCE, apart, 255)
    return costs.reshape(-1)


def _join_edges(numbers: Array, unsure: Array, pixels: Array, costs: Array) -> Array:
    """Gives unsure pixels the neighbouring cluster that is closest in colour, which puts a blurred edge midway."""
    padded = np.pad(numbers, 1)
    flat, places = padded.reshape(-1), np.flatnonzero(np.pad(unsure, 1))
    colours = pixels[unsure]
    coarse = ((colours >> 3) & 0x1F | (colours >> 6) & 0x3E0 | (colours >> 9) & 0x7C00).astype(np.int32)
    best = np.full(len(places), 255 << 8, np.uint16)  # the cost, and the cluster in the low byte
    for _ in range(_EDGE_PIXELS):
        for step in steps_around(padded.shape[1])[:4]:
            number = flat.take(places + step)
            cost = costs.take((number.astype(np.int32) << 15) | coarse)
            np.minimum(best, (cost.astype(np.uint16) << 8) | number, out=best)
        flat[places] = best.astype(np.uint8)
    return padded[1:-1, 1:-1]


def _trim_outlines(codes: Array, pixels: Array) -> None:
    """An outline is centred on the wall, so its outer slope, from dark to the ground's colour, is no building."""
    flat, colours, width = codes.reshape(-1), pixels.reshape(-1), codes.shape[1]
    building = flat == classes.BUILDING
    other = ~building & (flat > 0)
    for step in (1, width):
        before, middle, after = np.s_[: -2 * step], np.s_[step:-step], np.s_[2 * step :]
        for inside, outside, outward in ((before, after, step), (after, before, -step)):
            places = np.flatnonzero(building[inside] & building[middle] & other[outside]) + step
            if step == 1:  # rows don't wrap round
                places = places[(places + 1) % width > 1]
            inner, own, outer = (coordinates(colours[places + shift])[:, 0] for shift in (-outward, 0, outward))
            places = places[(outer > inner) & (own - inner > _OUTSIDE_PART * (outer - inner))]
            flat[places] = flat[places + outward]


def _false_clearings(codes: Array, solid: Array) -> Array:
    """Small islands of open ground or road with no `solid` fill: halos and footpaths, which would add walls."""
    ndimage = require("scipy.ndimage", "Classifying an image")
    islands, count = ndimage.label((codes == classes.OPEN) | (codes == classes.LANE))
    is_false = np.ones(count + 1, bool)
    for real in (0, islands[solid], islands[[0, -1]], islands[:, [0, -1]]):
        is_false[real] = False
    suspects = is_false.take(islands)
    numbers = islands[suspects]
    suspects[suspects] = np.bincount(numbers)[numbers] <= _MAX_CLEARING_PIXELS
    return suspects
