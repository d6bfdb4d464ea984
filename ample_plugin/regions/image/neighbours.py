"""Small operations on neighbouring pixels. Shifted slices are many times faster than general filters."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array


def grown(mask: Array, steps: int = 1) -> Array:
    """True within `steps` pixels of the mask, diagonals included."""
    mask = mask.copy()
    for _ in range(steps):
        for view in (mask, mask.T):
            before = view.copy(order="K")
            view[1:] |= before[:-1]
            view[:-1] |= before[1:]
    return mask


def in_squares(values: Array, side: int, touching: Array | None = None) -> Array:
    """The pixels in any square of one value other than 0. With `touching`, the square must hold one of those."""
    corners = values
    for _ in range(side - 1):
        corners = corners[1:] * (corners[1:] == corners[:-1])
        corners = corners[:, 1:] * (corners[:, 1:] == corners[:, :-1])
    rows, columns = corners.shape
    places = [np.s_[row : row + rows, column : column + columns] for row in range(side) for column in range(side)]
    whole = corners > 0
    if touching is not None:
        whole &= np.logical_or.reduce([touching[place] for place in places])
    covered = np.zeros(values.shape, bool)
    for place in places:
        covered[place] |= whole
    return covered


def steps_around(width: int) -> list[int]:
    """The offsets of a pixel's eight neighbours in a flattened array, the four nearest first."""
    return [-1, 1, -width, width, -width - 1, -width + 1, width - 1, width + 1]


def fill_from_around(codes: Array, gaps: Array, reach: int, reluctant: int) -> Array:
    """Fills the gaps, which hold 0, ring by ring with the commonest code next to them, up to `reach` pixels in.

    The `reluctant` code only spreads to a pixel that touches no other.
    """
    padded = np.pad(codes, 1)
    flat, left = padded.reshape(-1), np.flatnonzero(np.pad(gaps, 1))
    for _ in range(reach):
        around = np.array([flat.take(left + step) for step in steps_around(padded.shape[1])])
        best, most = np.zeros((2, len(left)), np.uint8)
        for code in around:
            votes = (around == code).sum(axis=0, dtype=np.uint8) * (code > 0)
            votes += np.uint8(8) * ((code != reluctant) & (code > 0))
            best += (code - best) * (votes > most)
            most = np.maximum(most, votes)
        flat[left] = best
        left = left[best == 0]
        if len(left) in (0, len(best)):
            break
    return padded[1:-1, 1:-1]
