"""The sample project: its files, written in the background, and its layers."""

from __future__ import annotations

from typing import Any, NamedTuple

from ..ample_plugin.sample.project import VALUE_FIELD, SampleFiles, write_sample
from ..processing_provider.frame.feedback import FeedbackLog
from ..processing_provider.frame.parameters import tr
from ..processing_provider.rendering import open_layer
from ..processing_provider.styles.bands import band_style
from ..processing_provider.styles.rasters import region_style
from ..processing_provider.styles.sites import SiteStyle
from ..processing_provider.styles.vectors import GraduatedPoints
from .runs import results
from .runs.jobs import Job

# A usual design target for LTE data in a town. At the noise floor, the sample's five masts would cover all of it.
SAMPLE_SERVICE = {"RADIO": "lte", "LEVEL_KIND": "rsrp", "THRESHOLD_DBM": -100}


class SampleLayers(NamedTuple):
    terrain: Any
    regions: Any
    drive_test: Any
    sites: Any


class SampleJob(Job):
    files: SampleFiles

    def __init__(self) -> None:
        super().__init__("sample", tr("Building the sample town"))

    def work(self) -> None:
        self.files = write_sample(self.folder, FeedbackLog(self.feedback))


def load_sample_layers(files: SampleFiles) -> SampleLayers:
    layers = SampleLayers(
        open_layer(files.terrain, tr("Terrain")),
        open_layer(files.regions, tr("Sample town")),
        open_layer(files.drive_test, tr("Simulated drive test")),
        open_layer(files.sites, tr("Sites")),
    )
    results.add(layers.terrain, visible=False)
    results.add(layers.regions, region_style(files.region_names))
    results.add(layers.drive_test, GraduatedPoints(band_style(VALUE_FIELD), VALUE_FIELD, size_mm=1.4), visible=False)
    results.add(layers.sites, SiteStyle(tuple(layers.sites.fields().names())))
    return layers
