"""`coverage`: a network's level, best server, SINR and probability of coverage."""

from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsFeature,
    QgsFields,
    QgsGeometry,
    QgsProcessingOutputNumber,
    QgsProcessingOutputString,
    QgsWkbTypes,
)

from ....ample_plugin.base.log import Log
from ....ample_plugin.geo.crs import WGS84
from ....ample_plugin.planning.coverage.areas import Area, Areas, check_polygon_cells
from ....ample_plugin.planning.coverage.maps import map_coverage
from ....ample_plugin.planning.coverage.servers import BEST_SERVER, FASTEST_SF, PROBABILITY, SINR, THROUGHPUT
from ....ample_plugin.planning.coverage.totals import Totals
from ....ample_plugin.planning.jobs import job_runner
from ....ample_plugin.planning.service import UPLINK
from ....ample_plugin.planning.tile import FLOOR_PLAN
from ....ample_plugin.prediction.predictor import LEVEL
from ....ample_plugin.reports.coverage import write_coverage_report
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.layers import new_field
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import model_inputs, site_inputs
from ...inputs import network_inputs as network
from ...inputs.demand_inputs import demand_parameters, read_demand
from ...styles.bands import band_style
from ...styles.network import LevelAreas, factor_style, probability_style, server_style, sinr_style, throughput_style

_BANDS = {"LEVEL": LEVEL, "BEST_SERVER": BEST_SERVER, "SINR": SINR, "PROBABILITY": PROBABILITY}
_BANDS.update(THROUGHPUT=THROUGHPUT, FASTEST_SF=FASTEST_SF)
_AREA_STEPS = band_style(LEVEL)


class Coverage(Algorithm):
    ID = "coverage"
    GROUP = "network"
    TITLE = tr("Network coverage")
    HELP = tr(
        "Maps where a set of sites gives service, from which site, and how reliably.\n"
        "Give a sites layer with a point for each antenna, a model, and the level that a device needs. A cell is "
        "covered if it exceeds that level with the chosen reliability, given the model's own error. Cells inside "
        "buildings get an entry loss, and are counted separately. Interference counts only if you give a least SINR.\n"
        "The SINR counts noise and every site whose carrier overlaps the best server's. A site counts out to the "
        "radius, and the log says when that is too short.\n"
        "For LoRaWAN, set the direction to 'uplink' and give a spreading factor. With a demand layer, the report "
        "counts people or customers as well as area."
    )

    def parameters(self) -> list[Parameter]:
        rasters = {
            "LEVEL": (
                tr("Best level (dBm)"),
                tr("The median level of the strongest site; in the uplink, at that site."),
            ),
            "BEST_SERVER": (tr("Best server"), tr("The strongest site, numbered from 1 in the order of the ids.")),
            "SINR": (tr("SINR (dB)"), tr("The best server's level over interference and noise.")),
            "PROBABILITY": (
                tr("Probability of coverage"),
                tr("From 0 to 1: the chance of exceeding the threshold, from the site that gives the best chance."),
            ),
        }
        return [
            site_inputs.sites_parameter(),
            *model_inputs.model_parameters(),
            *network.service_parameters(),
            *network.area_parameters(),
            *demand_parameters(),
            *network.equipment_parameters(),
            *network.cluster_parameters(),
            *(p.raster_output(name, *texts, optional=True) for name, texts in rasters.items()),
            p.raster_output(
                "THROUGHPUT",
                tr("Throughput (Mbit/s)"),
                tr(
                    "The data rate of one user who has the whole carrier. It follows from the SINR for LTE and NR, and "
                    "from the fastest spreading factor for LoRa."
                ),
                optional=True,
                by_default=False,
            ),
            p.raster_output(
                "FASTEST_SF",
                tr("Fastest LoRa spreading factor"),
                tr("The lowest of 7 to 12 that works with the chosen reliability, or 0 where none does."),
                optional=True,
                by_default=False,
            ),
            p.features_output(
                "AREAS",
                tr("Covered areas"),
                tr("What is covered, as one multipolygon for each 10 dB step of the level, with its area."),
                p.POLYGONS,
                optional=True,
                by_default=False,
            ),
            p.features_output(
                "SITE_TOTALS",
                tr("Totals by site"),
                tr("A point for each antenna, with the area and the demand that it serves and covers."),
                p.POINTS,
                optional=True,
                by_default=False,
            ),
            p.report_output(tr("Covered area and demand, in all and by site, with every assumption.")),
        ]

    def results(self) -> list[Any]:
        return [
            QgsProcessingOutputNumber("COVERED_KM2", tr("Covered area (km²)")),
            QgsProcessingOutputNumber(
                "COVERED_PERCENT", tr("Covered share of the extent, or of the area in reach (%)")
            ),
            QgsProcessingOutputNumber("COVERED_DEMAND_PERCENT", tr("Covered share of the demand (%)")),
            QgsProcessingOutputNumber("COVERED_OUTDOOR_PERCENT", tr("Covered share of the outdoor area in reach (%)")),
            QgsProcessingOutputNumber("COVERED_INDOOR_PERCENT", tr("Covered share of the indoor area in reach (%)")),
            QgsProcessingOutputNumber("MEDIAN_SINR_DB", tr("Median SINR of the area in reach (dB)")),
            QgsProcessingOutputString(
                "CRITERION", tr("The threshold, reliability and SINR that a covered cell must reach")
            ),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> dict[str, Any]:
        setup = model_inputs.read_setup(inputs, log)
        sites = network.read_network(inputs, setup, log)
        check_area = check_polygon_cells if outputs.wanted("AREAS") else None
        layout = network.read_layout(inputs, setup, sites, log.part(0, 0.02), check_area=check_area)
        demand = read_demand(inputs, log.part(0.02, 0.04))
        paths = {band: outputs.path(name) for name, band in _BANDS.items() if outputs.wanted(name)}
        areas = Areas(layout, _AREA_STEPS.breaks) if outputs.wanted("AREAS") else None
        with job_runner(inputs.text("SCHEDULER"), setup.maps, log.part(0.04, 0.04)) as runner:
            tile_cells = inputs.number("TILE_SIZE_CELLS")
            totals = map_coverage(layout, paths, log.part(0.04, 0.96), demand, runner, tile_cells, areas)
        if areas:
            _write_areas(outputs, areas.polygons(log.part(0.96, 0.98)), layout.grid.crs)
        if outputs.wanted("REPORT"):
            write_coverage_report(outputs.path("REPORT"), totals, demand.name if demand else None, log)
        _show(outputs, totals)
        log.info(totals.summary())
        return {
            "COVERED_KM2": float(totals.covered_km2.sum()),
            "COVERED_PERCENT": totals.covered_percent,
            "COVERED_DEMAND_PERCENT": totals.covered_demand_percent,
            "COVERED_OUTDOOR_PERCENT": totals.covered_percent_of(indoors=False),
            "COVERED_INDOOR_PERCENT": totals.covered_percent_of(indoors=True),
            "MEDIAN_SINR_DB": totals.median(SINR),
            "CRITERION": layout.criterion,
        }


def _write_areas(outputs: Outputs, areas: list[Area], crs: str) -> None:
    fields, features = QgsFields(), []
    for name, kind in (("level", str), ("min_dbm", float), ("max_dbm", float), ("area_km2", float)):
        fields.append(new_field(name, kind))
    ends_dbm, legend = [None, *map(float, _AREA_STEPS.breaks), None], _AREA_STEPS.legend()
    for step, km2, wkb in areas:
        feature, shape = QgsFeature(fields), QgsGeometry()
        shape.fromWkb(wkb)
        feature.setGeometry(shape)
        feature.setAttributes([legend[step][1], *ends_dbm[step : step + 2], km2])
        features.append(feature)
    outputs.features("AREAS", fields, QgsWkbTypes.Type.MultiPolygon, QgsCoordinateReferenceSystem(crs), features)
    outputs.show("AREAS", tr("Covered areas"), LevelAreas(_AREA_STEPS, "level"), visible=False)


def _show(outputs: Outputs, totals: Totals) -> None:
    setup, service, sectors = totals.layout.study.setup, totals.layout.study.service, totals.layout.sectors
    styles = [
        band_style(LEVEL, indoors=bool(totals.layout.findings.counts[FLOOR_PLAN]), level_kind=setup.level_kind),
        server_style(sectors),
        sinr_style(),
        probability_style(service.reliability_percent, is_all=service.min_sinr_db is None),
        throughput_style(is_lora=bool(service.spreading_factor)),
        factor_style(),
    ]
    level_title = tr("Uplink level") if service.link == UPLINK else None
    # Stacked half-transparent maps are unreadable, so only one starts switched on.
    on_top = next(filter(outputs.wanted, ("PROBABILITY", *_BANDS)), None)
    for name, style in zip(_BANDS, styles):
        title = (name == "LEVEL" and level_title) or style.title
        outputs.show(name, f"{title}: {setup.model.name}", style, visible=name == on_top)
    codes, sites = [sector.code for sector in sectors], [sector.site for sector in sectors]
    columns: dict[str, Any] = {"id": [site.id for site in sites], BEST_SERVER: codes}
    sums = [
        "served_km2",
        "covered_km2",
        "covered_alone_km2",
        *(["served_demand", "covered_demand"] if totals.demand else []),
    ]
    columns.update({name: getattr(totals, name)[codes] for name in sums})
    lon_deg, lat_deg = np.array([(site.lon_deg, site.lat_deg) for site in sites]).T
    outputs.table("SITE_TOTALS", columns, (lon_deg, lat_deg), WGS84)
    outputs.show("SITE_TOTALS", tr("Totals by site"))
