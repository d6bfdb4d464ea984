"""What the algorithms that draw one transmitter's heatmap share."""

from __future__ import annotations

from collections.abc import Sequence

from ...ample_plugin.base.log import Log
from ...ample_plugin.prediction.heatmap import Heatmap, predict_heatmap
from ...ample_plugin.prediction.predictor import LEVEL, SIGMA
from ...ample_plugin.prediction.setup import Setup
from ...ample_plugin.sites.site import Site
from ..inputs.inputs import Inputs
from ..inputs.site_inputs import run_title
from ..styles.bands import band_style
from . import parameters as p
from .outputs import Outputs
from .parameters import Parameter, tr

_ON_REQUEST = {"LEVEL": LEVEL, "SIGMA": SIGMA}


def draft_parameter() -> Parameter:
    help_text = tr("With large cells, traces fewer rays: faster, but a path may miss its cell's centre by half a cell.")
    return p.advanced(p.flag("DRAFT", tr("Draft"), help_text))[0]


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


def compute_heatmap(
    inputs: Inputs, outputs: Outputs, setup: Setup, site: Site, bands: Sequence[str], log: Log, seed: int | None = None
) -> Heatmap:
    further = [band for name, band in _ON_REQUEST.items() if outputs.wanted(name)]
    radius_m, cell_size_m = inputs.number("RADIUS_M"), inputs.number("CELL_SIZE_M")
    options = radius_m, cell_size_m, seed, inputs.flag("DRAFT")
    return predict_heatmap(setup, site, [*bands, *further], log.part(0, 0.8), *options)


def write_heatmap(
    outputs: Outputs,
    heatmap: Heatmap,
    setup: Setup,
    site: Site,
    bands: Sequence[str],
    log: Log,
    seed: int | None = None,
) -> None:
    title = run_title(setup, site) + ("" if seed is None else f", random outcome {seed}")
    metadata = {"AMPLE_RUN": title, "AMPLE_MODEL": " ".join([setup.model.description, *setup.model.cautions])}
    files = {"OUTPUT": bands, **{name: [band] for name, band in _ON_REQUEST.items() if outputs.wanted(name)}}
    for done, (name, names) in enumerate(files.items()):
        log.progress(0.8 + 0.2 * done / len(files))
        heatmap.write(outputs.path(name), names, metadata)
        shown = [band for band in names if band in (*setup.model.parameters, *_ON_REQUEST.values())]
        styles = [band_style(band, names.index(band) + 1, heatmap.indoors) for band in shown]
        outputs.show(name, title if len(styles) > 1 else f"{styles[0].title}: {title}", *styles)
