"""The rows of the tab Network that say what counts as covered, and what the sites lack."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...ample_plugin.models.model import Model
from ...ample_plugin.planning.radios import load_radio, radio_names
from ...processing_provider.frame.parameters import tr
from ..floor_plans import is_floor_plan, usual_radio
from ..runs.quantities import gives_rsrp, is_absolute
from ..widgets.basic import folded
from ..widgets.controls import Choice, Control, Field
from ..widgets.form import Form
from ..widgets.site_lists import SiteList
from ..workspace import Workspace

_INDOOR_RADIO = "wifi"


class ServiceRows:
    def __init__(self, workspace: Workspace, regions: Control) -> None:
        self._settings, self._regions, self._is_indoors = workspace.settings, regions, False
        self.service = service = Form(workspace, "service", "coverage")
        titles: dict[Any, str] = {None: tr("No template"), **{name: load_radio(name).title for name in radio_names()}}
        service.add("RADIO", tr("Radio"), Choice(titles)).widget.activated.connect(self._adopt_radio)
        service.choice("LEVEL_KIND", tr("Level"), {"level": tr("Total received level"), "rsrp": "RSRP"})
        service.number("THRESHOLD_DBM", tr("Level needed"), " dBm")
        service.number("RELIABILITY_PERCENT", tr("Reliability"), "%")

        self.equipment = equipment = Form(workspace, "service", "coverage")
        usual = usual_radio(is_indoors=False)
        equipment.number("TX_HEIGHT_M", tr("Mast height"), " m", usual["TX_HEIGHT_M"])
        equipment.number("FREQUENCY_MHZ", tr("Frequency"), " MHz", usual["FREQUENCY_MHZ"])
        equipment.number("POWER_DBM", tr("Power"), " dBm", usual["POWER_DBM"])
        equipment.number("BANDWIDTH_MHZ", tr("Bandwidth"), " MHz", 20)

        self.demand = demand = Form(workspace, "service", "coverage")
        demand.add("DEMAND", tr("Demand"))
        demand.add("DEMAND_FIELD", tr("Amount field"), Field(demand["DEMAND"]))

        self.more = more = Form(workspace, "link", "coverage")
        more.number("MIN_SINR_DB", tr("Least SINR"), " dB", empty=tr("Not tested"))
        entry = {"low-loss": tr("Plain glass"), "high-loss": tr("Coated glass"), "none": tr("No entry loss")}
        more.choice("ENTRY_LOSS", tr("Indoors"), {**entry, "high-loss-v19": tr("Coated glass (revised)")})
        more.choice("LINK", tr("Direction"), {"downlink": tr("Downlink"), "uplink": tr("Uplink"), "both": tr("Both")})
        more.number("SENSITIVITY_DBM", tr("Site sensitivity"), " dBm")
        more.number("SPREADING_FACTOR", tr("LoRa SF"))
        more.number("RADIUS_M", tr("Radius"), " m", empty=tr("The model's range"))
        more.number("CELL_SIZE_M", tr("Cell size"), " m", empty=tr("The map's"))
        more.add("EXTENT", tr("Area"))
        self.box = folded(tr("Demand, link and area"), demand, more)
        self.forms = service, equipment, demand, more
        regions.changed.connect(self._follow_map)
        workspace.project_changed.connect(self._note_map)

    def values(self) -> dict[str, Any]:
        return {name: value for form in self.forms for name, value in form.values().items()}

    def follow(self, model: Model | None, listings: Sequence[SiteList]) -> None:
        """Show only the rows that a run on these layers would use, and say what an empty one stands for."""
        sites = [site for listing in listings for site in listing.sites]
        for name, field in (("TX_HEIGHT_M", "height_m"), ("FREQUENCY_MHZ", "frequency_mhz")):
            is_lacking = any(each.sites and field not in each.cells.columns for each in listings)
            self.equipment.use(name, is_lacking or not sites)
        lacks_power = any(site.power_dbm is site.eirp_dbm is site.rs_power_dbm is None for site in sites)
        self.equipment.use("POWER_DBM", (lacks_power or not sites) and is_absolute(model))
        is_rsrp = self.service["LEVEL_KIND"].value() == "rsrp" or (
            self.service["LEVEL_KIND"].value() is None and gives_rsrp(model)
        )
        lacks_bandwidth = any(site.bandwidth_mhz is site.rs_power_dbm is None for site in sites)
        self.equipment.use("BANDWIDTH_MHZ", is_rsrp and (lacks_bandwidth or not sites) and is_absolute(model))
        self.demand.use("DEMAND_FIELD", hasattr(self.demand["DEMAND"].value(), "fields"))
        self.more.use("SENSITIVITY_DBM", self.more["LINK"].value() != "downlink")

        own = tr("The model's (RSRP)") if gives_rsrp(model) else tr("The model's (total)")
        self.service["LEVEL_KIND"].widget.setItemText(0, own)
        name = self.service["RADIO"].value()
        radio, templates = load_radio(name) if name else None, tr("The template's")
        self.service["THRESHOLD_DBM"].widget.setSpecialValueText(templates if radio else tr("Automatic"))
        self.more["SENSITIVITY_DBM"].widget.setSpecialValueText(templates if radio else tr("LoRa's"))
        is_lora = radio is not None and "spreading_factor" in radio.service
        self.more["SPREADING_FACTOR"].widget.setSpecialValueText(templates if is_lora else tr("Not LoRa"))

    def _note_map(self) -> None:
        self._is_indoors = is_floor_plan(self._regions.value())

    def _follow_map(self) -> None:
        """Going indoors, or out again, starts from the usual radio there."""
        if not self._settings.restoring and self._is_indoors != is_floor_plan(self._regions.value()):
            self._note_map()
            for name in ("LEVEL_KIND", "THRESHOLD_DBM"):
                self.service[name].set(None)
            for name, value in usual_radio(self._is_indoors).items():
                self.equipment[name].set(value)
            self.service["RADIO"].set(_INDOOR_RADIO if self._is_indoors else None)
            self._adopt_radio()

    def _adopt_radio(self) -> None:
        """A threshold that was typed for the last radio would overrule this one's."""
        name = self.service["RADIO"].value()
        if name is not None:
            radio = load_radio(name)
            self.service["LEVEL_KIND"].set("rsrp" if "rsrp" in radio.thresholds_dbm else "level")
            for control in (self.service["THRESHOLD_DBM"], self.more["SENSITIVITY_DBM"], self.more["SPREADING_FACTOR"]):
                control.set(None)
            for field, value in radio.site.items():
                if field in ("power_dbm", "bandwidth_mhz"):
                    self.equipment[field.upper()].set(value)
