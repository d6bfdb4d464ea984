"""Classes for an aerial or satellite image, from a forest of trees trained on the user's samples."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...base.optional import require
from ...base.threads import in_threads
from ...geo.grid import Grid
from .. import classes
from .picture import OPAQUE, Picture
from .texture import REACH_CELLS, cell_features

MAX_CELLS = 100_000_000
_CELL_M = 0.45  # finer pixels are pooled: they add texture, but no better outlines
_TILE_CELLS = 400
_CELLS_PER_CLASS = 10_000
_SMOOTHING_CELLS = 1.25
_FOLDS = 3
_BLOCKS_ACROSS = 3
_MIN_BLOCK_M = 20.0  # a roof, so that few lie on both sides of a split
_WALL_IOU = 0.75


def pixels_per_cell(grid: Grid) -> int:
    """Along a side of the cells that are classified. A photograph with too many of those is refused."""
    factor = max(round(_CELL_M / grid.cell_size_m), 1)
    grid.check_size(MAX_CELLS * factor**2, "The photograph to classify", "Choose a smaller extent.")
    return factor


def classify_photograph(
    picture: Picture, training: Picture, labels: Array, names: Mapping[int, str], log: Log
) -> Array:
    """`labels` holds the class of each pixel of `training`, or 0."""
    require("sklearn.ensemble", "Training a classifier on samples")
    ndimage = require("scipy.ndimage", "Training a classifier on samples")
    cell_m = picture.grid.cell_size_m
    factor = pixels_per_cell(picture.grid)
    features, codes, places, weights = _training_cells(training, labels, factor, log.part(0, 0.2))
    _report_accuracy(features, codes, places * cell_m * factor, weights, names, log.part(0.2, 0.4))
    forest = _trained(features, codes)
    result = np.empty(picture.pixels.shape, np.uint8)

    def classify(corner: tuple[int, int]) -> None:
        wide, inner, target = _tile(corner, factor)
        seen = cell_features(picture.pixels[wide], factor)
        votes = forest.predict_proba(seen.reshape(-1, seen.shape[2])).reshape(*seen.shape[:2], -1)
        votes = ndimage.gaussian_filter(votes, (_SMOOTHING_CELLS, _SMOOTHING_CELLS, 0))[inner]
        pixels = picture.pixels[target]
        best = forest.classes_[votes.argmax(axis=2)].repeat(factor, 0).repeat(factor, 1)
        result[target] = best[: pixels.shape[0], : pixels.shape[1]] * (pixels >= OPAQUE)

    list(in_threads(classify, _corners(result.shape, factor), log.part(0.4, 1)))
    return result


def _tile_cells(factor: int) -> int:
    return min(_TILE_CELLS, max(3 * _TILE_CELLS // factor, 2 * REACH_CELLS))


def _corners(shape: tuple[int, ...], factor: int) -> list[tuple[int, int]]:
    rows, columns = (range(0, -(-side // factor), _tile_cells(factor)) for side in shape)
    return [(row, column) for row in rows for column in columns]


def _tile(corner: tuple[int, int], factor: int) -> tuple[tuple[slice, ...], ...]:
    """The tile's pixels with a margin, its own cells among those, and its own pixels."""
    side = _tile_cells(factor)
    return (
        tuple(slice(max(at - REACH_CELLS, 0) * factor, (at + side + REACH_CELLS) * factor) for at in corner),
        tuple(slice(min(at, REACH_CELLS), min(at, REACH_CELLS) + side) for at in corner),
        tuple(slice(at * factor, (at + side) * factor) for at in corner),
    )


def _training_cells(picture: Picture, labels: Array, factor: int, log: Log) -> tuple[Array, Array, Array, Array]:
    """Features, classes and places of up to so many cells a class, and the number of cells that each stands for."""
    cells = labels[factor // 2 :: factor, factor // 2 :: factor].copy()
    present = np.flatnonzero(np.bincount(cells.reshape(-1))[1:]) + 1
    if len(present) < 2:
        raise AmpleError("The samples are too small to train on. Draw polygons over a few examples of each class.")
    weight_of = np.ones(256)
    for code in present:
        members = np.flatnonzero(cells == code)
        weight_of[code] = max(len(members) / _CELLS_PER_CLASS, 1)
        cells.reshape(-1)[np.random.RandomState(0).permutation(members)[_CELLS_PER_CLASS:]] = 0
    side = _tile_cells(factor)

    def gather(corner: tuple[int, int]) -> tuple[Array, Array, Array]:
        wide, inner, _ = _tile(corner, factor)
        own = cells[corner[0] :, corner[1] :][:side, :side]
        rows, columns = np.nonzero(own)
        features = cell_features(picture.pixels[wide], factor)[inner][rows, columns]
        return features, own[rows, columns], np.column_stack([rows, columns]) + corner

    corners = [
        (row, column) for row, column in _corners(labels.shape, factor) if cells[row:, column:][:side, :side].any()
    ]
    features, codes, places = (np.concatenate(parts) for parts in zip(*in_threads(gather, corners, log)))
    return features, codes, places, weight_of[codes]


def _trained(features: Array, codes: Array) -> Any:
    # Balanced, since the area that a user happens to draw says nothing of how common a class is.
    forest = require("sklearn.ensemble", "Training a classifier on samples").ExtraTreesClassifier(
        40, min_samples_leaf=min(10, max(len(codes) // 200, 1)), class_weight="balanced", random_state=0
    )
    return forest.fit(features, codes)


def _report_accuracy(
    features: Array, codes: Array, places_m: Array, weights: Array, names: Mapping[int, str], log: Log
) -> None:
    """Cross-validates on blocks of ground: a random split would test on the neighbours of training pixels."""
    side_m = max(np.sqrt(np.prod(np.ptp(places_m, axis=0) + 1)) / _BLOCKS_ACROSS, _MIN_BLOCK_M)
    blocks = (places_m // side_m).astype(np.int64)
    folds = np.unique(blocks[:, 0] << 32 | blocks[:, 1], return_inverse=True)[1] % _FOLDS

    def predict(fold: int) -> Array:
        held = folds == fold
        if not held.any() or held.all():
            return 0
        forest = _trained(features[~held], codes[~held])
        # A class with no samples outside the fold can't be tested in it.
        return forest.predict(features[held]) * np.isin(codes[held], forest.classes_)

    predicted = np.zeros_like(codes)
    for fold, found in enumerate(in_threads(predict, range(_FOLDS), log)):
        predicted[folds == fold] = found
    tested = weights * (predicted > 0)
    for code in np.unique(codes).tolist():
        true, said = tested @ (codes == code), tested @ (predicted == code)
        both = tested @ ((codes == code) & (predicted == code))
        if not true or true == tested.sum():
            log.caution(
                f"The accuracy for {names[code]} is unknown, as too few places have samples to hold some out. Spread "
                "samples of every class over the image."
            )
            continue
        iou = both / (true + said - both)
        log.info(
            f"Accuracy on held-out samples for {names[code]}: {both / true:.0%} found, {both / max(said, 1):.0%} of "
            f"the finds right, IoU {iou:.2f}."
        )
        if code == classes.BUILDING and iou < _WALL_IOU:
            log.caution(
                f"Buildings reach an IoU of only {iou:.2f} on held-out samples, which is too poor for counting walls "
                f"({_WALL_IOU} is needed). Add samples where the map is wrong, or use building outlines instead."
            )
    if classes.BUILDING in codes:
        log.info("The map is worse than these scores at the edges of roofs and far from the samples. Check it by eye.")
