"""Going to another place within one project: the dock lets go of what belongs to the last one."""

from __future__ import annotations

from collections.abc import Collection
from contextlib import suppress
from typing import Any

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCsException,
    QgsProject,
    QgsRasterLayer,
    QgsRectangle,
    QgsReferencedRectangle,
)

from ..ample_plugin.geo.crs import WGS84, utm_crs
from ..ample_plugin.models.catalogue import INDOOR_PRESET, OUTDOOR_PRESET
from ..processing_provider.frame.parameters import tr
from .floor_plans import is_floor_plan
from .places import box_of, gap_m, in_degrees
from .tabs.predict import PredictTab
from .widgets.basic import soon
from .widgets.controls import Area, Control, Layer
from .workspace import Workspace

_FAR_M = 50_000  # a site this far off the map can't serve it


class Relocation:
    """The layer that was last chosen in one of the `leading` controls says where the work is."""

    def __init__(
        self, workspace: Workspace, predict: PredictTab, leading: Collection[Control], exempt: Collection[Control]
    ) -> None:
        self._workspace, self._predict, self._leading, self._exempt = workspace, predict, leading, exempt
        self._chosen: list[Control] = []
        self._boxes: list[QgsRectangle] = []  # of the leading layers, in degrees
        self._soon = soon(workspace, self._follow)  # once, when a download sets both of its maps
        for control in leading:
            control.changed.connect(lambda control=control: self._note(control))
        workspace.project_changed.connect(self._start_afresh)

    def _note(self, control: Control) -> None:
        if not self._workspace.settings.restoring:
            self._chosen.append(control)
            self._soon.start()

    def _start_afresh(self) -> None:
        self._chosen, self._boxes = [], self._leading_boxes()

    def _leading_boxes(self) -> list[QgsRectangle]:
        boxes = (box_of(control.value()) for control in self._leading)
        return [box for box in boxes if box is not None]

    def _follow(self) -> None:
        chosen, self._chosen = self._chosen, []
        layer = next((control.value() for control in chosen if control.value() is not None), None)
        box = box_of(layer)
        if layer is None or box is None:
            return
        is_map = isinstance(layer, QgsRasterLayer)
        cleared = self._clear_controls(box, is_map)
        place = self._predict.transmitter.place
        if place is not None and gap_m(box, QgsRectangle(*place, *place)) > (0 if is_map else _FAR_M):
            self._predict.transmitter.put_at(None)
            cleared.append(tr("the transmitter"))
        said = [tr("The dock no longer uses {0}.").format(_in_a_sentence(cleared))] if cleared else []
        earlier, self._boxes = self._boxes, self._leading_boxes()
        if any(gap_m(box, each) > _FAR_M for each in earlier):
            said += self._leave_model(layer, box) + self._set_crs(layer, box)
            self._zoom_to(box)
        if said:
            self._workspace.announce(" ".join([tr("'{0}' is in another place.").format(layer.name()), *said]))

    def _clear_controls(self, box: QgsRectangle, is_map: bool) -> list[str]:
        """Two maps must overlap. Anything else need only be near."""
        names = []
        for control in self._workspace.settings.controls:
            if control in self._exempt or not isinstance(control, (Layer, Area)) or control.value() is None:
                continue
            if isinstance(control, Area):
                other, name = in_degrees(control.widget.outputExtent(), control.widget.outputCrs()), tr("the area")
            else:
                other, name = box_of(control.value(), whole=control not in self._leading), f"'{control.value().name()}'"
            must_overlap = is_map and control in self._leading and isinstance(control.value(), QgsRasterLayer)
            if other is not None and gap_m(box, other) > (0 if must_overlap else _FAR_M):
                control.set(None)
                names.append(name)
        return list(dict.fromkeys(names))

    def _leave_model(self, layer: Any, box: QgsRectangle) -> list[str]:
        picker = self._predict.picker
        if picker.model is None or not picker.model.is_calibrated_far_from(box.center().x(), box.center().y()):
            return []
        is_indoors = isinstance(layer, QgsRasterLayer) and is_floor_plan(layer)
        picker["PRESET"].set(INDOOR_PRESET if is_indoors else OUTDOOR_PRESET)
        return [tr("The model is now '{0}', as the last one was calibrated far away.").format(picker["PRESET"].value())]

    def _zoom_to(self, box: QgsRectangle) -> None:
        canvas = self._workspace.canvas
        with suppress(QgsCsException):  # the project has a CRS that doesn't reach there
            canvas.setReferencedExtent(QgsReferencedRectangle(box, QgsCoordinateReferenceSystem(WGS84)))
        canvas.refresh()

    def _set_crs(self, layer: Any, box: QgsRectangle) -> list[str]:
        """A CRS that was made for the last place would draw this one tilted."""
        project, centre = QgsProject.instance(), box.center()
        if not project.crs().isValid() or project.crs().bounds().contains(centre):
            return []
        is_fit = not layer.crs().isGeographic() and layer.crs().bounds().contains(centre)
        project.setCrs(layer.crs() if is_fit else QgsCoordinateReferenceSystem(utm_crs(centre.x(), centre.y())))
        return [tr("The project's CRS is now {0}.").format(project.crs().description())]


def _in_a_sentence(names: list[str]) -> str:
    return tr("{0} or {1}").format(", ".join(names[:-1]), names[-1]) if names[1:] else names[0]
