"""`qualifyaddresses`: which addresses a fixed wireless network can serve."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsProcessingOutputNumber, QgsWkbTypes

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.paths.scene import DEFAULT_HEIGHTS_M
from ....ample_plugin.planning.links.addresses import Qualified, qualify_addresses
from ....ample_plugin.planning.links.verdicts import Install, Verdict
from ....ample_plugin.prediction.receivers import receivers_of
from ....ample_plugin.reports.addresses import addresses_page
from ....ample_plugin.sites.site import MAX_HEIGHT_M
from ....ample_plugin.tables.spellings import ID
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import link_inputs, model_inputs, site_inputs
from ...inputs.extended_layer import ExtendedLayer
from ...inputs.table_inputs import load_if_table
from ...styles.links import AddressStyle

_USUAL = Install(0)
_COUNTS = {"yes": "YES_COUNT", "survey needed": "SURVEY_COUNT", "no": "NO_COUNT", "off the maps": "OFF_MAP_COUNT"}
_SHAPES = {QgsWkbTypes.GeometryType.LineGeometry: "LineString", QgsWkbTypes.GeometryType.PolygonGeometry: "Polygon"}


class QualifyAddresses(Algorithm):
    ID = "qualifyaddresses"
    GROUP = "network"
    TITLE = tr("Qualify addresses")
    HELP = tr(
        "Finds which addresses can be served by an antenna above their roof, and what the installer needs.\n"
        "An address works if a pole that is not too long clears 60% of the first Fresnel zone toward a site, and the "
        "level there reaches the threshold. ample_qualified is 'yes', 'no', 'off the maps', or 'survey needed' where "
        "the answer depends on a height that the region map only assumes.\n"
        "Further fields give the best and the second site, the shortest pole, the bearing, the distance, the clearance "
        "and the margin. The receiver height is used only where the map has no building."
    )
    TAGS = "wisp,fixed wireless,fwa,customers,subscribers,serviceability,prequalify,line of sight,cpe"

    def parameters(self) -> list[Parameter]:
        return [
            p.features(
                "INPUT",
                tr("Addresses"),
                tr("Points or building outlines, or a table with the columns lon and lat."),
                [p.ANY_GEOMETRY],
                optional=False,
            ),
            site_inputs.sites_parameter(),
            *model_inputs.model_parameters(),
            p.number(
                "THRESHOLD_DBM",
                tr("Least level (dBm)"),
                tr(
                    "The level that an address must receive: the radio's sensitivity plus your fade margin. It must be "
                    "given."
                ),
                limits=link_inputs.LEVEL_RANGE_DBM,
            ),
            p.number(
                "ABOVE_ROOF_M",
                tr("Antenna above the roof (m)"),
                tr("The height of the usual mount, which is the shortest pole."),
                _USUAL.above_roof_m,
                (0.1, 100),
            ),
            p.number(
                "MAX_POLE_M",
                tr("Longest pole (m)"),
                tr("The most that an antenna may stand above the roof. If empty: 5 m, or the usual mount if higher."),
                limits=(0, 100),
            ),
            link_inputs.radius_parameter(tr("The farthest that a site may serve. If empty: 200 km.")),
            *p.advanced(
                p.number(
                    "FRESNEL_PERCENT",
                    tr("Clearance needed (% of the first Fresnel zone)"),
                    tr("At 0, a bare line of sight is enough."),
                    100 * _USUAL.clear_radii,
                    (0, 100),
                ),
                p.number(
                    "HEIGHT_ERROR_PERCENT",
                    tr("Error of assumed heights (%)"),
                    tr("How far a height that the map lacks may be from the assumed one. At 0, all are trusted."),
                    100 * _USUAL.height_error,
                    (0, 95),
                ),
                *link_inputs.air_parameters(),
                *site_inputs.site_default_parameters(),
            ),
            p.features_output(
                "OUTPUT", tr("Qualified addresses"), tr("The input, with the answers as further fields.")
            ),
            p.report_output(tr("The number of addresses by answer, by reason, by pole length and by site.")),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber(name, tr("Addresses with the answer '{0}'").format(answer))
            for answer, name in _COUNTS.items()
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        install = _read_install(inputs)
        setup = model_inputs.read_setup(inputs, log)
        sites = site_inputs.read_site_layer(inputs, log, setup.model)
        if not inputs.number("RX_GAIN_DBI"):
            log.assumed("The addresses' antennas have 0 dBi. Give the gain of your customers' radios as RX_GAIN_DBI.")
        load_if_table(inputs, "INPUT", (ID,), log.part(0, 0.1))
        layer = ExtendedLayer(inputs, (), log.part(0, 0.1))
        addresses = receivers_of(layer.points, install.above_roof_m, log)
        if not inputs.given("RX_HEIGHT_M") and (layer.has_outlines or setup.maps.regions is None):
            install = install._replace(unmapped_roof_m=DEFAULT_HEIGHTS_M["building"])
        qualified = qualify_addresses(setup, sites, addresses, install, log.part(0.1, 1))
        log.info("Answers: " + ", ".join(f"{answer} {count:,}" for answer, count in qualified.counts.items()) + ".")
        texts, numbers = _columns(qualified)
        geometry_type = layer.write(outputs, {**texts, **numbers}, dict.fromkeys(texts, str), log)
        style = AddressStyle(_SHAPES.get(QgsWkbTypes.geometryType(geometry_type), "Point"))
        outputs.show("OUTPUT", f"{layer.points.name}: qualified", style)
        if outputs.wanted("REPORT"):
            addresses_page(qualified, layer.points.name, setup.model, log.digest).write(outputs.path("REPORT"))
        return {_COUNTS[answer]: count for answer, count in qualified.counts.items()}


def _read_install(inputs: Inputs) -> Install:
    if not inputs.given("THRESHOLD_DBM"):
        raise AmpleError(f"{inputs.label('THRESHOLD_DBM')} is missing. Give the level that an install needs, as -70.")
    above_m, longest_m = inputs.number("ABOVE_ROOF_M"), inputs.number("MAX_POLE_M")
    return Install(
        threshold_dbm=inputs.number("THRESHOLD_DBM"),
        above_roof_m=above_m,
        max_pole_m=max(_USUAL.max_pole_m, above_m) if longest_m is None else longest_m or above_m,
        clear_radii=inputs.number("FRESNEL_PERCENT") / 100,
        height_error=inputs.number("HEIGHT_ERROR_PERCENT") / 100,
        ground_roof_m=max((inputs.number("RX_HEIGHT_M") or 0) - above_m, 0),
        radius_m=link_inputs.read_radius_m(inputs),
        k_factor=link_inputs.read_k_factor(inputs),
        climate=link_inputs.read_climate(inputs),
    )


def _columns(qualified: Qualified) -> tuple[dict[str, Any], dict[str, Any]]:
    best, second = qualified.best, qualified.second

    def looked_up(names: list[str], indexes: Any) -> Any:
        return np.array([*names, None], object)[np.nan_to_num(indexes, nan=-1).astype(int)]

    def possible(height_m: Any) -> Any:
        return np.where(height_m <= MAX_HEIGHT_M, height_m, np.nan)

    ids, answers = [site.id for site in qualified.sites], [each.answer for each in Verdict]
    texts = {
        "ample_qualified": looked_up(answers, best["verdict"]),
        "ample_reason": looked_up([each.reason for each in Verdict], best["verdict"]),
        "ample_site_id": looked_up(ids, best["site"]),
        "ample_second_site_id": looked_up(ids, second["site"]),
        "ample_second_qualified": looked_up(answers, second["verdict"]),
    }
    numbers = {
        "ample_pole_m": best["pole_m"],
        "ample_safe_pole_m": possible(best["safe_pole_m"]),
        "ample_roof_m": best["roof_m"],
        "ample_height_needed_m": possible(best["needed_m"]),
        "ample_bearing_deg": best["bearing_deg"],
        "ample_elevation_deg": best["elevation_deg"],
        "ample_distance_m": best["distance_m"],
        "ample_clearance_m": best["clearance_m"],
        "ample_fresnel_clearance": best["radii"],
        "ample_level_dbm": best["margin_db"] + qualified.install.threshold_dbm,
        "ample_margin_db": best["margin_db"],
        "ample_second_pole_m": second["pole_m"],
        "ample_second_margin_db": second["margin_db"],
    }
    return texts, {name: values.round(2).tolist() for name, values in numbers.items()}
