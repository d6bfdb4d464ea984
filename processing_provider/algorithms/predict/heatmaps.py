"""What the algorithms that draw one transmitter's heatmap share."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from itertools import chain

from ....ample_plugin.base.arrays import Array
from ....ample_plugin.base.errors import AmpleError
from ....ample_plugin.base.log import Log
from ....ample_plugin.base.units import DIPOLE_GAIN_DBI
from ....ample_plugin.geo.grid import Window
from ....ample_plugin.geo.rasters import RasterWriter
from ....ample_plugin.models.settings import quantile_text, settings_text
from ....ample_plugin.paths.scene import MAX_DISTANCE_M
from ....ample_plugin.prediction.heatmap import HeatmapRun
from ....ample_plugin.prediction.predictor import FIELD_STRENGTH, LEVEL, SIGMA
from ....ample_plugin.prediction.setup import Setup
from ....ample_plugin.sites.site import Site
from ...frame import parameters as p
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.model_inputs import model_parameters, raster_area_parameters
from ...inputs.site_inputs import read_transmitter, run_title, transmitter_parameters
from ...styles.bands import band_style

_ON_REQUEST = {"LEVEL": LEVEL, "SIGMA": SIGMA, "FIELD_STRENGTH": FIELD_STRENGTH}


def heatmap_parameters() -> list[Parameter]:
    help_text = tr(
        "Traces fewer rays when the cells are large. That is faster, but a path may miss its cell's centre by half a "
        "cell."
    )
    draft = p.advanced(p.flag("DRAFT", tr("Draft"), help_text))
    erp = p.number(
        "ERP_W",
        tr("Effective radiated power, ERP (W)"),
        tr("At the peak of the beam, relative to a half-wave dipole. Give this, or a transmit power and a gain."),
        limits=(0.001, 10_000_000),
    )
    detail = p.number(
        "FULL_DETAIL_M",
        tr("Full detail within (m)"),
        tr(
            "For a fine map with a long radius. Beyond this distance, the detail halves with each doubling of the "
            "distance, which is much faster. If empty: every cell gets its own value."
        ),
        limits=(1, MAX_DISTANCE_M),
    )
    area = *raster_area_parameters(), *p.advanced(detail), *draft
    return [*transmitter_parameters(), *p.advanced(erp), *model_parameters(), *area]


def further_outputs() -> list[Parameter]:
    return [
        p.raster_output(
            "LEVEL",
            tr("Received level (dBm)"),
            tr(
                "The site's radiated power, minus the antenna pattern and the path loss. It needs a power, or a "
                "calibrated model."
            ),
            optional=True,
            by_default=False,
        ),
        p.raster_output(
            "SIGMA",
            tr("Uncertainty (dB)"),
            tr(
                "The standard deviation of the true value about the prediction. Nine values in ten lie within 1.64 "
                "standard deviations."
            ),
            optional=True,
            by_default=False,
        ),
    ]


def write_heatmap(
    inputs: Inputs, outputs: Outputs, setup: Setup, bands: Sequence[str], log: Log, seed: int | None = None
) -> None:
    """Predict the bands into OUTPUT, and each further output that is wanted."""
    site = _with_erp(inputs, read_transmitter(inputs, setup, log), log)
    files = {"OUTPUT": bands, **{name: [band] for name, band in _ON_REQUEST.items() if outputs.wanted(name)}}
    options = inputs.number("RADIUS_M"), inputs.number("CELL_SIZE_M"), seed, inputs.flag("DRAFT")
    run = HeatmapRun(
        setup, site, list(chain(*files.values())), log.part(0, 0.15), *options, inputs.number("FULL_DETAIL_M")
    )
    words = run_title(setup, site), quantile_text(setup.model), "" if seed is None else f"random outcome {seed}"
    title, settings = ", ".join(filter(None, words)), settings_text(setup.model, setup.maps.regions is not None)
    about = setup.model.description, settings, *setup.model.cautions
    metadata = {"AMPLE_RUN": title, "AMPLE_MODEL": " ".join(filter(None, about))}
    with ExitStack() as opened:
        writers = {
            name: opened.enter_context(RasterWriter(outputs.path(name), run.grid, names, metadata=metadata))
            for name, names in files.items()
        }

        def write(window: Window, values: Mapping[str, Array]) -> None:
            for name, writer in writers.items():
                writer.write([values[band] for band in files[name]], window.column, window.row)

        run.compute(write, log.part(0.15, 1))
    for name, names in files.items():
        shown = [band for band in names if band in (*setup.model.parameters, *_ON_REQUEST.values())]
        styles = [band_style(band, names.index(band) + 1, run.indoors, setup.level_kind) for band in shown]
        outputs.show(name, title if len(styles) > 1 else f"{styles[0].title}: {title}", *styles)


def _with_erp(inputs: Inputs, site: Site, log: Log) -> Site:
    if not inputs.given("ERP_W"):
        return site
    for name in filter(inputs.given, ("POWER_DBM", "GAIN_DBI")):
        raise AmpleError(f"An ERP (ERP_W) includes the transmit power and the gain. Clear it, or clear {name}.")
    if (site.power_dbm, site.eirp_dbm) != (None, None):
        log.ignored("The site's own power is used, not the ERP that was typed.")
        return site
    return replace(site, eirp_dbm=10 * math.log10(1000 * inputs.number("ERP_W")) + DIPOLE_GAIN_DBI)
