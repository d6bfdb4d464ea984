"""The parameters that give the transmitters: one that is typed in, or a layer of sites."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.base.names import did_you_mean
from ...ample_plugin.geo.crs import WGS84
from ...ample_plugin.models.model import Model
from ...ample_plugin.prediction.receivers import match_sites
from ...ample_plugin.prediction.setup import Setup
from ...ample_plugin.sites.named_columns import only_present, parse_named_columns, position_columns
from ...ample_plugin.sites.site import Site
from ...ample_plugin.sites.site_table import MAX_SITES, read_sites
from ...ample_plugin.tables.labels import label_of
from ...ample_plugin.tables.positions import SITE_LATITUDE, SITE_LONGITUDE
from ...ample_plugin.tables.spellings import SITE_QUANTITIES
from ..frame import parameters as p
from ..frame.inputs import Inputs
from ..frame.limits import at_most
from ..frame.parameters import Parameter, tr
from .model_inputs import POWER_RANGE_DBM
from .table_inputs import load_if_table, read_located

_SITE_LAYERS = ("SITES", "EXISTING", "BEFORE", "AFTER")
# The fields of `Site` that a typed transmitter may set, by parameter.
_TYPED_FIELDS = {
    "POWER_DBM": "power_dbm",
    "GAIN_DBI": "gain_dbi",
    "AZIMUTH_DEG": "azimuth_deg",
    "ELECTRICAL_TILT_DEG": "electrical_tilt_deg",
    "MECHANICAL_TILT_DEG": "mechanical_tilt_deg",
    "BANDWIDTH_MHZ": "bandwidth_mhz",
}


def limited(parameter: Parameter, most: int = MAX_SITES, cure: str = "Select fewer.") -> Parameter:
    """A layer of sites."""
    return at_most(most, cure, parameter)


def sites_parameter(optional: bool = False) -> Parameter:
    return limited(
        p.features(
            "SITES",
            tr("Sites"),
            tr(
                "A point for each antenna, or a table with lon and lat. The main fields are id, height_m (above the "
                "ground) and frequency_mhz. Add power_dbm, gain_dbi, eirp_dbm, azimuth_deg, the tilts and antenna (a "
                "pattern file) where you know them."
            ),
            [p.POINTS],
            optional,
        )
    )


def site_default_parameters() -> list[Parameter]:
    return [
        p.number(
            "TX_HEIGHT_M",
            tr("Transmitter height (m)"),
            tr("The antenna's height above the ground, not above the roof. Sites that have their own keep it."),
        ),
        p.number(
            "FREQUENCY_MHZ",
            tr("Frequency (MHz)"),
            tr(
                "In MHz: 2100, not 2.1. Sites that have their own frequency keep it. If empty, the model's default, "
                "where it has one."
            ),
        ),
        *p.advanced(
            p.text(
                "SITE_COLUMNS",
                tr("Columns of the sites"),
                tr(
                    "For columns that are not found by their names: pairs of field=column, such as 'height_m=ANT_HT, "
                    "azimuth_deg=DIR'. The field may name the column's unit, as in 'power_w=PWR' or 'height_ft=HT'. "
                    "With nothing after '=', no column is read for that field."
                ),
            )
        ),
    ]


def transmitter_parameters() -> list[Parameter]:
    return [
        p.point(
            "TX",
            tr("Transmitter position (or choose a site)"),
            tr("Click it on the map, or type 'x,y [EPSG:4326]'."),
        ),
        *site_default_parameters(),
        p.number(
            "POWER_DBM",
            tr("Transmit power (dBm)"),
            tr(
                "The power into the antenna; 43 dBm is 20 W. It is needed for the received level, but not for the path "
                "loss."
            ),
            limits=POWER_RANGE_DBM,
        ),
        *p.advanced(
            p.number(
                "GAIN_DBI",
                tr("Antenna gain (dBi)"),
                tr("At the peak of the beam. If empty: the pattern file's, else 0."),
                limits=(-30, 60),
            ),
            p.number(
                "AZIMUTH_DEG",
                tr("Antenna azimuth (°)"),
                tr("Clockwise from true north. With no pattern file, it makes the antenna a 65° sector."),
                limits=(-360, 360),
            ),
            p.number(
                "ELECTRICAL_TILT_DEG",
                tr("Electrical downtilt (°)"),
                tr("Lowers the beam equally in all directions. A pattern file already includes its own tilt."),
                limits=(-90, 90),
            ),
            p.number(
                "MECHANICAL_TILT_DEG",
                tr("Mechanical downtilt (°)"),
                tr("Tips the antenna forward: its front goes down and its back up."),
                limits=(-90, 90),
            ),
            p.file(
                "ANTENNA",
                tr("Antenna pattern file"),
                tr(
                    "An MSI/Planet, NSMA, Radio Mobile or SPLAT! file. It changes the received level, but not the path "
                    "loss."
                ),
                "Antenna patterns (*.msi *.pln *.adf *.ant *.az);;All files (*.*)",
            ),
            p.number(
                "BANDWIDTH_MHZ",
                tr("Channel bandwidth (MHz)"),
                tr("It is needed only for RSRP, to divide the power among the resource elements."),
                limits=(0.001, 2000),
            ),
            sites_parameter(optional=True),
            p.text("SITE_ID", tr("Site id"), tr("The site to use in place of a position, if the layer has several.")),
        ),
    ]


def read_site_layer(
    inputs: Inputs, log: Log, model: Model | None = None, name: str = "SITES", frequency_mhz: float | None = None
) -> list[Site]:
    """The algorithm must have `site_default_parameters`. `frequency_mhz` is the last resort."""
    height_m, default_mhz = _site_defaults(inputs, model)
    frequency_mhz = frequency_mhz if default_mhz is None else default_mhz
    folder = inputs.files[name].parent if name in inputs.files else Path()
    named = parse_named_columns(inputs.text("SITE_COLUMNS"))
    # Some algorithms have two layers, and a column that is named needs to be in one of them only.
    others = [other for other in _SITE_LAYERS if other != name and inputs.source(other) is not None]
    for other in others:
        named = only_present(named, inputs.field_names(name), inputs.field_names(other))
    expected, names = (*SITE_QUANTITIES, SITE_LONGITUDE, SITE_LATITUDE), [column.name for column in named.values()]
    load_if_table(inputs, name, expected, log.part(0, 0), names, lambda table: position_columns(table, named))
    if name not in inputs.tables and named.keys() & {"longitude", "latitude"}:
        log.ignored(f"{inputs.label(name)} has a geometry, so the position in SITE_COLUMNS is not used.")
    sites = read_sites(
        read_located(inputs, name, expected, log.part(0, 0)), log, height_m, frequency_mhz, folder, named
    )
    if model and not model.equipment.sites and not others:
        _check_same_radios(sites)
    return sites


def _check_same_radios(sites: list[Site]) -> None:
    """A calibrated model checks these against the sites that it has measured. Any other has only the layer."""
    ids = {site.id for site in sites}
    for site in sites:
        if site.same_radio_as and site.same_radio_as not in ids:
            advice = did_you_mean(site.same_radio_as, ids - {site.id}, "Correct it, or leave it empty.")
            raise AmpleError(
                f"same_radio_as of {site.label} is '{site.same_radio_as}', which is no site of the layer or of the "
                f"model. {advice}"
            )


def map_crs(setup: Setup) -> str:
    """For coordinates that are typed with no CRS and no project."""
    known = setup.maps.regions or setup.maps.terrain
    return known.grid.crs if known else WGS84


def read_transmitter(inputs: Inputs, setup: Setup, log: Log) -> Site:
    position = inputs.point("TX", map_crs(setup))
    if (position is None) == (inputs.source("SITES") is None):
        raise AmpleError("Give the transmitter in one way: either a position (TX) or a sites layer (SITES).")
    typed = {field: inputs.number(name) for name, field in _TYPED_FIELDS.items() if inputs.given(name)}
    if inputs.given("ANTENNA"):
        typed["antenna"] = inputs.file("ANTENNA")
    if position is None:
        return _chosen_site(inputs, read_site_layer(inputs, log, setup.model), typed, log)
    if inputs.given("SITE_COLUMNS"):
        log.ignored(f"{inputs.label('SITE_COLUMNS')} has no effect without a sites layer.")
    height_m, frequency_mhz = _site_defaults(inputs, setup.model)
    for name, value, unit in (("TX_HEIGHT_M", height_m, "m"), ("FREQUENCY_MHZ", frequency_mhz, "MHz")):
        if value is None:
            raise AmpleError(f"{inputs.label(name)} is missing, and the model has no default for it. Give a value.")
        if not inputs.given(name):
            log.assumed(f"{inputs.label(name)} is not set, so the model's {value:g} {unit} is assumed.")
    return Site("", *position, height_m, frequency_mhz, **typed)


def run_title(setup: Setup, site: Site) -> str:
    """Tells one run's layers from another's."""
    return f"{site.id} {site.frequency_mhz:g} MHz, {site.height_m:g} m, {setup.model.name}".strip()


def _site_defaults(inputs: Inputs, model: Model | None) -> list[Any]:
    defaults = model.defaults if model else {}
    names = "TX_HEIGHT_M", "FREQUENCY_MHZ"
    return [inputs.number(name) if inputs.given(name) else defaults.get(name.lower()) for name in names]


def _chosen_site(inputs: Inputs, sites: list[Site], typed: dict[str, Any], log: Log) -> Site:
    wanted = inputs.text("SITE_ID")
    index = match_sites([label_of(wanted)], sites)[0] if wanted else 0 if len(sites) == 1 else -1
    if index < 0:
        problem = f"No site has the id '{wanted}'." if wanted else f"The sites layer has {len(sites):,} sites."
        raise AmpleError(f"{problem} Set SITE_ID to one of: {', '.join(site.id for site in sites[:12])}.")
    site = sites[index]
    unused = [field for field in typed if getattr(site, field) is not None]
    unused += [
        field
        for name, field in (("TX_HEIGHT_M", "height_m"), ("FREQUENCY_MHZ", "frequency_mhz"))
        if inputs.given(name) and inputs.number(name) != getattr(site, field)
    ]
    if unused:
        log.ignored(f"The site's own {', '.join(unused)} is used, not the value that was typed.")
    return replace(site, **{field: value for field, value in typed.items() if field not in unused})
