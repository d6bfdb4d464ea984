"""Demand on a grid keeps its sum, and lands where it belongs."""

import numpy as np
import pytest
from support.networks import Mapped
from support.scenes import CRS, ORIGIN, grid_like, lon_lat, setup_for, site_at, write_terrain

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.grid import Extent, Grid, Window
from ample.ample_plugin.planning.demand import FeatureDemand, RasterDemand
from ample.ample_plugin.regions.raster.source_raster import SourceRaster

GRID = grid_like(np.zeros((60, 60)), 10)
WHOLE = Window(0, 0, 60, 60)


def box(left, bottom, right, top):
    return np.array([(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]) + ORIGIN


def features(amounts, places, rings=()):
    return FeatureDemand("homes", CRS, np.array(amounts, float), *(np.array(places) + ORIGIN).T, rings)


def population(path, counts, grid):
    write_terrain(path, counts, grid=grid)
    return RasterDemand("people", SourceRaster.open(str(path), "", "demand"))


def test_points_and_polygons():
    courtyard = [(0, box(0, 500, 100, 600)), (0, box(20, 520, 80, 580))]
    half_off, tiny, far = (1, box(500, 0, 700, 100)), (2, box(301, 301, 303, 303)), (4, box(-900, 0, -800, 90))
    places = [(5, 595), (550, 50), (302, 302), (5, 595), (-850, 50)]
    cells = features([128, 400, 7, 3, 50], places, [*courtyard, half_off, tiny, far]).on(GRID, Log())
    expected = np.zeros((60, 60))
    expected[:10, :10], expected[50:, 50:] = 2, 2
    expected[2:8, 2:8], expected[29, 30], expected[0, 0] = 0, 7, 5
    assert cells.total == 588
    np.testing.assert_allclose(cells.weights(WHOLE), expected)
    np.testing.assert_allclose(cells.weights(Window(5, 3, 50, 52)), expected[3:55, 5:55])


@pytest.mark.parametrize("pixel_m", [3, 10, 70])
def test_a_population_raster_in_degrees_keeps_its_people(tmp_path, pixel_m):
    count, (lon_deg, lat_deg) = 420 // pixel_m, map(float, lon_lat(90, 510))
    grid = Grid((lon_deg, pixel_m / 75_000, 0, lat_deg, 0, -pixel_m / 111_000), count, count, "EPSG:4326")
    counts = np.random.default_rng(0).integers(0, 9, grid.shape).astype(float)
    counts[0, :2] = np.nan, -200
    log = Log()
    cells = population(tmp_path / "people.tif", counts, grid).on(GRID, log)
    assert cells.total == counts[counts > 0].sum()
    assert cells.weights(WHOLE).sum() == pytest.approx(cells.total, rel=0.001)
    halves = np.hstack([cells.weights(Window(column, 0, 30, 60)) for column in (0, 30)])
    assert halves.sum() == pytest.approx(cells.total, rel=0.001)
    assert "1 negative pixels" in log.warnings[0]


def test_covered_demand(tmp_path):
    def mapped(demand, **options):
        site, service = site_at(0, 0, 1.5, 2000, eirp_dbm=0), {"threshold_dbm": -86.43, "reliability_percent": 50}
        return Mapped(tmp_path, setup_for("free-space"), [site], demand, radius_m=500, **service, **options)

    homes = features([6, 3, 1], [(200, 0), (400, 0), (9000, 0)])  # covered, in reach, and far away
    result = mapped(homes)
    assert (result.totals.covered_demand[1], result.totals.served_demand[1]) == (6, 9)
    assert result.totals.covered_demand_percent == 60
    assert "10% of the demand 'homes' lies off the maps or beyond" in result.said
    extent = Extent(ORIGIN[0], ORIGIN[1] - 100, ORIGIN[0] + 450, ORIGIN[1] + 100, CRS)
    assert mapped(homes, extent=extent).totals.covered_demand_percent == pytest.approx(100 * 6 / 9)
    with pytest.raises(AmpleError, match="None of the demand 'homes'"):
        mapped(features([1], [(9000, 0)]))
