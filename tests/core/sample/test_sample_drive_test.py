import numpy as np
import pytest
from osgeo import gdal, ogr

from ample.ample_plugin.base.errors import Cancelled
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.crs import transform
from ample.ample_plugin.measurements.importing.drive_test import ImportOptions, import_drive_test
from ample.ample_plugin.regions import classes
from ample.ample_plugin.regions.region_map import RegionMap
from ample.ample_plugin.sample import shapes
from ample.ample_plugin.sample.drive_test import FLOOR_DBM, shadowing_db
from ample.ample_plugin.sample.landscape import CENTRE, CRS
from ample.ample_plugin.sample.project import DRIVE_TEST_LAYER, write_sample
from ample.ample_plugin.sample.route import drive


@pytest.fixture(scope="module")
def rows(sample):
    package = ogr.Open(str(sample.vectors))
    return [(row.geometry().GetPoint_2D(), row.items()) for row in package.GetLayerByName(DRIVE_TEST_LAYER)]


def test_importing_the_csv_gives_the_layer(sample, rows):
    log = Log()
    imported = import_drive_test(sample.drive_test_csv, ImportOptions(), log)
    assert not log.warnings
    assert {name: list(values) for name, values in imported.fields.items()} == {
        name: [fields[name] for _, fields in rows] for name in rows[0][1]
    }
    places = np.column_stack(transform(imported.x, imported.y, imported.crs, CRS))
    assert np.abs(places - [place for place, _ in rows]).max() < 0.02


def test_every_row_is_marked_as_simulated_and_above_the_floor(rows):
    assert {fields["source"] for _, fields in rows} == {"simulated"}
    assert min(fields["level_dbm"] for _, fields in rows) == pytest.approx(FLOOR_DBM, abs=0.2)
    assert len({fields["site_id"] for _, fields in rows}) == 11


def test_the_drive_keeps_to_the_streets(sample, rows):
    grid = RegionMap.open(str(sample.regions)).grid
    x, y = np.transpose([place for place, _ in rows])
    column, row = grid.locate(*transform(x, y, CRS, "EPSG:4326"))
    codes = gdal.Open(str(sample.regions)).ReadAsArray()[0][row.astype(int), column.astype(int)]
    assert np.mean(codes == classes.LANE) > 0.98
    assert classes.BUILDING not in codes


def test_a_drive_is_unbroken_and_turns_back_at_a_dead_end():
    street = shapes.line(CENTRE + np.array([(0, 0), (50, 0), (100, 0)]))
    east_m = drive([street], 250, 25, np.random.default_rng(0))[:, 0] - CENTRE[0]
    assert east_m.tolist() == [0, 25, 50, 75, 100, 75, 50, 25, 0, 25]


def test_shadowing_has_its_deviation_and_range():
    random = np.random.default_rng(0)
    east_m, north_m = random.uniform(0, 20_000, (2, 2000))
    here, beside = shadowing_db(np.append(east_m, east_m + 50), np.tile(north_m, 2), random, 6, 50).reshape(2, -1)
    assert here.std() == pytest.approx(6, rel=0.06)
    assert np.corrcoef(here, beside)[0, 1] == pytest.approx(np.exp(-1), abs=0.1)


def test_a_cancel_leaves_no_file(tmp_path):
    class Impatient(Log):
        def is_cancelled(self):
            return True

    with pytest.raises(Cancelled):
        write_sample(tmp_path, Impatient())
    assert not list(tmp_path.iterdir())
