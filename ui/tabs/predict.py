"""The tab Predict: one transmitter, whose heatmap follows every change."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

from qgis.core import QgsPointXY, QgsProcessing, QgsProject
from qgis.PyQt import sip

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.paths.scene import Maps
from ...ample_plugin.prediction.setup import Setup
from ...processing_provider.frame.parameters import tr
from ..floor_plans import usual_radio
from ..map_tools.marker import Marker
from ..map_tools.probe import Probe
from ..places import Place, as_parameter, covers, place_of
from ..runs import quantities, results
from ..runs.live_heatmap import HeatmapRequest, LiveHeatmap
from ..sites.editor import SiteEditor
from ..widgets.basic import ask_where_to_save, button, folded, row, say, soon
from ..widgets.controls import Choice
from ..widgets.form import Form
from ..widgets.model_picker import ModelPicker
from ..widgets.transmitter_picker import TransmitterPicker
from ..workspace import Workspace
from .predict_rows import more_form, radio_form, show_rows, site_fields
from .tab import Tab

_SETTLE_MS = 250
_HEATMAP_ONLY = ("RADIUS_M", "CELL_SIZE_M", "ERP_W")


class PredictTab(Tab):
    def __init__(self, workspace: Workspace, maps: Form) -> None:
        super().__init__(workspace)
        self._maps = maps
        self._filled_in = usual_radio(is_indoors=False)
        self._drawn: Any = None
        self._is_open = self._was_placing = self._shows_rsrp = self._is_indoors = False
        self.heatmap = LiveHeatmap(self.runner, self)
        self.marker = Marker(workspace.canvas)
        self.transmitter = TransmitterPicker(workspace)
        self.site_editor = SiteEditor(workspace, self.transmitter, self.marker, self._inputs)
        self.place_tool = self.site_editor.tool
        self.probe = Probe(workspace, self.marker, self._link_inputs)
        self._build()
        self._settle = soon(self, self._draw_if_changed, _SETTLE_MS)
        self.picker.model_changed.connect(self._adopt_model)
        for form in (maps, self.picker, self.transmitter, self.radio, self.view, self.more):
            form.changed.connect(self._follow_settings)
        self.place_tool.dropped.connect(self._drop)
        self.probe.transmitter_paused.connect(self._preview)
        self.probe.transmitter_dropped.connect(self._drop)
        self.place_tool.paused.connect(self._preview)
        self.heatmap.changed.connect(self._show_state)
        workspace.listen(QgsProject.instance().layersRemoved, self._show_state)
        workspace.listen(workspace.canvas.destinationCrsChanged, self._follow_crs)
        workspace.project_changed.connect(self._forget_run)
        self._adopt_model()

    def step(self) -> tuple[str, dict[str, Any]]:
        return quantities.source_of(self.view["BAND"].value()).algorithm, self._inputs()

    def dialog_outputs(self) -> dict[str, Any]:
        return {quantities.source_of(self.view["BAND"].value()).output: QgsProcessing.TEMPORARY_OUTPUT}

    def adopt(self, inputs: Mapping[str, Any], found: Mapping[str, Any]) -> None:
        band = self.view["BAND"].value()
        results.show_band(found.get(quantities.source_of(band).output), band)

    def points_in_use(self) -> Sequence[QgsPointXY]:
        return [point for point in (self.marker.point, self.probe.receiver.point) if point is not None]

    def unmapped_place(self) -> Place | None:
        """The transmitter's, if it has no maps there."""
        return None if self._maps.values() and self._is_on_the_maps() else self.transmitter.place

    def start_placing(self) -> None:
        self.workspace.canvas.setMapTool(self.place_tool)

    def enter(self) -> None:
        self._is_open = True
        self.marker.show(True)
        if self._was_placing or self.transmitter.place is None:  # the tab says to click the map, so a click must work
            self.start_placing()
        self._was_placing = False
        if self.transmitter.place is not None:
            self._settle.start()

    def leave(self) -> None:
        """The marker is no part of what the other tabs do, and their changes wait until this one is open again."""
        self._is_open = False
        self.marker.show(False)
        if self.workspace.canvas.mapTool() is self.place_tool:
            self._was_placing = True
            self.put_tools_away()

    def put_tools_away(self) -> None:
        if self.workspace.canvas.mapTool() in (self.place_tool, self.probe):
            self.workspace.iface.actionPan().trigger()

    def draw(self) -> None:
        self._settle.stop()
        self._start(self._inputs())

    def shut_down(self) -> None:
        super().shut_down()
        self.put_tools_away()
        self.probe.remove()
        self.marker.remove()
        self.site_editor.remove()
        for tool in (self.place_tool, self.probe):
            sip.delete(tool)

    def _build(self) -> None:
        tip = tr("Click the map to place the marker, or a site to pick it. Drag to move it, or to turn its arrow.")
        self.place_button = self._tool_button(self.place_tool, tr("Place transmitter"), "place", tip)
        tip = tr("Hover over a heatmap for its value. Click for the profile of the path, and drag either end.")
        self.probe_button = self._tool_button(self.probe, tr("Probe"), "probe", tip)
        self.radio = radio_form(self.workspace)
        self.picker = ModelPicker(self.workspace, "model", self._maps)
        self.view = Form(self.workspace, "view", "pathloss")
        self.view.add("BAND", tr("Show"), Choice(quantities.quantities_of(self.picker.model)))
        self.more = more_form(self.workspace)
        self.draw_button = button(tr("Draw"), self.draw, "", tr("Draw the heatmap again"))
        tip = tr("Keep this heatmap as a layer of its own, to compare it with the next one")
        self.keep_button = button(tr("Keep"), self.heatmap.keep, "", tip)
        self.save_button = button(tr("Save…"), self._save, "", tr("Keep it, and save it as a GeoTIFF"))
        self.export = self.export_button()
        # A control brings up rows only below itself.
        self.lay_out(
            row(self.place_button, self.probe_button),
            self.picker,
            self.view,
            self.transmitter,
            self.radio,
            self.site_editor,
            folded(tr("Area and antenna"), self.more),
            actions=row(self.draw_button, self.keep_button, self.save_button, self.export),
        )

    def _tool_button(self, tool: Any, text: str, icon_name: str, tip: str) -> Any:
        def toggle() -> None:
            if made.isChecked():
                self.workspace.canvas.setMapTool(tool)
            else:
                self.put_tools_away()

        made = button(text, toggle, icon_name, tip)
        made.setCheckable(True)
        tool.setButton(made)
        return made

    def _inputs(self) -> dict[str, Any]:
        forms = self._maps, self.picker, self.transmitter, self.radio, self.more
        return {name: value for form in forms for name, value in form.values().items()}

    def _link_inputs(self) -> dict[str, Any]:
        return {name: value for name, value in self._inputs().items() if name not in _HEATMAP_ONLY}

    def _start(self, inputs: dict[str, Any], draft_only: bool = False) -> None:
        band, model = self.view["BAND"].value(), self.picker.model
        self._drawn = None if draft_only else self._summary()
        if model is None or not (draft_only or self._is_on_the_maps()):
            self.probe.clear()
            self.heatmap.clear()
            self.run_view.clear()
            return
        if not draft_only:
            self.probe.redraw()
        reach_m = inputs.get("RADIUS_M") or Setup(model, Maps(), 0).range_m
        request = HeatmapRequest(
            band, quantities.title_of(band, model), inputs, reach_m, site_fields(self.transmitter, inputs)
        )
        self.heatmap.draw(request, draft_only)

    def _map_without(self, place: Place) -> Any:
        """The chosen map that doesn't reach there, if there is one."""
        layers = (self._maps[name].value() for name in ("REGIONS", "TERRAIN"))
        return next((layer for layer in layers if layer is not None and not covers(layer, place)), None)

    def _is_on_the_maps(self) -> bool:
        return self.transmitter.place is not None and self._map_without(self.transmitter.place) is None

    def _summary(self) -> Any:
        """All that the picture depends on."""
        inputs = {name: value.source() if hasattr(value, "source") else value for name, value in self._inputs().items()}
        return self.view["BAND"].value(), inputs, self.transmitter.site

    def _draw_if_changed(self) -> None:
        if self._is_open and self._summary() != self._drawn:
            self.draw()

    def _drop(self, point: QgsPointXY) -> None:
        with self.workspace.showing_errors():
            place = place_of(point, self.workspace.canvas.mapSettings().destinationCrs())
            if (lacking := self._map_without(place)) is None:
                self.transmitter.put_at(place)
                self.draw()
            else:
                self._draw_if_changed()  # a drag has left a draft of another place
                text = tr("That place is outside '{0}'. Click within it, or get maps for that place in the Map tab.")
                self.workspace.warn(text.format(lacking.name()))
        self.marker.refresh()

    def _preview(self, point: QgsPointXY) -> None:
        if self.transmitter.site is None:
            with suppress(AmpleError):  # the drop reports it
                place = place_of(point, self.workspace.canvas.mapSettings().destinationCrs())
                if self._map_without(place) is None:
                    self.probe.preview_from(point)
                    self._start({**self._inputs(), "TX": as_parameter(place)}, draft_only=True)

    def _adopt_model(self) -> None:
        """The model's defaults replace the last model's. What was typed stays, unless the maps go indoors or out."""
        model = self.picker.model
        if model is not None:
            has_crossed, self._is_indoors = self._is_indoors != self.picker.is_indoors, self.picker.is_indoors
            for name, usual in usual_radio(self.picker.is_indoors).items():
                lowest, highest = model.ranges.get(name.lower(), (usual, usual))
                default = model.defaults.get(name.lower(), min(max(usual, lowest), highest))
                is_ours = has_crossed or self.radio[name].value() == self._filled_in[name]
                if is_ours and not self.workspace.settings.restoring:
                    self.radio[name].set(default)
                self._filled_in[name] = default
            self.view["BAND"].offer(quantities.quantities_of(model))
            if quantities.gives_rsrp(model) != self._shows_rsrp and not self.workspace.settings.restoring:
                self.workspace.announce(quantities.level_notice(model))
            self._shows_rsrp = quantities.gives_rsrp(model)
        self._follow_settings()

    def _follow_settings(self) -> None:
        show_rows(self.radio, self.more, self.transmitter, self.picker.model, self.view["BAND"].value())
        has_moved = self.marker.place != self.transmitter.place
        self.marker.move(self.transmitter.place)
        if has_moved and not self.workspace.settings.restoring:
            self._keep_in_view()
        self._show_state()
        if self.workspace.settings.restoring:
            self._drawn = self._summary()
        elif self.transmitter.place is not None or self.heatmap.layer is not None:
            self._settle.start()

    def _keep_in_view(self) -> None:
        """A site that was picked from the list, or a typed position, may lie beyond the canvas."""
        canvas, point = self.workspace.canvas, self.marker.point
        if point is not None and self._is_on_the_maps() and not canvas.extent().contains(point):
            canvas.setCenter(point)
            canvas.refresh()

    def _show_state(self) -> None:
        place, text = self.transmitter.place, ""
        if not self._maps.values():
            text = tr("No map is chosen in the Map tab, so the ground is flat and has no buildings.")
        elif place is None:
            text = tr("Click the map where the mast stands, or pick a site.")
        elif (lacking := self._map_without(place)) is not None:
            text = tr("The transmitter is outside '{0}'. Move it, or get maps for its place in the Map tab.")
            text = text.format(lacking.name())
        elif self.transmitter.site is None and quantities.is_kriged(self.picker.model):
            text = tr("This model's corrections near the drive test apply only to a measured site. Pick one above.")
        say(self.next_step, text)
        self.draw_button.setEnabled(self._is_on_the_maps() and self.picker.model is not None)
        for each in (self.keep_button, self.save_button):
            each.setEnabled(self.heatmap.is_complete)

    def _follow_crs(self) -> None:
        self.marker.refresh()
        self.probe.clear()

    def _forget_run(self) -> None:
        self._settle.stop()
        self.probe.clear()
        self.heatmap.forget_request()
        self._show_state()

    def _save(self) -> None:
        path = ask_where_to_save(self, tr("Save the heatmap"), f"{self.view['BAND'].value()}.tif", "GeoTIFF (*.tif)")
        if path is not None and self.heatmap.is_complete:
            with self.workspace.showing_errors():
                self.heatmap.save(path)
                self.workspace.tell(tr("Saved as {0}.").format(path))
