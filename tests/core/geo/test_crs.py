"""Transformations when PROJ may download datum grids, but its server fails."""

import os
import re
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from ample.tools.package import ROOT

# PROJ reads its settings once, so this needs a process of its own. The British grid's best shift is a download.
SCRIPT = """
import sys
from osgeo import gdal, ogr
from ample_plugin.base.errors import AmpleError
from ample_plugin.geo.crs import WGS84, transform, transform_geometry
point = ogr.CreateGeometryFromWkt("POINT(530000 180000)")
for setting in (gdal.DontUseExceptions, gdal.UseExceptions):
    setting()
    for function, arguments in ((transform, (530000, 180000)), (transform_geometry, [point.Clone()])):
        try:
            print(function(*arguments, "EPSG:27700", WGS84))
        except AmpleError as error:
            print(error)
"""


class Unavailable(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked = True
        self.send_error(404)

    def log_message(self, *_):
        pass


def test_a_grid_that_cannot_be_downloaded_is_named_as_the_cause(tmp_path):
    with HTTPServer(("127.0.0.1", 0), Unavailable) as server:
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        variables = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
        variables.update(PROJ_NETWORK="ON", PROJ_USER_WRITABLE_DIRECTORY=str(tmp_path), PYTHONPATH=str(ROOT))
        variables["PROJ_NETWORK_ENDPOINT"] = f"http://127.0.0.1:{server.server_port}"
        try:
            printed = subprocess.check_output([sys.executable, "-c", SCRIPT], env=variables, text=True, timeout=60)
        finally:
            server.shutdown()
    if not hasattr(server, "asked"):
        pytest.skip("this PROJ has the grid, or downloads none")
    # Some versions of PROJ fall back on a coarser shift, and give a place.
    assert not re.search("nan|False", printed), printed
    assert len(re.findall(r"PROJ_NETWORK to OFF|51\.503|True", printed)) == 4
