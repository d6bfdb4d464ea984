"""The parameters that name measurements, shared by the algorithms that calibrate and compare."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...ample_plugin.base.errors import AmpleError
from ...ample_plugin.base.log import Log
from ...ample_plugin.measurements.kinds import VALUE_KINDS, commonest_kind, rows_of_kind
from ...ample_plugin.measurements.survey import MAX_ROWS, Columns, Limit, Survey, make_survey
from ...ample_plugin.models.parameters import PATH_LOSS
from ...ample_plugin.prediction.setup import DEFAULT_RX_HEIGHT_M
from ...ample_plugin.sites.site import Site
from ...ample_plugin.tables.columns import Quantity
from ...ample_plugin.tables.frequencies import frequencies_mhz
from ...ample_plugin.tables.labels import labels_of
from ...ample_plugin.tables.spellings import DEVICE, FREQUENCY, MEASUREMENT_QUANTITIES, PCI, RX_HEIGHT, SITE, VALUE_KIND
from ...ample_plugin.tables.table import Table
from ..frame import parameters as p
from ..frame.inputs import Inputs
from ..frame.limits import at_most
from ..frame.parameters import Parameter, tr
from . import map_inputs, receiver_inputs, site_inputs
from .table_inputs import load_if_table, read_located

# Fields that are used unasked, by parameter: those that 'Import measurements' writes, in any unit.
USUAL_FIELDS = {
    "SITE_FIELD": (SITE, Quantity("tx_id", "", placeholders=SITE.placeholders), PCI),
    "RX_HEIGHT_FIELD": (RX_HEIGHT,),
    "FREQUENCY_FIELD": (FREQUENCY,),
}


def measurement_parameters() -> list[Parameter]:
    return [
        at_most(
            MAX_ROWS,
            "Select fewer, or average them.",
            p.features(
                "INPUT",
                tr("Measurements"),
                tr(
                    "Points with a measured value each, such as from 'Import measurements', or a table with lon "
                    "and lat."
                ),
                [p.POINTS],
                optional=False,
            ),
        ),
        site_inputs.sites_parameter(),
    ]


def value_parameters() -> list[Parameter]:
    return [
        p.field(
            "VALUE_FIELD", tr("Measured value"), tr("The field with the level or the loss."), "INPUT", optional=False
        ),
        p.choice(
            "VALUE_KIND",
            tr("Kind of value"),
            tr(
                "'level' is total received power in dBm, such as RSSI. 'rsrp' is LTE's or NR's power per resource "
                "element. 'path-loss' is in dB. With a level, a site whose power is unknown gets a fitted one. "
                "If empty: the kind that 'Import measurements' recorded."
            ),
            VALUE_KINDS,
        ),
    ]


def survey_parameters() -> list[Parameter]:
    """What follows the measurements and their value."""
    return [
        p.field(
            "SITE_FIELD",
            tr("Site field"),
            tr("Names each row's site, by id or PCI. If empty: site_id, tx_id or pci. With one site, none is needed."),
            "INPUT",
        ),
        *map_inputs.map_parameters(),
        receiver_inputs.rx_height_parameter(),
        *receiver_inputs.receiver_field_parameters(),
        p.field(
            "DEVICE_FIELD",
            tr("Device field"),
            tr(
                "Names the phone or receiver. Each gets its own offset, so that one that reads high doesn't bias the "
                "model."
            ),
            "INPUT",
        ),
        *p.advanced(
            p.field(
                "FREQUENCY_FIELD",
                tr("Frequency field"),
                tr("For rows of one site on several carriers. If empty: frequency_mhz, or else the site's frequency."),
                "INPUT",
            ),
            p.number(
                "AVERAGE_CELL_M",
                tr("Averaging cell (m)"),
                tr(
                    "Each site's rows are averaged in squares of this size, so that fast fading and stops don't "
                    "distort the result. 0 turns that off. If empty: a twentieth of the validation block, up to 10 m."
                ),
                limits=(0, 10_000),
            ),
            p.number(
                "BLOCK_M",
                tr("Validation block (m)"),
                tr(
                    "Cross-validation leaves out squares of this size. Larger blocks are a harder test. If empty: "
                    "about a third of the median distance to the site."
                ),
                limits=(0.5, 100_000),
            ),
            *site_inputs.site_default_parameters(),
        ),
    ]


def split_parameter() -> Parameter:
    return p.field(
        "SPLIT_FIELD",
        tr("Fit separately by"),
        tr("A field such as season or band. Each of its values gets its own coefficients in the one model."),
        "INPUT",
    )


def load_measurements(inputs: Inputs, log: Log) -> None:
    """Do this before asking for a field of INPUT, which may be a plain table."""
    is_field = [each.name() for each in inputs.algorithm.parameterDefinitions() if each.type() == "field"]
    load_if_table(inputs, "INPUT", MEASUREMENT_QUANTITIES, log, [inputs.text(name) for name in is_field])


def read_measurements(inputs: Inputs, log: Log, value_fields: Sequence[str]) -> tuple[Table, list[Site], Columns]:
    """The rows with these fields and all that `survey_parameters` name, and the sites."""
    load_measurements(inputs, log)
    names, has_split = inputs.field_names("INPUT"), inputs.algorithm.parameterDefinition("SPLIT_FIELD") is not None
    columns = Columns(
        value_fields[0],
        site=inputs.field("SITE_FIELD"),
        device=inputs.field("DEVICE_FIELD"),
        split=inputs.field("SPLIT_FIELD") if has_split else None,
        rx_height=inputs.field("RX_HEIGHT_FIELD"),
        elevation=receiver_inputs.elevation_field(inputs),
        frequency=inputs.field("FREQUENCY_FIELD"),
    )
    unset = [own for name, usual in USUAL_FIELDS.items() if not inputs.given(name) for own in usual]
    usual = [name for quantity in (*unset, DEVICE, VALUE_KIND) for name in quantity.under_own_name(names)]
    points = read_located(inputs, "INPUT", MEASUREMENT_QUANTITIES, log, [*value_fields, *columns.names, *usual])
    columns = replace(
        columns,
        site=columns.site or _usual_field(inputs, "SITE_FIELD", points, log),
        rx_height=columns.rx_height
        or (None if inputs.given("RX_HEIGHT_M") else _usual_field(inputs, "RX_HEIGHT_FIELD", points, log)),
        frequency=columns.frequency or _usual_field(inputs, "FREQUENCY_FIELD", points, log),
    )
    if not columns.device and any(
        len(set(labels_of(points.columns[name]))) > 1 for name in DEVICE.under_own_name(names)
    ):
        log.assumed("The field 'device' names several devices, but DEVICE_FIELD is not set, so they count as one.")
    carriers_mhz = np.sort(frequencies_mhz(points, columns.frequency, log)) if columns.frequency else np.empty(0)
    carriers_mhz = carriers_mhz[carriers_mhz > 0]
    usual_mhz = float(carriers_mhz[len(carriers_mhz) // 2]) if len(carriers_mhz) else None
    sites = site_inputs.read_site_layer(inputs, log, frequency_mhz=usual_mhz)
    is_guessed = columns.site and not inputs.given("SITE_FIELD")
    if is_guessed and len(sites) == len(set(points.columns[str(columns.site)])) == 1:
        columns = replace(columns, site=None)  # one transmitter, whatever each layer calls it
    return points, sites, columns


def survey_of(
    inputs: Inputs,
    measurements: tuple[Table, list[Site], Columns],
    value_field: str,
    kind: str,
    log: Log,
    limit: Limit | None = None,
    parameter: str = PATH_LOSS,
    like: Survey | None = None,
) -> Survey:
    """`like` is a survey whose cells and blocks this one shares."""
    points, sites, columns = measurements
    rx_height_m = inputs.number("RX_HEIGHT_M")
    if rx_height_m is None and not columns.rx_height:
        log.info(f"The receiver is assumed to be {DEFAULT_RX_HEIGHT_M:g} m above the ground.")
    cell_m = like.cell_m if like else inputs.number("AVERAGE_CELL_M")
    block_m = like.block_m if like else inputs.number("BLOCK_M")
    columns = replace(columns, value=value_field)
    return make_survey(
        points, sites, columns, kind, log, rx_height_m or DEFAULT_RX_HEIGHT_M, cell_m, block_m, limit, parameter
    )


def read_survey(inputs: Inputs, log: Log, limit: Limit | None = None, parameter: str = PATH_LOSS) -> Survey:
    """For an algorithm with `value_parameters`."""
    load_measurements(inputs, log)
    field, kind = inputs.field("VALUE_FIELD"), inputs.choice("VALUE_KIND") if parameter == PATH_LOSS else "path-loss"
    points, sites, columns = read_measurements(inputs, log, [field])
    if kind is None:
        kind = commonest_kind(points, field)
        if kind is None:
            raise AmpleError(
                f"{inputs.label('VALUE_KIND')} is missing, and '{points.name}' doesn't record what '{field}' holds. "
                "Give level, rsrp or path-loss."
            )
        log.info(f"{inputs.label('VALUE_KIND')} is not set, so '{field}' is read as {kind}, as it was imported.")
    points = rows_of_kind(points, field, kind, log)
    return survey_of(inputs, (points, sites, columns), field, kind, log, limit, parameter)


def _usual_field(inputs: Inputs, name: str, points: Table, log: Log) -> str | None:
    """The first that holds a value, or else the first that is filled at all."""
    fields = [(quantity, field) for quantity in USUAL_FIELDS[name] for field in quantity.under_own_name(points.columns)]
    holding = [field for quantity, field in fields if points.holds(quantity, quantity.column(field))]
    found = next(iter(holding or [field for _, field in fields if points.is_filled(field)]), None)
    if found:
        log.info(f"{inputs.label(name)} is not set, so the field '{found}' is used.")
    return found
