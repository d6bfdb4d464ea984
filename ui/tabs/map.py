"""The tab Map: download or choose the region map and the terrain, or make a region map."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt.QtCore import QPoint

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.geo.dem import HEIGHT_UNITS, Dem
from ...processing_provider.frame.layer_order import reveal
from ...processing_provider.frame.layers import crs_text
from ...processing_provider.frame.parameters import tr
from ..places import Place
from ..runs import results, storage
from ..runs.jobs import AlgorithmJob
from ..widgets.basic import button, column, folded, hint, label, row, soon
from ..widgets.controls import Choice
from ..widgets.form import Form
from ..widgets.swatches import Swatches
from ..workspace import Workspace
from .download_dialog import DOWNLOAD, DownloadDialog
from .map_sources import IMAGE, source_forms, source_titles
from .tab import Tab

_SETTLE_MS = 200
_ABOUT_TERRAIN = "TERRAIN_INCLUDES_CLUTTER", "TERRAIN_UNIT", "BELOW_SEA_LEVEL"


class MapTab(Tab):
    def __init__(
        self,
        workspace: Workspace,
        load_sample: Callable[[], None],
        go_on: Callable[[Place | None], None],
        unmapped_place: Callable[[], Place | None],
    ) -> None:
        """`go_on` opens the next tab, with the transmitter's place if that is known.

        `unmapped_place` gives that of a transmitter that needs maps.
        """
        super().__init__(workspace)
        self._go_on = go_on
        self._place: Place | None = None  # the position that the maps were fetched for, until the mast stands there
        self._preview_id = ""  # of the layer that the swatches change
        tip = tr("A made-up town with sites and a simulated drive test, in a new project")
        self.sample_button = button(tr("Load sample project"), load_sample, "sample", tip)
        self.download = DownloadDialog(workspace, self)
        self.download.accepted.connect(self._get_maps)
        self._dialogs.append(self.download)
        tip = tr("Terrain, land cover and buildings from open data. It says first what it will fetch, and from whom.")
        self.download_button = button(
            tr("Get maps…"), lambda: self.download.ask(unmapped_place()), "mIconWms", tip, lead=True
        )
        self._welcome = label(tr("AMPLE predicts from maps of the terrain, and of the buildings, trees and water."))
        self._other_starts = column(self.sample_button, hint(tr("Or choose or make your own:")))
        self.maps = Form(workspace, "maps", "pathloss")
        self.maps.add("REGIONS", tr("Region map"))
        self.maps.add("TERRAIN", tr("Terrain (DEM)"))
        self.maps.add("TERRAIN_INCLUDES_CLUTTER", tr("It includes trees and buildings"))
        units: dict[Any, str] = {None: tr("As the file states"), **{unit: unit for unit in HEIGHT_UNITS}}
        self.maps.add("TERRAIN_UNIT", tr("Its heights"), Choice(units))
        depths = {None: tr("Judge by the maps"), "sea": tr("Sea floor"), "land": tr("Dry land")}
        self.maps.add("BELOW_SEA_LEVEL", tr("Below 0 m"), Choice(depths))
        self.next_button = button(tr("Next: place a transmitter"), self._next, "place", lead=True)

        self.source = Form(workspace, "source", IMAGE)
        self.source.add("SOURCE", tr("From"), Choice(source_titles()))
        self.forms = source_forms(workspace)
        self.make_button = button(tr("Make region map"), self.make, "mActionStart")
        self.swatches = Swatches()
        workspace.settings.keep("swatches", self.swatches)
        self._colours = column(hint(tr("Correct a colour's class, and the map follows.")), self.swatches.widget)
        self.maker = folded(tr("Make a region map"), self.source, *self.forms.values(), self.make_button, self._colours)
        starts = self._welcome, self.download_button, self._other_starts
        self.lay_out(*starts, self.maps, self.maker, actions=row(self.next_button))

        self._settle = soon(self, self.make, _SETTLE_MS)
        self._scroll_down = soon(self, self._show_colours, _SETTLE_MS)  # once they are laid out
        self.swatches.changed.connect(self._settle.start)
        self.forms[IMAGE]["INPUT"].changed.connect(self._forget_colours)
        self.forms[IMAGE]["PALETTE"].changed.connect(self._forget_colours)
        for form in (self.maps, self.source, *self.forms.values()):
            form.changed.connect(self._show_state)
        self.maps.changed.connect(self._forget_place)
        self.maps["TERRAIN"].changed.connect(self._forget_terrain)
        workspace.project_changed.connect(self._show_state)
        self.maker.setCollapsed(False)
        self._show_state()

    def step(self) -> tuple[str, dict[str, Any]]:
        name = self.source["SOURCE"].value()
        colours = {"COLOURS": self.swatches.value()} if name == IMAGE and self.swatches.value() else {}
        return self.forms[name].algorithm, {**self.forms[name].values(), **colours}

    def adopt(self, inputs: Mapping[str, Any], found: Mapping[str, Any]) -> None:
        for layer in results.layers_of(found.get("OUTPUT")):
            reveal(layer)
            self.workspace.bring_into_view(layer)
            self.maps["REGIONS"].set(layer)

    def make(self) -> None:
        name, inputs = self.step()
        table = {"CLUSTER_TABLE": "clusters.gpkg"} if name == IMAGE else {}
        self.run(name, inputs, {"OUTPUT": "regions.tif", **table}, self._load)

    def _get_maps(self) -> None:
        place, told = self.download.place, self.download.lack.text()
        files = {"TERRAIN": "terrain.tif", "REGIONS": "regions.tif"}
        self.run(DOWNLOAD, self.download.inputs(), files, lambda job: self._load_maps(job, place, told))

    def _load_maps(self, job: AlgorithmJob, place: Place | None, told: str) -> None:
        regions = results.load_output(job, "REGIONS")
        self.workspace.bring_into_view(regions)
        self.maps["REGIONS"].set(regions)
        self.maps["TERRAIN"].set(results.load_output(job, "TERRAIN"))
        self.maker.setCollapsed(True)
        self._place = place
        if not set(job.log.digest.main) - {told}:  # the next tab would hide them
            self._next()

    def _next(self) -> None:
        place, self._place = self._place, None
        self._go_on(place)

    def _forget_place(self) -> None:
        self._place = None

    def _forget_terrain(self) -> None:
        """What was said of the last DEM, such as that it is in feet, doesn't hold for the next."""
        for name in _ABOUT_TERRAIN:
            self.maps[name].set(None)

    def _load(self, job: AlgorithmJob) -> None:
        layer = QgsProject.instance().mapLayer(self._preview_id) if job.name == IMAGE else None
        if layer is None:
            layer = results.load_output(job, "OUTPUT")
            layer.setName(results.unused_name(f"{job.titles['OUTPUT']}: {_source_name(job)}"))
            self.workspace.bring_into_view(layer)
            self._scroll_down.start()
        else:
            storage.point_at(layer, job.path("OUTPUT"))
            results.restyle(layer, job.styles["OUTPUT"][0])
            results.describe(layer, job)
            reveal(layer)
            self.maps.changed.emit()
        if job.name == IMAGE:
            self._preview_id = layer.id()
            self.swatches.read(job)
        self.maps["REGIONS"].set(layer)
        self._show_state()

    def _show_colours(self) -> None:
        if self._colours.isVisible():
            self.scroll_area.verticalScrollBar().setValue(
                self.make_button.mapTo(self.scroll_area.widget(), QPoint()).y()
            )

    def _forget_colours(self) -> None:
        self._preview_id = ""
        self.swatches.set(None)
        self._show_state()

    def _show_state(self) -> None:
        chosen, cover = self.source["SOURCE"].value(), self.forms["regionsfromlandcover"]
        has_map = any(self.maps[name].value() is not None for name in ("REGIONS", "TERRAIN"))
        for widget in (self._welcome, self._other_starts):
            widget.setVisible(not has_map)
        self.next_button.setEnabled(has_map)
        terrain = self.maps["TERRAIN"].value()
        is_own = terrain is not None and not _says_it_is_a_surface(terrain)  # a download needs no settings
        for name in _ABOUT_TERRAIN:
            self.maps.use(name, is_own)
        cover.use("MAPPING", cover["LEGEND"].value() == "custom")
        for name, form in self.forms.items():
            form.setVisible(name == chosen)
        self._colours.setVisible(chosen == IMAGE and bool(self.swatches.pickers))


def _says_it_is_a_surface(layer: Any) -> bool:
    with suppress(AmpleError):  # the run will say what is wrong
        return layer.providerType() == "gdal" and Dem.open(layer.source(), crs_text(layer.crs())).includes_clutter
    return False


def _source_name(job: AlgorithmJob) -> str:
    source = next((job.inputs[name] for name in ("INPUT", "BUILDINGS", "SURFACE") if name in job.inputs), "")
    layer = QgsProject.instance().mapLayer(source)
    return (Path(source).name if layer is None else layer.name()) or tr("layers")
