import glob
import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis.PyQt.QtGui import QImage
from support.map_sources import raster_file
from support.small_runs import sites

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.geo.grid import Grid
from ample.ample_plugin.geo.rasters import RasterWriter
from ample.processing_provider import headless
from ample.processing_provider.rendering import render_png
from ample.processing_provider.styles.rasters import Steps

COMMAND = [sys.executable, "-m", "ample.processing_provider.command.cli"]


def test_a_script_gets_results_and_errors(plugin, tmp_path):
    job = {"TX": "9,49 [EPSG:4326]", "TX_HEIGHT_M": 30, "PRESET": "free-space", "RADIUS_M": 200}
    output = tmp_path / "loss.tif"
    assert headless.run("pathloss", **job, FREQUENCY_MHZ=2100, OUTPUT=output)["OUTPUT"] == str(output)
    with pytest.raises(QgsProcessingException, match="GHz"):
        headless.run("pathloss", **job, FREQUENCY_MHZ=2.1, OUTPUT=output)
    with pytest.raises(QgsProcessingException, match="no parameter FREQUENCY_GHZ. Did you mean 'FREQUENCY_MHZ'"):
        headless.run("pathloss", **job, FREQUENCY_GHZ=2.1, OUTPUT=output)


def test_a_square_in_degrees_is_drawn_square_in_its_style(qgis_app, tmp_path):
    # At 60° north, a degree of longitude is half as long as one of latitude.
    with RasterWriter(
        tmp_path / "a.tif", Grid((25, 0.002, 0, 60.005, 0, -0.001), 10, 10, "EPSG:4326"), ["a"]
    ) as writer:
        writer.write([np.ones((10, 10), np.float32)])
    (tmp_path / "a.qml").write_text(Steps("A", [5], "dB", ("#ff0000", "#0000ff"), opacity=1).qml(), encoding="utf-8")
    render_png([tmp_path / "a.tif"], tmp_path / "a.png", "Title", width_px=250)
    picture = QImage(str(tmp_path / "a.png"))
    pixels = np.array([[picture.pixel(x, y) for x in range(picture.width())] for y in range(picture.height())])
    red = pixels == 0xFFFF0000
    assert red[:, 90].sum() == pytest.approx(red[120].sum(), abs=2) and red[120].sum() > 150
    assert (pixels == 0xFF0000FF).any()  # in the legend alone
    with pytest.raises(AmpleError, match="doesn't exist"):
        render_png([tmp_path / "a.tif"], tmp_path / "missing" / "a.png", "Title", width_px=50)


def test_another_algorithms_parameter_is_only_warned_of(run, tmp_path):
    mast = {"TX": "10,50 [EPSG:4326]", "TX_HEIGHT_M": 30, "FREQUENCY_MHZ": 900, "PRESET": "free-space"}
    results = run("pathloss", **mast, RADIUS_M=100, THRESHOLD_DBM=-90, OUTPUT=tmp_path / "loss.tif")
    assert "no such parameter: THRESHOLD_DBM" in results.warnings and (tmp_path / "loss.tif").exists()


def test_a_misspelt_name_is_refused_with_the_nearest(run):
    for runner in (run, headless.run):
        for name in ("RADUIS_M", "radius_m"):
            with pytest.raises(QgsProcessingException, match=f"no parameter {name}. Did you mean 'RADIUS_M'"):
                runner("pathloss", **{name: 500})
        with pytest.raises(QgsProcessingException, match="Did you mean 'TERRAIN'"):
            runner("osmtoheatmap", TERAIN="dem.tif")
    with pytest.raises(QgsProcessingException, match="Did you mean 'ample:pathloss'"):
        headless.run("path_loss")


def test_a_value_without_its_equals_sign_is_refused():
    finished = subprocess.run([*COMMAND, "run", "ample:pathloss", "--", "RADIUS_M", "500"], capture_output=True)
    assert finished.returncode == 1 and finished.stderr.startswith(b"'RADIUS_M' is not of the form NAME=VALUE.")


def test_ctrl_c_stops_a_script(plugin, monkeypatch, tmp_path):
    monkeypatch.setattr(RasterWriter, "write", lambda *_: signal.default_int_handler(signal.SIGINT, None))
    job = {"TX": "9,49 [EPSG:4326]", "TX_HEIGHT_M": 30, "PRESET": "free-space", "RADIUS_M": 200, "FREQUENCY_MHZ": 900}
    with pytest.raises(KeyboardInterrupt):
        headless.run("pathloss", **job, OUTPUT=tmp_path / "loss.tif")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_command_leaves_nothing(tmp_path, ending):
    masts, folder = sites().save(tmp_path / "masts.geojson"), tmp_path / "out"
    folder.mkdir()
    job = [f"SITES={masts}", "PRESET=free-space", "RADIUS_M=5000", "CELL_SIZE_M=2", f"BEST_SERVER={folder}/a.tif"]
    with subprocess.Popen(
        [*COMMAND, "--json", "run", "ample:coverage", "--", *job],
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job would ignore it
    ) as process:
        while process.poll() is None and not glob.glob(f"{folder}/.ample-*/a.tif"):
            time.sleep(0.02)
        os.killpg(process.pid, ending)
    assert process.returncode == 130 and not list(folder.iterdir())


def test_a_script_may_end_with_a_dataset_and_a_layer_open(tmp_path):
    script = f"""
from osgeo import gdal
from qgis.core import QgsRasterLayer
from {headless.__name__} import run
path = run("pathloss", TX="9,49 [EPSG:4326]", TX_HEIGHT_M=30, FREQUENCY_MHZ=900, PRESET="free-space", RADIUS_M=99,
           OUTPUT="a.tif")["OUTPUT"]
layer, copy = QgsRasterLayer(path), gdal.Translate("b.tif", path)
"""
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert (tmp_path / "b.tif").stat().st_size > (tmp_path / "a.tif").stat().st_size  # it is not compressed


def test_a_picture_needs_no_run_before_it(tmp_path):
    raster_file(tmp_path / "a.tif", np.ones((4, 4)))
    script = f"from {render_png.__module__} import render_png; render_png(['a.tif'], 'a.png', 'A', width_px=99)"
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
    assert QImage(str(tmp_path / "a.png")).width() == 99
