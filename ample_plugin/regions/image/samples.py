"""The user's sample points, lines and polygons, laid on the image."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...base.arrays import Array
from ...base.errors import AmpleError
from ...base.log import Log, percent
from ...geo.grid import Grid, Window
from ..vector.drawing import Drawing
from ..vector.shape import Shape
from .clusters import ClusterIndex
from .colours import to_hex
from .legend import Legend
from .picture import OPAQUE, Picture

_POINT_PIXELS = 3  # the width of a point or a line
_MARGIN_PIXELS = 200  # around the samples, so that their texture is seen whole
_MIN_AGREEMENT = 0.7


class TrainingSamples:
    def __init__(self, shapes: Sequence[Shape], grid: Grid, names: dict[int, str], log: Log) -> None:
        self.names = names
        self._check_classes({shape.code for shape in shapes}, "The samples hold")
        width = _POINT_PIXELS * float(np.hypot(grid.geotransform[1], grid.geotransform[4]))  # in the grid's units
        self._drawing = Drawing([shape._replace(width_m=width) for shape in shapes], grid.crs, log)
        boxes = self._drawing.boxes()[self._drawing.meeting(grid.extent)]
        if not len(boxes):
            raise AmpleError("All of the samples lie off the image. Draw them on it, and check their layer's CRS.")
        off = len(self._drawing.boxes()) - len(boxes)
        if off:
            log.ignored(f"{off:,} samples ({percent(off, off + len(boxes))}) lie off the image, and are not used.")
        columns, rows = grid.to_pixel(boxes[:, [0, 1, 0, 1]], boxes[:, [2, 2, 3, 3]])
        margin = np.array([-_MARGIN_PIXELS, _MARGIN_PIXELS])
        self.window = grid.window_over(*(np.array([side.min(), side.max()]) + margin for side in (columns, rows)))

    def labels(self, picture: Picture) -> Array:
        """The class of each pixel, and 0 where there is no sample."""
        height, width = picture.pixels.shape
        labels = np.empty((height, width), np.uint8)
        for top in range(0, height, 1024):
            window = Window(0, top, width, min(1024, height - top))
            labels[window.slices] = self._drawing.burn(picture.grid, window, 0)[0]
        labels *= picture.pixels >= OPAQUE
        present = np.zeros(256, bool)
        present[labels] = True
        self._check_classes(set(np.flatnonzero(present).tolist()) - {0}, "The samples that lie on the image hold")
        return labels

    def colours(self, picture: Picture, legend: Legend, is_fill: Array, log: Log) -> dict[int, int]:
        """The class that the samples give to each cluster. `is_fill` tells which clusters may take one."""
        labels = self.labels(picture)
        sampled = labels > 0
        numbers = ClusterIndex(legend.colours, legend.tolerance)(picture.pixels[sampled])
        votes = np.bincount(numbers.astype(np.uint16) << 8 | labels[sampled], minlength=1 << 16).reshape(256, 256)
        votes = votes[1 : len(legend.colours) + 1] * is_fill[:, None]
        # A roughly drawn polygon takes in a little of its neighbours, and that should not recolour them.
        votes = votes * (votes >= 0.05 * votes.max(axis=0))
        found = {}
        for colour, row in zip(legend.colours.tolist(), votes):
            if row.any():
                found[colour] = int(row.argmax())
                if row.max() < _MIN_AGREEMENT * row.sum():
                    log.assumed(
                        f"The samples disagree on the colour {to_hex(colour)}. It is taken as "
                        f"{self.names[found[colour]]}, like {percent(row.max(), row.sum())} of them."
                    )
        for code in set(np.unique(labels[sampled]).tolist()) - set(found.values()):
            log.ignored(
                f"The samples of {self.names[code]} have no colour of their own. Move them off edges and labels."
            )
        return found

    def _check_classes(self, codes: set[int], subject: str) -> None:
        if len(codes) < 2:
            found = f"only the class '{self.names[min(codes)]}'" if codes else "no class"
            raise AmpleError(f"{subject} {found}. Add samples of at least two, such as building and open.")
