"""The shape and reach of a level map, in every algorithm that draws one."""

import numpy as np
import pytest
from osgeo import gdal
from support.level_maps import ZION, mappers
from support.small_runs import destinations

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


@mappers
def test_a_site_on_the_prime_meridian_has_no_seam(level_map, name):
    drawn = level_map(name, (0.001, 51.48), RADIUS_M=3000, CELL_SIZE_M=40)
    assert np.isfinite(drawn.dbm[drawn.distance_m < 2950]).all()
    # Far out, the level is one straight line in the logarithm of distance, on both sides.
    far = (drawn.distance_m > 900) & (drawn.distance_m < 2950)
    decades = np.log10(drawn.distance_m[far])
    assert np.ptp(drawn.dbm[far] - np.polyval(np.polyfit(decades, drawn.dbm[far], 1), decades)) < 0.1


@mappers
def test_oblong_pixels_leave_the_coverage_round(level_map, run, data, tmp_path, name):
    cover, area = str(tmp_path / "oblong.tif"), "-113.07,-112.99,37.29,37.35 [EPSG:4326]"
    gdal.Translate(
        cover, str(data / "maps/zion-nlcd2011.tif"), xRes=20, yRes=30, projWin=(315e3, 4137e3, 325e3, 4127e3)
    )
    regions = run("regionsfromlandcover", INPUT=cover, LEGEND="nlcd", EXTENT=area, OUTPUT=tmp_path / "r.tif")["OUTPUT"]
    drawn = level_map(name, ZION, REGIONS=regions, RADIUS_M=2000, CONDITION="los")
    assert np.abs(drawn.grid.geotransform[1::4]) == pytest.approx([20, 30])
    reached = np.isfinite(drawn.dbm)
    assert [np.ptp(drawn.east_m[reached]), np.ptp(drawn.north_m[reached])] == pytest.approx([4000, 4000], abs=60)
    assert np.ptp([drawn.toward(bearing_deg, 1500) for bearing_deg in range(0, 360, 45)]) < 0.5


@mappers
def test_a_radius_that_the_signal_outlasts_is_told(run, one_site, tmp_path, name):
    values = {"SITES": one_site(ZION, eirp_dbm=60), "PRESET": "3gpp-uma", "RADIUS_M": 200, "CELL_SIZE_M": 10}
    assert "The radius, not the signal" in run(name, **values, **destinations(name, tmp_path)).log
    values.update(RADIUS_M=20_000, CELL_SIZE_M=1000)
    assert "The radius, not the signal" not in run(name, **values, **destinations(name, tmp_path)).log
