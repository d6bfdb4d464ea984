"""`exportkmz` and `exportpdf`: styled maps for people who have no QGIS."""

from __future__ import annotations

from pathlib import Path

from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.sites.site import Site
from ....ample_plugin.sites.site_table import MAX_SITES
from ...exports.kmz import kmz_bytes
from ...exports.pdf import pdf_bytes
from ...frame import parameters as p
from ...frame.algorithm import Algorithm
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs import site_inputs

MAX_PDF_MAPS, MAX_PDF_SITES = 50, 5000


class ExportKmz(Algorithm):
    ID = "exportkmz"
    GROUP = "network"
    ON_MAIN_THREAD = True
    TITLE = tr("Export for Google Earth (KMZ)")
    TAGS = "kml,overlay,share"
    HELP = tr(
        "Saves a map as it is styled, with its legend and the sites, in one file that Google Earth opens.\n"
        "The file's description holds the result, the model and the credits of the map's data."
    )

    def parameters(self) -> list[Parameter]:
        return [
            p.raster("INPUT", tr("Map"), tr("A raster, such as a heatmap, with the style to show."), optional=False),
            *_site_parameters(),
            p.file_output("OUTPUT", tr("KMZ file"), tr("It needs no connection to show."), "KMZ files (*.kmz)"),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        (layer,) = inputs.map_layers("INPUT")
        content = kmz_bytes(layer, _read_sites(inputs, log), log)
        Path(outputs.path("OUTPUT")).write_bytes(content)


class ExportPdf(Algorithm):
    ID = "exportpdf"
    GROUP = "network"
    ON_MAIN_THREAD = True
    TITLE = tr("Export maps as a PDF")
    TAGS = "print,layout,report,customer"
    HELP = tr(
        "Makes an A4 document to hand on: a page for each map as it is styled, with its legend and scale, then a "
        "table of the sites, the model, the warnings of the run, and the credits of the data.\n"
        "Maps from 'Network coverage' and 'Compare two plans' bring their headline with them."
    )

    def parameters(self) -> list[Parameter]:
        return [
            p.rasters("INPUT", tr("Maps"), tr("Styled rasters, in the order of their pages.")),
            p.raster("BACKDROP", tr("Backdrop"), tr("Drawn under each map: the region map, or a base map.")),
            p.text("TITLE", tr("Title"), tr("For the first page and the footers."), tr("Radio coverage")),
            *_site_parameters(MAX_PDF_SITES),
            p.file_output(
                "OUTPUT", tr("PDF file"), tr("A4 pages, with text that can be searched."), "PDF files (*.pdf)"
            ),
        ]

    def execute(self, inputs: Inputs, outputs: Outputs, log: Log) -> None:
        maps, sites = inputs.map_layers("INPUT"), _read_sites(inputs, log)
        if len(maps) > MAX_PDF_MAPS or len(sites) > MAX_PDF_SITES:
            raise AmpleError(
                f"A PDF takes up to {MAX_PDF_MAPS} maps (INPUT) and {MAX_PDF_SITES:,} antennas (SITES), not "
                f"{len(maps):,} and {len(sites):,}. Choose fewer."
            )
        backdrop = next(iter(inputs.map_layers("BACKDROP", allow_web=True)), None)
        content = pdf_bytes(maps, backdrop, sites, inputs.text("TITLE") or "", log)
        Path(outputs.path("OUTPUT")).write_bytes(content)


def _site_parameters(most: int = MAX_SITES) -> list[Parameter]:
    sites = site_inputs.limited(site_inputs.sites_parameter(optional=True), most)
    return [sites, *p.advanced(*site_inputs.site_default_parameters())]


def _read_sites(inputs: Inputs, log: Log) -> list[Site]:
    return [] if inputs.source("SITES") is None else site_inputs.read_site_layer(inputs, log)
