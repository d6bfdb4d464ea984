"""Gives each cluster a class, from the user's colours first and a palette second."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...base.arrays import Array
from ...base.log import Log
from .. import classes
from .clusters import MAX_LEGEND_COLOURS, TOLERANCE, ClusterIndex, Clusters
from .colours import WHITE, coordinates, distances
from .neighbours import in_squares
from .palettes import AROUND
from .picture import Picture

FROM_USER, FROM_SAMPLES, FROM_PALETTE, ASSUMED, FROM_SHAPE = "table", "samples", "palette", "assumed", "thin"
AREA_PIXELS = 4  # a square of one colour with this side is a fill, and no edge
_MIN_GROUND_SHARE = 0.003  # an unknown fill that is rarer than this is an icon or a road shield
_SAME_COLOUR = 3.0
_USER_REACH = 2  # in tolerances: colours picked by eye or from a JPEG are a little off
_PLAN_REACH = 60.0  # plans follow no one style, so any blue is glass
_MIN_LINE_CONTRAST = 55.0
_MIN_ROOM_SHARE = 0.02
_PALE, _DARK = 150, 90  # in lightness


@dataclass(frozen=True)
class Legend:
    """One entry per cluster."""

    colours: Array
    codes: Array
    sources: list[str]
    # A palette's colour that k-means did not find. It may be a rare fill, but is more often a blend of others.
    is_rare: Array
    tolerance: float

    def by_number(self, values: Array) -> Array:
        """A table from the numbers of `ClusterIndex` to these values, with 0 for no data and for a far colour."""
        table = np.zeros(256, np.uint8)
        table[1 : len(values) + 1] = values
        return table


def palette_fit(clusters: Clusters, palette: Mapping[int, int]) -> float:
    """The share of the fills that the palette knows. White says nothing about a style, and is left out."""
    telling = clusters.is_fill & (distances(clusters.colours, [WHITE])[:, 0] > clusters.tolerance)
    if not palette or not telling.any():
        return 0.0
    # Chance alone puts some colour of a large palette near any pale fill, so the match must be close.
    known = distances(clusters.colours[telling], list(palette)).min(axis=1) <= clusters.tolerance / 2
    return float(np.average(known, weights=clusters.shares[telling]))


def make_legend(
    clusters: Clusters,
    palette: Mapping[int, int],
    own: Mapping[int, int],
    indoor: bool,
    sampled: Mapping[int, int] | None = None,
) -> Legend:
    """`own` holds the user's colours, and `sampled` the clusters that their samples have given a class."""
    colours, tolerance = clusters.colours.tolist(), clusters.tolerance
    paper = colours[int(clusters.shares.argmax())]
    is_room = clusters.is_fill & (clusters.shares > _MIN_ROOM_SHARE) & (coordinates(clusters.colours)[:, 0] > _PALE)
    grounds = [paper, *clusters.colours[is_room].tolist()]
    entries = [
        _indoor_class(colour, is_fill, grounds, palette or {**(sampled or {}), **own})
        if indoor
        else _outdoor_class(colour, is_fill, share, palette, tolerance)
        for colour, is_fill, share in zip(colours, clusters.is_fill, clusters.shares)
    ]
    is_fill = clusters.is_fill.tolist()
    # The sample may miss a small pond or a door, so listed colours that it lacks become clusters too.
    fills = clusters.colours[clusters.is_fill]
    for colour, code in palette.items():
        apart = distances([colour], fills).min(initial=np.inf)
        is_new = colour not in colours and apart > (_SAME_COLOUR if code == AROUND else tolerance)
        if is_new and len(colours) < MAX_LEGEND_COLOURS:
            colours.append(colour)
            entries.append((code, FROM_PALETTE))
            is_fill.append(False)
    is_rare = [source == FROM_PALETTE and not fill for (_, source), fill in zip(entries, is_fill)]
    claimed = {colours.index(colour): code for colour, code in own.items() if colour in colours}
    for colour, code in own.items():
        if colour in colours:
            continue
        apart = distances([colour], colours)[0]
        free = [index for index in np.argsort(apart) if is_fill[index] and index not in claimed]
        if free and apart[free[0]] <= _USER_REACH * tolerance and _is_nearest(colour, colours[free[0]], own):
            claimed[free[0]] = code
        elif len(colours) < MAX_LEGEND_COLOURS:
            claimed[len(colours)] = code
            colours.append(colour)
            entries.append((code, FROM_USER))
            is_fill.append(False)
            is_rare.append(colour in palette)
    for index, colour in enumerate(colours):
        apart = distances([colour], list(own))[0]
        if index in claimed:
            entries[index] = claimed[index], FROM_USER
        elif sampled and colour in sampled:
            entries[index] = sampled[colour], FROM_SAMPLES
        elif entries[index][1] != FROM_PALETTE and apart.min(initial=np.inf) <= tolerance:  # a fill split by noise
            entries[index] = list(own.values())[apart.argmin()], FROM_USER
    codes, sources = zip(*entries)
    return Legend(np.array(colours, np.uint32), np.array(codes, np.uint8), list(sources), np.array(is_rare), tolerance)


def cluster_pixels(picture: Picture, legend: Legend, indoor: bool, log: Log) -> tuple[Array, Array]:
    """The `ClusterIndex` number of each pixel, and the count of pixels to list for each cluster."""
    index, counts = ClusterIndex(legend.colours, legend.tolerance), []
    covers_area = np.zeros(256, bool)

    def cluster(rows: slice) -> Array:
        found = index(picture.pixels[rows])
        counts.append(np.bincount(found.reshape(-1), minlength=256).reshape(2, -1).sum(axis=0))
        sparse = np.s_[::AREA_PIXELS, ::AREA_PIXELS]
        covers_area[found[sparse][in_squares(found, AREA_PIXELS)[sparse]]] = True
        return found

    numbers = picture.in_strips(cluster, 0, log)
    own = slice(1, len(legend.colours) + 1)
    pixels = np.sum(counts, axis=0)[own]
    # Edges pass through most colours of a palette. Listing those would bury the real fills.
    blends = legend.is_rare & ~covers_area[own] & (np.array(legend.sources) == FROM_PALETTE)
    if not indoor and not blends.all():
        nearest = np.flatnonzero(~blends)[distances(legend.colours[blends], legend.colours[~blends]).argmin(axis=1)]
        np.add.at(pixels, nearest, pixels[blends])
        pixels[blends] = 0
    return numbers, pixels


def _is_nearest(colour: int, cluster: int, own: Mapping[int, int]) -> bool:
    return list(own)[distances([cluster], list(own)).argmin()] == colour


def _outdoor_class(
    colour: int, is_fill: bool, share: float, palette: Mapping[int, int], tolerance: float
) -> tuple[int, str]:
    apart = distances([colour], list(palette))[0]
    if apart.min(initial=np.inf) <= (tolerance if is_fill else _SAME_COLOUR):
        return list(palette.values())[apart.argmin()], FROM_PALETTE
    if not is_fill:
        return AROUND, FROM_SHAPE
    least_share = _MIN_GROUND_SHARE * (1 if coordinates(colour)[0] > _PALE else 10)  # icons are dark
    return (classes.OPEN if share >= least_share else AROUND), ASSUMED


def _indoor_class(colour: int, is_fill: bool, grounds: list[int], known: Mapping[int, int]) -> tuple[int, str]:
    """A thin line's colour is its ink mixed with the paper, so it is matched against such mixtures too.

    `grounds` holds the colour of the paper, and then those of the rooms.
    """
    place, blank = coordinates([colour, grounds[0]])
    inks, codes = coordinates(list(known)), np.array(list(known.values()))
    apart = np.linalg.norm(inks - place, axis=1)
    is_partition = np.isin(codes, classes.PARTITIONS)
    contrast = distances([colour], grounds).min()
    if apart.min(initial=np.inf) <= TOLERANCE and (colour != grounds[0] or not is_partition[apart.argmin()]):
        return int(codes[apart.argmin()]), FROM_PALETTE
    if contrast < _MIN_LINE_CONTRAST or not is_partition.any():
        return (classes.FLOOR, ASSUMED) if is_fill else (AROUND, FROM_SHAPE)
    if not is_fill:
        mixtures = [blank + part * (inks - blank) for part in np.linspace(0.4, 0.9, 6)]
        apart = np.minimum(apart, np.linalg.norm(mixtures - place, axis=2).min(axis=0) + 25)
    apart[~is_partition] = np.inf
    if apart.min() <= _PLAN_REACH:
        return int(codes[apart.argmin()]), FROM_PALETTE
    if place[0] < _DARK:
        return classes.WALL, ASSUMED
    return (classes.FLOOR, ASSUMED) if is_fill else (AROUND, FROM_SHAPE)
