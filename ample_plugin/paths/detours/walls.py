"""What the walls of a floor plan cost: on the straight line, and on the cheapest way round or through them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ...base.log import Log
from ...regions import classes
from ..mast import Mast
from ..partitions import MATERIALS, crossings
from ..paths import Paths
from ..rays import Stretches
from ..scene import Scene
from .turns import Prices, cheapest_turning_db

if TYPE_CHECKING:  # NumPy 1.20 lacks it
    from numpy.typing import NDArray

RADIUS_M = 150.0
_NODE_SPACING_M = 0.5  # so that a node lies in every doorway
_MAX_NODES, _MAX_CELLS = 400_000, 25_000_000  # which keep a heatmap under 1 GB
_STRIP_CELLS = 250_000
_WALL_HEIGHT_M = 2.0  # what stands this tall is a wall, where its class has no loss of its own


def straight_db(paths: Paths, losses_db: Mapping[str, float]) -> NDArray[np.float32]:
    """`losses_db` has the loss of one wall by the name of its class, and for every class of `MATERIALS`."""
    scene, total_db = paths.scene, np.zeros(len(paths), np.float32)
    for code in (code for code in MATERIALS if scene.class_cells[classes.NAMES[code]]):
        total_db += np.float32(losses_db[classes.NAMES[code]]) * crossings(paths, (code,))
    if any(scene.class_cells[name] for code, name in scene.names.items() if code not in classes.INDOOR):
        others_db = scene.derived(_other_walls_db, *losses_db.items())
        stretches = Stretches(paths.rays, paths.rays.sample(others_db))
        entered_db = stretches.running_sum(np.maximum(stretches.change(stretches.code), 0))
        total_db += entered_db.take(stretches.containing(paths.sample), mode="clip")
    return total_db


def cheapest_db(mast: Mast, losses_db: Mapping[str, float], prices: Prices, log: Log) -> NDArray[np.float32]:
    """For each cell of the mast's scene."""
    scene = mast.scene
    scene.grid.check_size(
        _MAX_CELLS, f"The floor plan within {RADIUS_M:g} m of a transmitter", "Make a region map with larger cells."
    )
    walls_db = _walls_db(scene, losses_db)
    _warn_of_lossless_classes(scene, walls_db, losses_db, log)
    spacing_cells = round(_NODE_SPACING_M / max(mast.cell_sides_m))
    stride = max(spacing_cells, math.ceil(math.sqrt(walls_db.size / _MAX_NODES)))
    start = mast.row, mast.column
    nodes_db = cheapest_turning_db(walls_db, stride, mast.to_ground_m, start, prices, log.part(0, 0.8))
    # A wall may hide a cell from its nodes in one order of the axes, but seldom in both.
    cells_db = np.full_like(walls_db, np.inf)
    _lower_to_nodes(cells_db, nodes_db, walls_db, stride, log.part(0.8, 0.9))
    _lower_to_nodes(cells_db.T, nodes_db.T, walls_db.T, stride, log.part(0.9, 1))
    return cells_db


def _walls_db(scene: Scene, losses_db: Mapping[str, float]) -> NDArray[np.float32]:
    table_db = np.full(256, np.nan, np.float32)
    for code, name in scene.names.items():
        table_db[code] = losses_db.get(name, np.nan)
    walls_db = table_db[scene.codes]
    unlisted = np.isnan(walls_db)
    walls_db[unlisted] = 0
    walls_db[unlisted & (scene.solid_m >= _WALL_HEIGHT_M)] = losses_db["wall"]
    return walls_db


def _other_walls_db(scene: Scene, *losses_db: tuple[str, float]) -> NDArray[np.float32]:
    walls_db = _walls_db(scene, dict(losses_db))
    walls_db[np.isin(scene.codes, MATERIALS)] = 0
    return walls_db


def _warn_of_lossless_classes(
    scene: Scene, walls_db: NDArray[np.float32], losses_db: Mapping[str, float], log: Log
) -> None:
    for code, name in scene.names.items():
        if code >= classes.FIRST_USER_CODE and scene.class_cells[name] and name not in losses_db:
            taken = "a 'wall'" if walls_db[scene.codes == code].any() else "floor"
            log.assumed(
                f"The model has no loss for the class '{name}', so it counts as {taken}. Draw it as 'wall', "
                "'light-wall', 'door' or 'glass', or add its loss to a copy of the model file."
            )


def _lower_to_nodes(
    cells_db: NDArray[np.float32], nodes_db: NDArray[np.float32], walls_db: NDArray[np.float32], stride: int, log: Log
) -> None:
    """Along the nodes' rows, and then down the columns, a strip at a time to save memory."""
    rows_db = _between_rows_db(nodes_db.T, walls_db[::stride].T, stride).T
    width = math.ceil(_STRIP_CELLS / len(cells_db))
    for left in range(0, cells_db.shape[1], width):
        log.progress(left / cells_db.shape[1])
        strip = np.s_[:, left : left + width]
        np.minimum(cells_db[strip], _between_rows_db(rows_db[strip], walls_db[strip], stride), out=cells_db[strip])


def _between_rows_db(known_db: NDArray[np.float32], walls_db: NDArray[np.float32], stride: int) -> NDArray[np.float32]:
    """From every `stride`th row to all: interpolated, or from the cheaper side where a wall lies between the two."""
    missing = len(known_db) * stride + 1 - len(walls_db)
    steps_db = np.abs(np.diff(np.pad(walls_db, ((0, missing), (0, 0)), "edge"), axis=0)) / 2
    steps_db = steps_db.reshape(len(known_db), stride, -1)
    passed_db = np.cumsum(steps_db, axis=1)
    whole_db, passed_db = passed_db[:, -1:], passed_db - steps_db
    before_db = known_db[:, None]
    after_db = np.concatenate([before_db[1:], before_db[-1:] + whole_db[-1:]])
    share = (np.arange(stride, dtype=np.float32) / stride)[:, None]
    rows_db = np.minimum(before_db + passed_db, after_db + whole_db - passed_db)
    np.copyto(rows_db, before_db + share * (after_db - before_db), where=whole_db == 0)
    return rows_db.reshape(-1, walls_db.shape[1])[: len(walls_db)]
