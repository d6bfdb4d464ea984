import numpy as np
import pytest
from qgis.core import QgsProcessingException
from qgis.PyQt.QtGui import QImage

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.geo.grid import Grid
from ample.ample_plugin.geo.rasters import RasterWriter
from ample.processing_provider import headless
from ample.processing_provider.rendering import render_png
from ample.processing_provider.styles.rasters import Steps


def test_a_script_gets_results_and_errors(plugin, tmp_path):
    job = {"TX": "9,49 [EPSG:4326]", "TX_HEIGHT_M": 30, "PRESET": "free-space", "RADIUS_M": 200}
    output = tmp_path / "loss.tif"
    assert headless.run("pathloss", **job, FREQUENCY_MHZ=2100, OUTPUT=output)["OUTPUT"] == str(output)
    with pytest.raises(QgsProcessingException, match="GHz"):
        headless.run("pathloss", **job, FREQUENCY_MHZ=2.1, OUTPUT=output)
    with pytest.raises(QgsProcessingException, match="no parameter FREQUENCY_GHZ"):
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
