"""Colours, and how far apart they are. A colour is one integer, 0xBBGGRR, as the bytes of a pixel lie in memory."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array

RGB_BITS = 0xFFFFFF
WHITE = 0xFFFFFF
# Lightness, red against green, and green against blue. Map styles tell pale fills apart by hue, while blur and ink
# mostly change the lightness, so hue counts for more.
_AXES = np.array([[1 / 3, 1.5, 0], [1 / 3, -1.5, 1], [1 / 3, 0, -1]], np.float32)


def from_hex(text: str) -> int:
    return int.from_bytes(bytes.fromhex(text.lstrip("#")), "little")


def to_hex(colour: int) -> str:
    return "#" + int(colour).to_bytes(3, "little").hex()


def channels(colours: Array) -> Array:
    """Red, green and blue, along a new last axis."""
    return np.array(colours, "<u4")[..., None].view(np.uint8)[..., :3]


def from_channels(rgb: Array) -> Array:
    return (np.clip(np.rint(rgb), 0, 255).astype(np.int64) @ np.array([1, 1 << 8, 1 << 16])).astype(np.uint32)


def coordinates(colours: Array) -> Array:
    """Places in the space where distances are measured. The first axis is the lightness, from 0 to 255."""
    return channels(colours).astype(np.float32) @ _AXES


def distances(colours: Array, others: Array) -> Array:
    """A row for each colour, and a column for each of the others."""
    first, second = coordinates(colours), coordinates(others)
    return np.sqrt(sum((first[:, None, axis] - second[:, axis]) ** 2 for axis in range(3)))
