"""The Predict tab's rows for the radio and the antenna, and which of them a run uses."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ...ample_plugin.models.model import Model
from ...ample_plugin.prediction.predictor import FIELD_STRENGTH, LEVEL
from ...processing_provider.frame.parameters import tr
from ..floor_plans import usual_radio
from ..runs import quantities
from ..widgets.form import Form
from ..widgets.site_lists import has_site_field
from ..widgets.transmitter_picker import TransmitterPicker
from ..workspace import Workspace

_ANTENNA = ("AZIMUTH_DEG", "MECHANICAL_TILT_DEG", "ANTENNA")
_OWN_POWER = ("power_dbm", "eirp_dbm", "rs_power_dbm")
_EXPORTED = {
    "height_m": "TX_HEIGHT_M",
    **{name.lower(): name for name in ("FREQUENCY_MHZ", "POWER_DBM", "GAIN_DBI", "AZIMUTH_DEG")},
}


def radio_form(workspace: Workspace) -> Form:
    radio, usual = Form(workspace, "radio", "pathloss"), usual_radio(is_indoors=False)
    radio.number("TX_HEIGHT_M", tr("Mast height"), " m", usual["TX_HEIGHT_M"])
    radio.number("FREQUENCY_MHZ", tr("Frequency"), " MHz", usual["FREQUENCY_MHZ"]).widget.setSingleStep(100)
    radio.number("POWER_DBM", tr("Power"), " dBm", usual["POWER_DBM"])
    radio.number("GAIN_DBI", tr("Antenna gain"), " dBi", 0).widget.setToolTip(tr("At the peak of the beam."))
    radio.number("ERP_W", tr("ERP"), " W", empty=tr("From power and gain"))
    radio.number("BANDWIDTH_MHZ", tr("Bandwidth"), " MHz", 20)
    return radio


def more_form(workspace: Workspace) -> Form:
    more = Form(workspace, "predict", "pathloss")
    more.number("RADIUS_M", tr("Radius"), " m", empty=tr("The model's range")).widget.setSingleStep(100)
    more.number("CELL_SIZE_M", tr("Cell size"), " m", empty=tr("The map's"))
    more.number("RX_HEIGHT_M", tr("Receiver height"), " m", empty=tr("The model's"))
    more.number("AZIMUTH_DEG", tr("Azimuth"), "°", empty=tr("None (omni)")).widget.setSingleStep(10)
    more.number("MECHANICAL_TILT_DEG", tr("Downtilt"), "°", empty=tr("None"))
    more.add("ANTENNA", tr("Pattern file"))
    return more


def show_rows(radio: Form, more: Form, transmitter: TransmitterPicker, model: Model | None, band: str) -> None:
    """Only what the run uses: a site brings its own values, and path loss needs no power."""
    site = transmitter.site
    layer = None if site is None else transmitter["SITES"].value()
    is_level = band in (LEVEL, FIELD_STRENGTH)
    takes_power = is_level and quantities.is_absolute(model)
    radio.use("TX_HEIGHT_M", not has_site_field(layer, "height_m"))
    radio.use("FREQUENCY_MHZ", not has_site_field(layer, "frequency_mhz"))
    lacks_power = takes_power and all(getattr(site, name, None) is None for name in _OWN_POWER)
    has_erp = band == FIELD_STRENGTH and radio["ERP_W"].value() is not None
    radio.use("ERP_W", lacks_power and band == FIELD_STRENGTH)
    radio.use("POWER_DBM", lacks_power and not has_erp)
    radio.use("GAIN_DBI", takes_power and not has_erp and site is None and more["ANTENNA"].value() is None)
    lacks_bandwidth = site is None or site.bandwidth_mhz is site.rs_power_dbm is None
    radio.use("BANDWIDTH_MHZ", takes_power and quantities.gives_rsrp(model) and lacks_bandwidth)
    radio.setVisible(bool(radio.values()))
    for name in _ANTENNA:
        more.use(name, is_level and site is None)


def site_fields(transmitter: TransmitterPicker, inputs: Mapping[str, Any]) -> dict[str, Any]:
    """What an export says of the transmitter."""
    site, (lon_deg, lat_deg) = transmitter.site, transmitter.place or (0, 0)
    fields = {"id": site.id if site else tr("Transmitter"), "lon": lon_deg, "lat": lat_deg}
    fields.update({name: inputs.get(parameter, getattr(site, name, None)) for name, parameter in _EXPORTED.items()})
    return {name: value for name, value in fields.items() if value is not None}
