"""The parameters that coverage maps and site selection share: the service, the area, the demand and the cluster."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from ...ample_plugin.base.log import Log
from ...ample_plugin.geo.grid import Extent, Grid
from ...ample_plugin.planning.layout import Layout, lay_out
from ...ample_plugin.planning.radios import load_radio, radio_names
from ...ample_plugin.planning.service import ENTRY_LOSSES, LINKS, Service
from ...ample_plugin.prediction.setup import Setup
from ...ample_plugin.sites.site import Site
from ..frame import parameters as p
from ..frame.inputs import Inputs
from ..frame.parameters import Parameter, tr
from . import model_inputs, site_inputs
from .demand_inputs import check_demand

_LEVEL_RANGE_DBM = (-180, 0)


def service_parameters(interference: bool = True) -> list[Parameter]:
    least_sinr = p.number(
        "MIN_SINR_DB",
        tr("Least SINR (dB)"),
        tr("A cell is covered only if its best server's median SINR reaches this too. If empty, it is not tested."),
        limits=(-40, 60),
    )
    return [
        p.choice(
            "RADIO",
            tr("Radio template"),
            tr("Fills in the usual power, bandwidth and sensitivity, where neither you nor the sites give them."),
            radio_names(),
        ),
        p.number(
            "THRESHOLD_DBM",
            tr("Threshold (dBm)"),
            tr(
                "The level that a device needs. If empty: LoRa's sensitivity, else -110 dBm of RSRP or -95 dBm of "
                "total power."
            ),
            limits=_LEVEL_RANGE_DBM,
        ),
        p.number(
            "RELIABILITY_PERCENT",
            tr("Reliability (%)"),
            tr(
                "A cell is covered if it exceeds the threshold with this probability. At 50, the median level must "
                "reach the threshold, with no margin."
            ),
            90,
            (1, 99.99),
        ),
        *([least_sinr] if interference else []),
        p.choice(
            "ENTRY_LOSS",
            tr("Building entry loss"),
            tr(
                "The loss that is added inside buildings, from 3GPP TR 38.901: 'low-loss' for plain glass, 'high-loss' "
                "for coated glass ('high-loss-v19' as revised), or 'none'."
            ),
            ENTRY_LOSSES,
            "low-loss",
        ),
        p.choice(
            "LINK",
            tr("Direction"),
            tr(
                "'downlink' is from the sites to a device, and 'uplink' from a device to the sites. With 'both', the "
                "level is the downlink's, and a cell is covered only if both work."
            ),
            LINKS,
            "downlink",
        ),
        *p.advanced(
            p.number(
                "DEVICE_POWER_DBM",
                tr("Uplink: device power (dBm)"),
                tr("If empty: 14 dBm for LoRa, else 23 dBm. The receiver's antenna gain is added to it."),
                limits=model_inputs.POWER_RANGE_DBM,
            ),
            p.number(
                "SENSITIVITY_DBM",
                tr("Uplink: site sensitivity (dBm)"),
                tr("The total level that a site's receiver needs. Give this or a LoRa spreading factor."),
                limits=_LEVEL_RANGE_DBM,
            ),
            p.number(
                "SPREADING_FACTOR",
                tr("LoRa spreading factor"),
                tr("7 to 12. It gives the sensitivity where none is typed: -124.5 to -137 dBm at 125 kHz."),
                limits=(7, 12),
                integer=True,
            ),
            p.number(
                "NOISE_FIGURE_DB",
                tr("Receiver noise figure (dB)"),
                tr("For the SINR and for LoRa's sensitivity. If empty: 7 dB, or 6 dB for LoRa."),
                limits=(0, 40),
            ),
            p.number(
                "LOAD",
                tr("Load of the sites (0 to 1)"),
                tr(
                    "The fraction of the time that other sites transmit. It changes the SINR, which at 0 counts only "
                    "noise."
                ),
                1,
                (0, 1),
            ),
            p.number(
                "SIGMA_DB",
                tr("Standard deviation (dB)"),
                tr(
                    "How far true levels scatter about the prediction. If empty: the model's own, or 8 dB if it states "
                    "none."
                ),
                limits=(0.01, 40),
            ),
        ),
    ]


def equipment_parameters() -> list[Parameter]:
    """For the sites that lack their own."""
    return p.advanced(
        *site_inputs.site_default_parameters(),
        p.number(
            "POWER_DBM",
            tr("Transmit power (dBm)"),
            tr("The power into the antenna; 43 dBm is 20 W. Sites that have a power of their own keep it."),
            limits=model_inputs.POWER_RANGE_DBM,
        ),
        p.number(
            "GAIN_DBI",
            tr("Antenna gain (dBi)"),
            tr("Sites that have a gain or a pattern file of their own keep it."),
            limits=(-30, 60),
        ),
        p.number(
            "BANDWIDTH_MHZ",
            tr("Channel bandwidth (MHz)"),
            tr("For noise, overlapping carriers and RSRP. Sites that have their own keep it."),
            limits=(0.001, 2000),
        ),
    )


def area_parameters() -> list[Parameter]:
    return [
        *model_inputs.raster_area_parameters(),
        p.extent(
            "EXTENT",
            tr("Extent"),
            tr("The area to plan for; sites outside it still count. If empty: all that lies within a site's radius."),
        ),
    ]


def cluster_parameters() -> list[Parameter]:
    return p.advanced(
        p.text(
            "SCHEDULER",
            tr("Dask scheduler"),
            tr("An address such as tcp://10.0.0.5:8786, to compute on a cluster. If empty, this computer does it."),
        ),
        p.number(
            "TILE_SIZE_CELLS",
            tr("Tile size (cells)"),
            tr(
                "Up to 2,048 if empty. Smaller tiles take less memory and keep more workers busy, but need somewhat "
                "more computing in all."
            ),
            limits=(256, 8192),
            integer=True,
        ),
    )


def read_network(inputs: Inputs, setup: Setup, log: Log, name: str = "SITES") -> list[Site]:
    """A layer's sites, with the typed equipment where they lack their own."""
    check_demand(inputs)
    sites = site_inputs.read_site_layer(inputs, log, setup.model, name)
    lacks = {
        "power_dbm": lambda site: site.power_dbm is site.eirp_dbm is site.rs_power_dbm is None,
        "gain_dbi": lambda site: site.gain_dbi is None and site.antenna in (None, "omni"),
        "bandwidth_mhz": lambda site: site.bandwidth_mhz is None,
    }
    template = load_radio(inputs.choice("RADIO")).site if inputs.given("RADIO") else {}
    if not setup.model.equipment.absolute and setup.reference_power_dbm is None:  # it goes by its fitted powers
        template = {field: value for field, value in template.items() if field != "power_dbm"}
    for field, is_lacking in lacks.items():
        value, count = inputs.number(field.upper()), sum(map(is_lacking, sites))
        if value is None and count:
            value = template.get(field)
        if value is not None:
            log.info(f"{count:,} of {len(sites):,} sites have no {field} of their own, and take {value:g}.")
            sites = [replace(site, **{field: value}) if is_lacking(site) else site for site in sites]
    return sites


def read_service(inputs: Inputs, setup: Setup, sites: Sequence[Site], log: Log, interference: bool = True) -> Service:
    service = Service(
        link=inputs.choice("LINK"),
        threshold_dbm=inputs.number("THRESHOLD_DBM"),
        sensitivity_dbm=inputs.number("SENSITIVITY_DBM"),
        spreading_factor=inputs.number("SPREADING_FACTOR"),
        device_power_dbm=inputs.number("DEVICE_POWER_DBM"),
        reliability_percent=inputs.number("RELIABILITY_PERCENT"),
        entry_loss=inputs.choice("ENTRY_LOSS"),
        sigma_db=inputs.number("SIGMA_DB"),
        load=inputs.number("LOAD"),
        noise_figure_db=inputs.number("NOISE_FIGURE_DB"),
        min_sinr_db=inputs.number("MIN_SINR_DB") if interference else None,
    )
    if inputs.given("RADIO"):
        service = load_radio(inputs.choice("RADIO")).filled(service, setup.level_kind, log, sites)
    return service.settled(setup, sites, log, interference)


def read_area(inputs: Inputs, setup: Setup) -> tuple[float | None, float | None, Extent | None]:
    """The radius, the cell size and the extent."""
    return inputs.number("RADIUS_M"), inputs.number("CELL_SIZE_M"), inputs.extent("EXTENT", site_inputs.map_crs(setup))


def read_layout(
    inputs: Inputs,
    setup: Setup,
    sites: Sequence[Site],
    log: Log,
    candidate_ids: Sequence[str] | None = None,
    check_area: Callable[[Grid], None] | None = None,
) -> Layout:
    service = read_service(inputs, setup, sites, log, interference=candidate_ids is None)
    return lay_out(setup, sites, service, log, *read_area(inputs, setup), candidate_ids or (), check_area=check_area)
