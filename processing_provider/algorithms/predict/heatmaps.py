"""What the algorithms that draw one transmitter's heatmap share."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

from ....ample_plugin.base.log import Log
from ....ample_plugin.prediction.heatmap import predict_heatmap
from ....ample_plugin.prediction.predictor import LEVEL, SIGMA
from ....ample_plugin.prediction.setup import Setup
from ...frame import parameters as p
from ...frame.inputs import Inputs
from ...frame.outputs import Outputs
from ...frame.parameters import Parameter, tr
from ...inputs.model_inputs import model_parameters, raster_area_parameters
from ...inputs.site_inputs import read_transmitter, run_title, transmitter_parameters
from ...styles.bands import band_style

_ON_REQUEST = {"LEVEL": LEVEL, "SIGMA": SIGMA}


def heatmap_parameters() -> list[Parameter]:
    help_text = tr("With large cells, traces fewer rays: faster, but a path may miss its cell's centre by half a cell.")
    draft = p.advanced(p.flag("DRAFT", tr("Draft"), help_text))
    return [*transmitter_parameters(), *model_parameters(), *raster_area_parameters(), *draft]


def further_outputs() -> list[Parameter]:
    return [
        p.raster_output(
            "LEVEL",
            tr("Received level (dBm)"),
            tr("The site's power and antenna pattern, less the path loss. It needs a power, or a calibrated model."),
            optional=True,
            by_default=False,
        ),
        p.raster_output(
            "SIGMA",
            tr("Uncertainty (dB)"),
            tr("The standard deviation of the true value about the prediction. Nine in ten lie within 1.64 times it."),
            optional=True,
            by_default=False,
        ),
    ]


def write_heatmap(
    inputs: Inputs, outputs: Outputs, setup: Setup, bands: Sequence[str], log: Log, seed: int | None = None
) -> None:
    """Predict the bands into OUTPUT, and each further output that is wanted."""
    site = read_transmitter(inputs, setup, log)
    files = {"OUTPUT": bands, **{name: [band] for name, band in _ON_REQUEST.items() if outputs.wanted(name)}}
    options = inputs.number("RADIUS_M"), inputs.number("CELL_SIZE_M"), seed, inputs.flag("DRAFT")
    heatmap = predict_heatmap(setup, site, list(chain(*files.values())), log.part(0, 0.8), *options)
    title = run_title(setup, site) + ("" if seed is None else f", random outcome {seed}")
    metadata = {"AMPLE_RUN": title, "AMPLE_MODEL": " ".join([setup.model.description, *setup.model.cautions])}
    for done, (name, names) in enumerate(files.items()):
        log.progress(0.8 + 0.2 * done / len(files))
        heatmap.write(outputs.path(name), names, metadata)
        shown = [band for band in names if band in (*setup.model.parameters, *_ON_REQUEST.values())]
        styles = [band_style(band, names.index(band) + 1, heatmap.indoors) for band in shown]
        outputs.show(name, title if len(styles) > 1 else f"{styles[0].title}: {title}", *styles)
