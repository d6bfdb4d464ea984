"""The part of `dock.py` that runs inside QGIS."""

from __future__ import annotations

import time
from typing import Any

from qgis.core import QgsPointXY, QgsRasterLayer

_DROPS = 3


def open_dock(user: Any) -> float:
    user.install()
    user.iface.newProject()
    started_s = time.perf_counter()
    user.open_dock()
    return time.perf_counter() - started_s


def drop(user: Any) -> dict[str, list[float]]:
    """The best times to the first and to the full picture, by preset."""
    city, tab = user.project.addMapLayer(QgsRasterLayer(str(user.folder / "city.tif"), "City")), user.panel.predict
    user.panel.map.maps["REGIONS"].set(city)
    tab.more["RADIUS_M"].set(1000)
    user.open_tab(tab)
    user.settle()
    centre, times_s = city.extent().center(), {}
    for preset in ("general", "uma"):
        tab.picker["PRESET"].set(preset)
        user.click_map(centre)
        user.settle()
        drops = [_timed_drop(user, QgsPointXY(centre.x() + 90 * turn, centre.y())) for turn in range(1, _DROPS + 1)]
        times_s[preset] = [min(times) for times in zip(*drops)]
    return times_s


def _timed_drop(user: Any, target: QgsPointXY) -> tuple[float, float]:
    tab, pictures_s = user.panel.predict, []
    before = tab.heatmap.layer.source()

    def note_picture() -> None:
        if tab.heatmap.layer.source() != before:
            pictures_s.append(time.perf_counter() - dropped_s)

    user.press(tab.marker.point)
    user.move(target, dragging=True)
    user.canvas.mapCanvasRefreshed.connect(note_picture)
    dropped_s = time.perf_counter()
    user.release(target)
    user.settle()
    user.canvas.mapCanvasRefreshed.disconnect(note_picture)
    return pictures_s[0], pictures_s[-1]


STEPS = [open_dock, drop]
