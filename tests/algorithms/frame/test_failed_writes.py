"""Writes that really fail, under a limit on the size of a file: an error, and every old file as it was."""

import os
import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from qgis.core import QgsVectorFileWriter
from support.map_sources import EAST, NORTH, UTM, raster_file
from support.small_runs import contents, destinations, saved

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.geo.grid import Grid
from ample.ample_plugin.geo.rasters import RasterEditor, RasterWriter
from ample.processing_provider.rendering import render_png
from ample.processing_provider.styles.bands import band_style
from ample.ui.runs.storage import save_copy

resource = pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")


@contextmanager
def files_up_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def start_middle_and_end(size):
    return 0, size // 2, size - 1


def largest(folder):
    """Of the files but the style, which is written after them."""
    return max(path.stat().st_size for path in folder.rglob("*") if path.is_file() and path.suffix != ".qml")


def check_failures(write, folder, sizes, named):
    before = contents(folder)
    for size in sizes:
        with files_up_to(size):
            error = write()
        assert named in error and "disk" in error and ".ample-" not in error
        assert contents(folder) == before


def error_of(function, *arguments):
    with pytest.raises(AmpleError) as raised:
        function(*arguments)
    return str(raised.value)


def test_every_vector_format(attempt, tmp_path):
    (tmp_path / "drive.txt").write_text("lon,lat,level_dbm\n15,50,-90\n15.01,50,-95\n")
    tried = set()
    for suffix in QgsVectorFileWriter.supportedFormatExtensions():
        output = tmp_path / suffix / f"out.{suffix}"
        output.parent.mkdir()

        def write(output=output):
            return attempt("importmeasurements", INPUT=tmp_path / "drive.txt", OUTPUT=output).error

        if not write() and output.is_file():
            tried.add(suffix)
            size = largest(output.parent) - 64 * (suffix in ("xlsx", "ods", "xml"))  # a time of day changes their size
            check_failures(write, output.parent, start_middle_and_end(size), f"{suffix}/out.")
            if suffix in ("gpkg", "sqlite"):  # those were changes in place, and these make a new file
                output.write_text("old")
                check_failures(write, output.parent, start_middle_and_end(size), output.name)
    assert tried >= {"gpkg", "sqlite", "shp", "tab", "geojson", "json", "fgb", "gml", "kml", "csv", "xlsx", "ods"}


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("pathloss", "OUTPUT"),
        ("regionsfromvectors", "OUTPUT"),
        ("coverage", "BEST_SERVER"),
        ("calibrate", "OUTPUT"),
        ("profile", "REPORT"),
        ("profile", "PLOT"),
        ("exportkmz", "OUTPUT"),
        ("exportpdf", "OUTPUT"),
    ],
)
def test_rasters_models_reports_and_plots(attempt, small_inputs, tmp_path, monkeypatch, name, key):
    if key == "REPORT":
        monkeypatch.setattr("ample.ample_plugin.reports.figures.optional", lambda module: None)  # plots are slow
    inputs, output = saved(small_inputs[name], tmp_path), destinations(name, tmp_path / "out", pages=True)[key]

    def write():
        return attempt(name, **inputs, **{key: output}).error

    assert not write()
    check_failures(write, output.parent, start_middle_and_end(output.stat().st_size), "can't be written")


def test_a_style_that_fails_takes_its_output_back(attempt, tmp_path):
    (tmp_path / "drive.txt").write_text("lon,lat,level_dbm\n15,50,-90\n")
    output = tmp_path / "out.geojson"

    def write():
        return attempt("importmeasurements", INPUT=tmp_path / "drive.txt", OUTPUT=output).error

    assert not write()
    output.write_text("old")
    check_failures(write, tmp_path, [2000, (tmp_path / "out.qml").stat().st_size - 64], "out.qml")


def test_a_raster_cut_anywhere_is_noticed(tmp_path):
    grid = Grid((EAST, 1, 0, NORTH, 0, -1), 300, 300, UTM)
    values = np.random.default_rng(0).integers(1, 3, grid.shape, np.uint8)

    def write(path, names=()):
        with RasterWriter(path, grid, ["server"], np.uint8, 0) as writer:
            if names:
                writer.dataset.GetRasterBand(1).SetCategoryNames(names)
            writer.write([values])

    write(tmp_path / "whole.tif")
    size = (tmp_path / "whole.tif").stat().st_size
    for limit in (*range(0, size, size // 40), *range(size - 8, size)):
        with files_up_to(limit):
            assert "disk" in error_of(write, tmp_path / f"{limit}.tif")
    with files_up_to(size + 999):  # the names go into a file of their own
        assert "disk" in error_of(write, tmp_path / "named.tif", ["a long name" * 9] * 999)

    def credit(path):
        with RasterEditor(path) as editor:
            editor.dataset.SetMetadataItem("TIFFTAG_COPYRIGHT", "Somebody")

    copies = [shutil.copy(tmp_path / "whole.tif", tmp_path / f"copy-{number}.tif") for number in range(4)]
    credit(copies[0])
    grown = os.path.getsize(copies[0])
    for copy, limit in zip(copies[1:], (size, (size + grown) // 2, grown - 1)):
        with files_up_to(limit):
            assert "disk" in error_of(credit, copy)


def test_a_picture_and_the_docks_copy(qgis_app, tmp_path):
    source, folder = raster_file(tmp_path / "a.tif", np.ones((9, 9))), tmp_path / "out"
    folder.mkdir()
    jobs = {
        "map.png": (render_png, [source], folder / "map.png", "Title", None, None, 100),
        "copy.tif": (save_copy, source, folder / "copy.tif", band_style("level_dbm").qml()),
    }
    for name, (write, *arguments) in jobs.items():
        write(*arguments)
        sizes = start_middle_and_end(os.path.getsize(folder / name))
        check_failures(lambda write=write, arguments=arguments: error_of(write, *arguments), folder, sizes, name)
