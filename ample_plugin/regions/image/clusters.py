"""k-means on the colours of a sample of pixels. Nothing is random, so an image always gives the same clusters."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.optional import require
from .colours import RGB_BITS, channels, coordinates, distances, from_channels
from .picture import OPAQUE

DEFAULT_CLUSTERS, MAX_CLUSTERS = 32, 64
MAX_LEGEND_COLOURS = 127  # with those of a palette and a table; a number and a flag share a byte
TOLERANCE = 9.0  # colours this close are the same fill, in an image without noise
_SAMPLE_PIXELS = 60_000
_FIT_PIXELS = 15_000
_ITERATIONS = 8
_FLAT_RANGE = 3  # the most that a channel varies around a pixel inside a fill
_MIN_FILL_SHARE = 1e-4
_MIN_FLAT_SHARE = 0.1
_MIN_PATCH_SHARE = 0.025
_GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True)
class Clusters:
    colours: Array
    shares: Array  # of the sample
    is_fill: Array  # it covers areas, and is not only found in lines, letters and edges
    tolerance: float  # how far the pixels of a fill stray from its colour
    is_grey: bool
    is_photograph: bool


def find_clusters(pixels: Array, count: int = DEFAULT_CLUSTERS) -> Clusters:
    sample, spread = _sample(pixels)
    # A scan or a JPEG has no flat pixels, only flatter ones.
    noise = float(np.percentile(spread, 20))
    flat = spread <= max(_FLAT_RANGE, 1.5 * noise)
    seeds = _seeds(sample, flat, count)
    nearest = _k_means(sample, seeds)
    found: dict[int, tuple[float, bool]] = {}
    for members in (nearest == cluster for cluster in np.unique(nearest)):
        inside = sample[members & flat]
        is_fill = len(inside) >= max(_MIN_FLAT_SHARE * members.sum(), _MIN_FILL_SHARE * len(sample))
        found[_typical(inside if is_fill else sample[members])] = members.mean(), is_fill
    colours = np.array(list(found), np.uint32)
    shares, fills = (np.array(column) for column in zip(*found.values()))
    hues = np.abs(coordinates(sample)[:, 1:]).max(axis=1)
    is_grey = bool(np.mean(hues > 3) < 1e-3)
    # A drawn map has patches of exactly one colour, even as a JPEG. A photograph has next to none, however hazy.
    patches = np.sort(np.unique(sample[spread == 0], return_counts=True)[1])[-DEFAULT_CLUSTERS:]
    is_photograph = patches.sum() < _MIN_PATCH_SHARE * len(sample)
    return Clusters(colours, shares, fills, TOLERANCE + min(noise, TOLERANCE), is_grey, bool(is_photograph))


def _sample(pixels: Array) -> tuple[Array, Array]:
    """Colours spread evenly over the data, and the largest step in any channel from each to a neighbour."""
    height, width = pixels.shape
    flat = pixels.reshape(-1)
    places = np.arange(min(flat.size, _SAMPLE_PIXELS))
    if flat.size > _SAMPLE_PIXELS:
        # A fixed stride could fall in step with a grid of streets or walls.
        places = (places * height // len(places)) * width + (places * _GOLDEN % 1 * width).astype(np.int64)
    places = places[flat[places] >= OPAQUE]
    if len(places) < min(flat.size, _SAMPLE_PIXELS) / 4:
        places = np.flatnonzero(flat >= OPAQUE)
        places = places[:: max(len(places) // _SAMPLE_PIXELS, 1)]
    own = channels(flat[places]).astype(np.int16)
    steps = [np.abs(channels(flat.take(places + step, mode="clip")) - own) for step in (-1, 1, -width, width)]
    return flat[places] & RGB_BITS, np.maximum.reduce(steps).max(axis=1)


def _seeds(sample: Array, flat: Array, count: int) -> Array:
    """The commonest fills first, so that k-means merges no two pale ones; then whatever is worst served."""
    colours, inverse, weights = np.unique(sample, return_inverse=True, return_counts=True)
    flat_weights = np.bincount(inverse, flat)
    places = coordinates(colours)
    gaps = np.full(len(colours), 1e6)
    chosen: list[int] = []
    while len(chosen) < count and gaps.max() > 0:
        fills = flat_weights * (gaps > TOLERANCE**2)
        take_fill = fills.max() >= 2 * _MIN_FILL_SHARE * len(sample) and len(chosen) < 0.8 * count
        chosen.append(int(np.argmax(fills if take_fill else weights * gaps)))
        gaps = np.minimum(gaps, ((places - places[chosen[-1]]) ** 2).sum(axis=1))
    return colours[chosen]


def _k_means(sample: Array, seeds: Array) -> Array:
    """The cluster of each colour in the sample."""
    # The seeds are among the points, so that no cluster starts empty.
    fitted = np.concatenate([seeds, sample[:: max(len(sample) // _FIT_PIXELS, 1)]])
    points, start = (coordinates(colours).astype(np.float64) for colours in (fitted, seeds))
    colours, inverse = np.unique(sample, return_inverse=True)
    vq = require("scipy.cluster.vq", "Clustering an image's colours")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about empty clusters, which are dropped
        centres, _ = vq.kmeans2(points, start, _ITERATIONS, minit="matrix")
    return vq.vq(coordinates(colours).astype(np.float64), centres)[0][inverse]


def _typical(colours: Array) -> int:
    """The commonest colour if it stands out, since blurred edges pull the mean off a fill's true colour."""
    distinct, counts = np.unique(colours, return_counts=True)
    if counts.max() >= 0.1 * len(colours):
        return int(distinct[counts.argmax()])
    return int(from_channels(np.median(channels(colours), axis=0)))


class ClusterIndex:
    """Finds each pixel's nearest cluster. A colour is worked out once, on first sight, for all threads."""

    FAR = 128  # added where the pixel is not within the tolerance of its cluster

    def __init__(self, colours: Array, tolerance: float) -> None:
        self._colours, self._tolerance = colours, tolerance
        self._known = np.zeros(RGB_BITS + 1, np.uint8)

    def __call__(self, pixels: Array) -> Array:
        """Cluster numbers from 1, and 0 for no data."""
        colours = pixels & RGB_BITS
        numbers = self._known.take(colours)
        unseen = np.flatnonzero(numbers == 0)
        if len(unseen):
            wanted = colours.reshape(-1)[unseen]
            ordered = np.sort(wanted)
            new = ordered[np.append(True, ordered[1:] != ordered[:-1])]
            for part in np.array_split(new, len(new) // 4096 + 1):
                apart = distances(part, self._colours)
                self._known[part] = 1 + apart.argmin(axis=1) + self.FAR * (apart.min(axis=1) > self._tolerance)
            numbers.reshape(-1)[unseen] = self._known.take(wanted)
        return numbers * (pixels >= OPAQUE)
