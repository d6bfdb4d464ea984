"""One site's level map, through any algorithm that draws one."""

import csv
import tempfile

import pytest
from support.level_maps import LevelMap


@pytest.fixture
def one_site(tmp_path):
    def write(site_deg, **fields):
        values = {"id": "A", "lon": site_deg[0], "lat": site_deg[1], "height_m": 30, "frequency_mhz": 850}
        values.update(power_dbm=0, **fields)
        with tempfile.NamedTemporaryFile("w", suffix=".csv", dir=tmp_path, delete=False, newline="") as file:
            csv.writer(file).writerows([values, values.values()])
        return file.name

    return write


@pytest.fixture
def level_map(attempt, one_site, tmp_path):
    def draw(name, site_deg, site=None, checked=True, **parameters):
        parameters.setdefault("PRESET", "3gpp-uma" if name == "lsp" else "free-space")
        outputs = {"OUTPUT": tmp_path / "loss.tif", "LEVEL": tmp_path / "level.tif"}
        results = attempt(name, SITES=one_site(site_deg, **site or {}), **parameters, **outputs)
        return LevelMap(results, site_deg) if checked else results

    return draw
