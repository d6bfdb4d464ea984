"""The picked site's main settings, in the units of its own layer."""

from __future__ import annotations

import html

from qgis.PyQt.QtCore import pyqtSignal
from qgis.PyQt.QtWidgets import QVBoxLayout, QWidget

from ...ample_plugin.base.units import symbol_of
from ...ample_plugin.sites.site import FREQUENCY_RANGE_MHZ, LIMITS, MAX_HEIGHT_M, OMNI
from ...ample_plugin.sites.site_cells import Cell
from ...processing_provider.frame import parameters as p
from ...processing_provider.frame.parameters import tr
from ..widgets.basic import row
from ..widgets.controls import NumberBox
from ..widgets.form import caption_of
from ..widgets.site_lists import SiteList, has_site_field

HEIGHT, FREQUENCY, POWER, GAIN, AZIMUTH, TILT = "height", "frequency", "power", "gain", "azimuth", "tilt"
# The quantities that may give each setting. The first that a site has is the one that counts.
_QUANTITIES = {
    HEIGHT: ("height_m",),
    FREQUENCY: ("frequency_mhz",),
    POWER: ("eirp_dbm", "erp_dbm", "power_dbm", "rs_power_dbm"),
    GAIN: ("gain_dbi",),
    AZIMUTH: ("azimuth_deg",),
    TILT: ("electrical_tilt_deg", "mechanical_tilt_deg", "uptilt_deg"),
}
_LIMITS = {**LIMITS, "height_m": (0.01, MAX_HEIGHT_M), "frequency_mhz": FREQUENCY_RANGE_MHZ}
_LIMITS.update(erp_dbm=LIMITS["eirp_dbm"], uptilt_deg=LIMITS["mechanical_tilt_deg"])
_STEPS = {"frequency_mhz": 100, "azimuth_deg": 10}
_DECIMALS = {FREQUENCY: 6, POWER: 4}


class SiteFields(QWidget):
    edited = pyqtSignal(str, object)  # a quantity, and its number in the layer's unit or None

    def __init__(self, pattern_button: QWidget) -> None:
        super().__init__()
        self._quantities: dict[str, str] = {}
        self.boxes = {setting: self._box(setting) for setting in _QUANTITIES}
        titles = tr("Mast height"), tr("Frequency"), tr("Power"), tr("Antenna gain"), tr("Azimuth, tilt")
        beside = {GAIN: [pattern_button], AZIMUTH: [self.boxes[TILT].widget]}
        self._captions, self._rows = {}, {}
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.setSpacing(4)
        for setting, title in zip(_QUANTITIES, titles):
            widget = self.boxes[setting].widget
            self._captions[setting] = caption_of(title, widget)
            self._rows[setting] = row(self._captions[setting], widget, *beside.get(setting, ()))
            layout.addWidget(self._rows[setting])

    def present(self, listing: SiteList, index: int) -> None:
        for setting, names in _QUANTITIES.items():
            name = self._quantities[setting] = listing.cells.setting(names, index)
            self._fill(self.boxes[setting], name, listing.cells.cell(name, index))
        powers = {"eirp_dbm": tr("EIRP"), "erp_dbm": tr("ERP"), "rs_power_dbm": tr("RS power")}
        self._captions[POWER].setText(powers.get(self._quantities[POWER], tr("Power")))
        is_up = self._quantities[TILT] == "uptilt_deg"
        self._captions[AZIMUTH].setText(tr("Azimuth, uptilt") if is_up else tr("Azimuth, tilt"))
        has_file = listing.sites[index].antenna not in (None, OMNI)
        self.boxes[GAIN].widget.setSpecialValueText(tr("The file's") if has_file else tr("Not given"))
        self.boxes[TILT].widget.setSpecialValueText(tr("The file's") if has_file else tr("No tilt"))
        self.boxes[AZIMUTH].widget.setSpecialValueText(tr("None") if has_file else tr("Omni"))
        # An EIRP holds the gain already.
        self.boxes[GAIN].widget.setEnabled(listing.sites[index].eirp_dbm is None)
        # What the layer or the site lacks is typed into the tab's own rows.
        for setting in (HEIGHT, FREQUENCY):
            self._rows[setting].setVisible(has_site_field(listing.layer, self._quantities[setting]))
        self._rows[POWER].setVisible(self.boxes[POWER].value() is not None)

    def _box(self, setting: str) -> NumberBox:
        box = NumberBox(p.number(setting, "", ""), empty=tr("Not given"))
        box.widget.setDecimals(_DECIMALS.get(setting, 2))
        box.widget.setShowClearButton(setting in (GAIN, AZIMUTH, TILT))
        box.changed.connect(lambda: self.edited.emit(self._quantities[setting], box.value()))
        return box

    def _fill(self, box: NumberBox, name: str, cell: Cell) -> None:
        widget, (lowest, highest) = box.widget, map(cell.in_unit, _LIMITS[name])
        is_own_unit = cell.in_unit(2) == 2
        symbol = symbol_of(next(iter(cell.column.units)) if is_own_unit else cell.unit)
        tip = tr("The field '{0}'.").format(cell.column.name)
        if name == "height_m":
            tip += " " + tr("The mast's other antennas at this height follow it.")
        widget.blockSignals(True)
        widget.setRange(lowest - 10 ** -widget.decimals(), highest)
        widget.setSuffix("°" if symbol == "deg" else f" {symbol}")
        widget.setSingleStep(cell.in_unit(_STEPS[name]) if name in _STEPS else 1)
        widget.setToolTip(f"<p>{html.escape(tip)}</p>")
        box.set(cell.number)
        widget.blockSignals(False)
