"""Keeping the marker as a site, and editing the picked site."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

from qgis.core import QgsProject
from qgis.PyQt import sip
from qgis.PyQt.QtWidgets import QFileDialog, QStackedWidget, QVBoxLayout, QWidget

from ...ample_plugin.sites.antenna_files import SUFFIXES, read_pattern
from ...processing_provider.frame.layer_order import hide, reveal
from ...processing_provider.frame.parameters import tr
from ..map_tools.marker import Marker
from ..places import Place
from ..widgets.basic import button, row, small_button
from ..widgets.site_lists import SiteList, place_of_site
from ..widgets.transmitter_picker import TransmitterPicker
from ..workspace import Workspace
from .edits import Edit, copy_offer, editing
from .fields import SiteFields
from .layers import can_edit, editable_copy, new_sites_layer
from .new_masts import antennas_of
from .overlay import MastOverlay
from .tool import SiteTool


class SiteEditor(QWidget):
    """`inputs` gives the marker's settings, as parameters of `pathloss`."""

    def __init__(
        self,
        workspace: Workspace,
        transmitter: TransmitterPicker,
        marker: Marker,
        inputs: Callable[[], Mapping[str, Any]],
    ) -> None:
        super().__init__()
        self._workspace, self._transmitter, self._inputs = workspace, transmitter, inputs
        self._drag_step: int | None = None  # the place in the undo history of what the present drag has changed
        self.overlay = MastOverlay(workspace.canvas)
        self.overlay.hide()
        self.tool = SiteTool(workspace.canvas, marker, transmitter, self.overlay)
        self._build()
        self.fields.edited.connect(self._set)
        self.tool.grabbed.connect(self._start_drag)
        self.tool.moved.connect(self._move)
        self.tool.turned.connect(self._turn)
        self.tool.abandoned.connect(self._take_back_drag)
        self.tool.refused.connect(self._offer_copy)
        transmitter.changed.connect(self._show_state)
        transmitter.watch.listed.connect(self._show_state)
        workspace.listen(workspace.canvas.destinationCrsChanged, self.overlay.updatePosition)
        self._show_state()

    def remove(self) -> None:
        self._transmitter.changed.disconnect(self._show_state)
        self._transmitter.watch.listed.disconnect(self._show_state)
        sip.delete(self.overlay)

    def showEvent(self, event: Any) -> None:
        if not sip.isdeleted(self.overlay):
            self.overlay.show_picked(True)

    def hideEvent(self, event: Any) -> None:
        if not sip.isdeleted(self.overlay):
            self.overlay.show_picked(False)

    @property
    def _layer(self) -> Any:
        return self._transmitter["SITES"].value()

    def _build(self) -> None:
        tip = tr("Add the marker to the sites layer, with these settings. If there is no layer, one is made.")
        self.keep_button = button(tr("Keep as site"), lambda: self._keep(1), "mActionAdd", tip)
        tip = tr("Add three antennas at the marker, 120° apart")
        self.sectors_button = button(tr("As 3 sectors"), lambda: self._keep(3), "sectors", tip)
        tip = tr("This layer can't be edited. The copy has the same columns, and is saved beside the project.")
        self.copy_button = button(tr("Make an editable copy"), self._copy, "mActionDuplicateLayer", tip)
        self.save_button = button(tr("Save edits"), self._save, "mActionSaveEdits", tr("Write them to the sites layer"))
        self.undo_button = small_button(tr("Undo the last edit"), self._undo, "mActionUndo")
        self.form_button = small_button(tr("Edit all of its fields…"), self._open_form, "mActionFormView")
        self.delete_button = small_button(tr("Delete this antenna"), self._delete, "mActionDeleteSelected")
        self.pattern_button = small_button(tr("Choose a pattern file…"), self._choose_pattern, "mActionFileOpen")
        self.fields = SiteFields(self.pattern_button)
        # The rows of buttons take turns in the same room, so that nothing jumps.
        self._keeping = row(self.keep_button, self.sectors_button)
        self._editing = row(self.save_button, self.undo_button, self.form_button, self.delete_button)
        self._buttons = QStackedWidget()
        for each in (self._keeping, self._editing, self.copy_button):
            self._buttons.addWidget(each)
        self._buttons.setFixedHeight(self._buttons.sizeHint().height())
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        layout.addWidget(self.fields)
        layout.addWidget(self._buttons)

    def _show_state(self) -> None:
        layer, listing, index = self._layer, self._transmitter.listing, self._transmitter.index
        is_locked = layer is not None and not can_edit(layer)
        picked, others = self._transmitter.site, []
        self.fields.setVisible(picked is not None)
        if listing is not None and index is not None and listing.layer is layer:
            self.fields.present(listing, index)
            others = [listing.sites[each] for each in listing.mast(index) if each != index]
        undrawn = listing.sites if listing is not None and listing.layer is layer and not layer.isSpatial() else []
        self.overlay.present(picked, others, list(dict.fromkeys(map(place_of_site, undrawn))))
        self.fields.setEnabled(not is_locked)
        self._buttons.setCurrentWidget(self.copy_button if is_locked else self._editing if picked else self._keeping)
        self._buttons.setEnabled(layer is None or listing is not None)
        self._keeping.setEnabled(self._transmitter.place is not None)
        self.save_button.setEnabled(layer is not None and layer.isModified())
        self.undo_button.setEnabled(layer is not None and layer.undoStack().canUndo())

    def _edit(self, title: str, change: Callable[[Edit, int], Any]) -> bool:
        """Change the picked site, and say whether that worked."""
        site, succeeded = self._transmitter.site, False
        if site is not None:
            with self._workspace.showing_errors():
                with editing(self._layer, title.format(site.id)) as edit:
                    change(edit, edit.before.indexes[site.id])
                succeeded = True
                self._conclude(edit.remarks)
            self._transmitter.watch.relist()
        return succeeded

    def _conclude(self, remarks: list[str]) -> None:
        self._workspace.iface.setActiveLayer(self._layer)  # which QGIS's own Undo acts on
        if remarks:
            self._workspace.announce(" ".join(dict.fromkeys(remarks)))

    def _keep(self, sectors: int) -> None:
        place, transmitter = self._transmitter.place, self._transmitter
        assert place is not None
        sites = transmitter.listing.sites if transmitter.listing else []
        antennas, remarks = antennas_of(self._inputs(), sectors, sites)
        with self._workspace.showing_errors():
            if self._layer is None:
                transmitter["SITES"].set(new_sites_layer())
            with editing(self._layer, tr("Add a site")) as edit:
                feature_id = edit.add_mast(place, antennas)
            transmitter.watch.relist()
            transmitter.pick_feature(feature_id)
            reveal(self._layer)
            self._conclude(remarks + edit.remarks)

    def _set(self, name: str, number: float | None) -> None:
        def change(edit: Edit, index: int) -> None:
            sites = edit.before.sites
            level = [each for each in edit.before.mast(index) if sites[each].height_m == sites[index].height_m]
            turn = edit.before.cells.cell(name, index).in_unit(360) if name == "azimuth_deg" else None
            for each in level if name == "height_m" else [index]:
                edit.set_number(each, name, number if number is None or turn is None else number % turn, index)

        self._edit(tr("Edit {0}"), change)

    def _start_drag(self) -> None:
        self._drag_step = None

    def _move(self, place: Place) -> None:
        self._drag(tr("Move {0}"), lambda edit, index: edit.move_mast(index, place))

    def _turn(self, azimuth_deg: float) -> None:
        def change(edit: Edit, index: int) -> None:
            number = edit.before.cells.cell("azimuth_deg", index).in_unit(azimuth_deg)
            edit.set_number(index, "azimuth_deg", round(number, 6), index)

        self._drag(tr("Turn {0}"), change)

    def _drag(self, title: str, change: Callable[[Edit, int], Any]) -> None:
        """However often it pauses, a drag is one step to undo."""
        self._take_back_drag(relist=False)
        if self._edit(title, change):
            self._drag_step = self._layer.undoStack().index()

    def _take_back_drag(self, relist: bool = True) -> None:
        if self._layer is not None and self._drag_step == self._layer.undoStack().index():
            self._layer.undoStack().undo()
            self._layer.triggerRepaint()
        self._drag_step = None
        if relist:
            self._transmitter.watch.relist()

    def _undo(self) -> None:
        self._layer.undoStack().undo()
        self._layer.triggerRepaint()
        self._transmitter.watch.relist()

    def _save(self) -> None:
        layer = self._layer
        if not layer.commitChanges():
            text = tr("'{0}' can't be saved, and keeps its edits: {1}")
            self._workspace.warn(text.format(layer.name(), " ".join(map(str.strip, layer.commitErrors()))))
        self._transmitter.watch.relist()

    def _delete(self) -> None:
        """Another antenna of the mast is picked next. After the last, the marker stands in its place."""
        transmitter = self._transmitter
        place, others = transmitter.place, transmitter.mast_features()[1:]
        if self._edit(tr("Delete {0}"), Edit.delete):
            if others:
                transmitter.pick_feature(others[0])
            else:
                transmitter.put_at(place)

    def _open_form(self) -> None:
        self._layer.startEditing()
        self._workspace.iface.openFeatureForm(self._layer, self._layer.getFeature(self._transmitter.mast_features()[0]))

    def _choose_pattern(self) -> None:
        def change(edit: Edit, index: int) -> None:
            edit.set_pattern(index, path)
            if read_pattern(path).gain_dbi is not None and edit.before.sites[index].gain_dbi is not None:
                edit.remarks.append(tr("The site's own gain overrides the file's. Clear it to use the file's."))

        kinds = f"{tr('Antenna patterns')} (*{' *'.join(SUFFIXES)});;{tr('All files')} (*.*)"
        path, _ = QFileDialog.getOpenFileName(self, tr("Pattern file"), QgsProject.instance().homePath(), kinds)
        if path:
            self._edit(tr("Edit {0}"), change)

    def _offer_copy(self) -> None:
        self._workspace.warn(copy_offer(self._layer))

    def _copy(self) -> None:
        original = self._layer
        with self._workspace.showing_errors():
            self._transmitter["SITES"].set(editable_copy(SiteList(original)))
            hide(original.id())
            text = tr("The dock uses '{0}' from here on, and '{1}' stays as it is. Save the project to keep the copy.")
            self._workspace.announce(text.format(self._layer.name(), original.name()))
