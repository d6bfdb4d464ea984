"""Classes for a floor plan. Thin lines are its content, so nothing is smoothed; lettering is told by its shape."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log
from ...base.optional import require
from ...geo.crs import WGS84, transform, utm_crs
from ...geo.grid import Grid
from .. import classes
from ..vector.cad import UNPLACED_CRS
from .clusters import ClusterIndex
from .colours import channels
from .legend import Legend
from .neighbours import fill_from_around, grown, in_squares
from .picture import Picture

MAX_PLAN_PIXELS = 100_000_000
_LETTER_M = 1.2  # the tallest lettering and the largest symbol...
_LETTER_PART = 0.02  # ...or this part of the plan's longer side, if that is more
_STUB_M = 0.6  # a lone solid stroke of this length is a wall
_PILLAR_M = 0.2
_NARROWEST_ROOM_M = 0.4
_FILL_PIXELS = 32
IS_PARTITION = np.isin(np.arange(256), classes.PARTITIONS)


def plan_grid(width: int, height: int, width_m: float, origin: tuple[float, float] | None) -> Grid:
    """Square pixels, with the lower left corner at `origin`, a longitude and latitude, or else at 0, 0."""
    crs = utm_crs(*origin) if origin else UNPLACED_CRS
    x, y = (round(float(value), 4) for value in transform(*origin, WGS84, crs)) if origin else (0.0, 0.0)
    cell_m = width_m / width
    return Grid((x, cell_m, 0.0, y + height * cell_m, 0.0, -cell_m), width, height, crs)


def on_paper(picture: Picture) -> None:
    """Lays the picture on white: a drawing's transparent background is its floor."""
    for strip in np.array_split(picture.pixels, len(picture.pixels) // 256 + 1):
        rgba = strip[..., None].view(np.uint8)
        if rgba[..., 3].min() < 255:
            rgba[..., :3] = 255 - (255 - rgba[..., :3]).astype(np.uint16) * rgba[..., 3:] // 255
            rgba[..., 3] = 255


def classify_floor_plan(picture: Picture, legend: Legend, numbers: Array, log: Log) -> Array:
    """Class codes, from the cluster `numbers` of the pixels."""
    code_of = legend.by_number(legend.codes)
    code_of[ClusterIndex.FAR :] = code_of[: ClusterIndex.FAR]
    paper = channels(legend.colours[np.bincount(numbers[::3, ::3].reshape(-1) % ClusterIndex.FAR).argmax() - 1])
    codes = picture.in_strips(
        lambda rows: _sharp(code_of[numbers[rows]], picture.pixels[rows], paper), 2, log.part(0, 0.4)
    )
    _merge_pale_sides(codes)
    marks = _remove_marks(codes, picture.grid.cell_size_m, log.part(0.4, 0.7))
    _bridge_blur(codes)
    if marks:
        log.info(f"Removed {marks:,} letters and symbols. Any that touch a wall stay part of it.")
    if not IS_PARTITION[codes].any():
        raise AmpleError(
            f"No walls were found in the floor plan '{picture.name}'. Check its width in metres, or give the colour "
            "of its walls, as in '#808080=wall'."
        )

    side = int(np.clip(_NARROWEST_ROOM_M / picture.grid.cell_size_m, 2, 8))

    def floors(rows: slice) -> Array:
        walls = codes[rows] * IS_PARTITION[codes[rows]]
        ground = codes[rows] - walls
        ground *= in_squares(ground, side)  # a wall's blurred edge can have the colour of a corridor
        ground = fill_from_around(ground, (ground == 0) & (walls == 0), _FILL_PIXELS, classes.NO_DATA)
        return np.where(walls > 0, walls, np.where(ground > 0, ground, np.uint8(classes.FLOOR)))

    return picture.in_strips(floors, _FILL_PIXELS + side, log.part(0.7, 1))


def close_diagonals(codes: Array) -> None:
    """Where two wall cells meet only at a corner, adds a third, so that no path slips between them."""
    while True:
        solid = IS_PARTITION[codes]
        left, right = np.s_[:, :-1], np.s_[:, 1:]
        added = False
        for own, other in ((left, right), (right, left)):
            gaps = solid[:-1][own] & solid[1:][other] & ~solid[:-1][other] & ~solid[1:][own]
            codes[:-1][other][gaps] = codes[:-1][own][gaps]
            added |= bool(gaps.any())
        if not added:  # a new cell can meet another wall at a corner
            return


def _sharp(codes: Array, pixels: Array, paper: Array) -> Array:
    """A pixel on the slope from a line to the floor joins the line if it is at least half covered, else the floor."""
    cover = np.maximum.reduce([np.abs(channels(pixels)[..., band].astype(np.int16) - paper[band]) for band in range(3)])
    solid, result = IS_PARTITION[codes], codes.copy()
    for turn in (lambda a: a, lambda a: a[::-1], lambda a: a.T, lambda a: a.T[::-1]):
        inner, own, outer = turn(cover)[:-2], turn(cover)[1:-1], turn(cover)[2:]
        slope = turn(solid)[:-2] & turn(solid)[1:-1] & (inner > own + 20) & (own > outer + 20)
        # A door or a light wall that butts on a wall is no slope, so the outer side must be paler still.
        slope &= ~turn(solid)[2:] | (2 * outer < own)
        turn(result)[1:-1][slope] = (turn(codes)[:-2] * (2 * own >= inner + outer))[slope]
    return _reconnected(result, codes)


def _reconnected(thinned: Array, codes: Array) -> Array:
    """Puts back any pixel whose loss might have cut a line: one with wall on two separate sides."""
    solid = np.pad(IS_PARTITION[thinned], 1)
    rows, columns = np.nonzero(IS_PARTITION[codes] & ~solid[1:-1, 1:-1])
    ring = [(0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0), (1, 0)]
    around = np.array([solid[rows + down, columns + across] for down, across in ring])
    cuts = (around & ~np.roll(around, 1, axis=0)).sum(axis=0) > 1
    thinned[rows[cuts], columns[cuts]] = codes[rows[cuts], columns[cuts]]
    return thinned


def _merge_pale_sides(codes: Array) -> None:
    """A thin black line that straddles two pixels is grey in places. That is one wall, with no light wall along it."""
    light, beside_wall = codes == classes.LIGHT_WALL, grown(codes == classes.WALL)
    codes[light & ~grown(light & ~beside_wall)] = classes.WALL


def _bridge_blur(codes: Array) -> None:
    """Blur and JPEG ringing can fade a line where it meets another. One pixel of no known colour is no doorway."""
    for view in (codes, codes.T):
        solid = IS_PARTITION[view]
        gaps = solid[:-2] & solid[2:] & (view[1:-1] == 0)
        view[1:-1][gaps] = view[:-2][gaps]


def _remove_marks(codes: Array, cell_m: float, log: Log) -> int:
    """Clears the ink that stands apart from the walls and is shaped like a letter, a word or a symbol."""
    ndimage = require("scipy.ndimage", "Classifying a floor plan")
    pieces, _ = ndimage.label(IS_PARTITION[codes], np.ones((3, 3)))
    letter = max(_LETTER_M / cell_m, _LETTER_PART * max(codes.shape))
    removed, lettering, strokes = 0, np.zeros(codes.shape, bool), []
    for number, box in enumerate(ndimage.find_objects(pieces), 1):
        if number % 1000 == 0:
            log.progress(box[0].start / len(codes))
        if min(pieces[box].shape) <= letter:
            ink = pieces[box] == number
            if _is_mark(ink, letter, cell_m):
                codes[box][ink], lettering[box] = 0, True
                removed += 1
            elif max(ink.shape) <= letter:
                strokes.append((box, ink))
    for box, ink in strokes:  # a lone stroke among letters is an I or an l
        reach = max(ink.shape) // 2
        if lettering[tuple(slice(max(side.start - reach, 0), side.stop + reach) for side in box)].any():
            codes[box][ink] = 0
            removed += 1
    return removed


def _is_mark(ink: Array, letter: float, cell_m: float) -> bool:
    ink = ink if ink.shape[1] >= ink.shape[0] else ink.T
    short, long = ink.shape
    if long <= letter:
        is_pillar = short * cell_m >= _PILLAR_M and short > 2
        return not (ink.mean() > 0.95 and (is_pillar or long * cell_m >= _STUB_M))
    if ink.mean(axis=1).max() > 0.9:  # a straight line runs its whole length
        return False
    # A line across a slanting or curved wall meets it once. A line along a word meets many strokes.
    strokes = (ink[:, 1:] & ~ink[:, :-1]).sum(axis=1) + ink[:, 0]
    return bool(strokes.max() >= max(4, 1.2 * long / short))
