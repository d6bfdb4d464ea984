import numpy as np
from osgeo import gdal

from ample.ample_plugin.geo.grid import Grid
from ample.ample_plugin.geo.rasters import RasterWriter
from ample.ample_plugin.reports.page import Page
from ample.ample_plugin.sources.credits import add_credits, pass_on_credits, read_credits


def raster(path, *credits):
    with RasterWriter(str(path), Grid((0, 1, 0, 0, 0, -1), 2, 2, "EPSG:32633"), ["a"], metadata={"RUN": "1"}) as writer:
        writer.write([np.full((2, 2), 7, np.float32)])
    if credits:
        add_credits(path, credits)
    return path


def test_credits_pass_once_each_to_rasters_and_reports_and_stay_text(tmp_path):
    (tmp_path / "sites.csv").write_text("x,y,z\n1,1,1\n")
    sources = [raster(tmp_path / "a.tif", "© A", "<b>"), tmp_path / "sites.csv", raster(tmp_path / "b.tif", "© A", "B")]
    result, report = raster(tmp_path / "result.tif"), tmp_path / "report.html"
    Page("</footer>").write(report)
    pass_on_credits(sources, [result, report, tmp_path / "skipped.tif"])
    assert read_credits(result) == ["© A", "<b>", "B"]
    dataset = gdal.Open(str(result))
    assert dataset.GetMetadataItem("RUN") == "1" and (dataset.ReadAsArray() == 7).all()
    assert dataset.GetFileList() == [str(result)]
    assert report.read_text("utf-8").count("<p>© A</p><p>&lt;b&gt;</p><p>B</p></footer>") == 1


def test_results_of_maps_without_credits_are_left_alone(tmp_path):
    result = raster(tmp_path / "result.tif")
    before = result.read_bytes()
    pass_on_credits([raster(tmp_path / "a.tif")], [result])
    assert result.read_bytes() == before
