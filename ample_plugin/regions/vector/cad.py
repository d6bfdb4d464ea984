"""CAD drawings: the classes of their layers, and their place and scale on the earth."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from ...base.errors import AmpleError
from ...base.log import Log
from ...base.units import METRES_PER_UNIT
from ...geo.crs import WGS84, quiet_gdal, transform, utm_crs
from .. import classes
from ..class_names import builtin_code
from .drawing import flat_geometry, simple_parts
from .floor_plan import PLAN_SIZES_M
from .shape import Shape

# World Mercator is in true metres around 0, 0, so a drawing can keep its own coordinates there.
UNPLACED_CRS = "EPSG:3395"
_FARTHEST_UNPLACED_M = 100_000
_NOTES = r"anno|iden|text|txt|dims?|dimensions?|tags?|labels?|demo|swings?"
# The first match wins, so 'wall-door' is a door.
_LAYER_WORDS = {
    classes.DOOR: r"doors?|türen?|tür|tueren|portes?|puertas?",
    classes.GLASS: r"glaz|glazing|glass|windows?|fenster|fenêtres?|ventanas?",
    classes.LIGHT_WALL: r"partitions?|drywalls?|light walls?|walls? light|prht|cloisons?",
    classes.WALL: r"walls?|cols|columns?|concrete|brick|wand|wände|murs?|muros?",
    classes.CORRIDOR: r"corridors?|hallways?",
}


def cad_layer_class(name: str) -> int | None:
    """The class that a layer name such as 'A-WALL-FULL' speaks of, if any."""
    words = " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).casefold()))
    if re.search(rf"\b({_NOTES})\b", words):
        return None
    found = next((code for code, pattern in _LAYER_WORDS.items() if re.search(rf"\b({pattern})\b", words)), None)
    return found or builtin_code(words)


def place(
    shapes: Sequence[Shape], name: str, unit: str | None, origin_deg: tuple[float, float] | None, log: Log
) -> list[Shape]:
    """Shapes in drawing units, moved into a CRS in metres with their lower left corner at the origin, if given."""
    with quiet_gdal():
        drawn = [(shape, geometry) for shape in shapes if (geometry := flat_geometry(shape.wkb))]
    if not drawn:
        raise AmpleError(f"The drawing '{name}' has nothing to draw. Check its layer names, or give a mapping.")
    scale = METRES_PER_UNIT[unit or "m"]
    boxes_m = np.array([geometry.GetEnvelope() for _, geometry in drawn]) * scale
    corner_m = boxes_m[:, [0, 2]].min(axis=0)
    width_m, height_m = boxes_m[:, [1, 3]].max(axis=0) - corner_m
    if not unit and not PLAN_SIZES_M[0] <= max(width_m, height_m) <= PLAN_SIZES_M[1]:
        raise AmpleError(
            f"The drawing '{name}' has no CRS and measures {width_m:,.6g} x {height_m:,.6g} units, which can't be "
            "metres. Set its unit (DRAWING_UNIT), or give the layer its CRS."
        )
    size = f"it measures {width_m:,.1f} x {height_m:,.1f} m"
    if unit:
        log.info(f"The drawing '{name}' is in {unit}, so {size}.")
    else:
        log.assumed(f"The drawing '{name}' has no CRS and is taken to be in metres, so {size}. If not, set its unit.")
    crs, shift_m = UNPLACED_CRS, np.zeros(2)
    if origin_deg:
        crs = utm_crs(*origin_deg)
        shift_m = np.array(transform(*origin_deg, WGS84, crs)) - corner_m
    elif np.abs(corner_m).max() > _FARTHEST_UNPLACED_M:
        shift_m = -corner_m
        log.caution(f"The drawing lies far from its own origin, so its lower left corner is moved to 0, 0 in {crs}.")
    else:
        log.info(f"With no origin given, the map keeps the drawing's coordinates, as metres in {crs}.")
    for _, geometry in drawn:
        for part in simple_parts(geometry):
            for line in part if part.GetDimension() == 2 else [part]:
                for index, (x, y) in enumerate((np.array(line.GetPoints()) * scale + shift_m).tolist()):
                    line.SetPoint_2D(index, x, y)
    return [shape._replace(wkb=bytes(geometry.ExportToWkb()), crs=crs) for shape, geometry in drawn]
