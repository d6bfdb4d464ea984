import numpy as np
import pytest
from osgeo import gdal, ogr

from ample.ample_plugin.sample import landscape, shapes
from ample.ample_plugin.sample.town import make_town


@pytest.fixture(scope="module")
def town():
    return make_town()


def test_the_same_seed_gives_the_same_town(town):
    def described(rows):
        return [(shape.ExportToWkt(), attributes) for shape, attributes in rows]

    again = make_town()
    assert all(described(rows) == described(getattr(again, name)) for name, rows in vars(town).items())


def test_nothing_is_built_in_the_river_on_a_street_or_on_another_building(town):
    built = shapes.union(footprint for footprint, _ in town.buildings)
    unbuilt = shapes.union([*(street.Buffer(3) for street, _ in town.streets), *(shape for shape, _ in town.water)])
    assert all(footprint.IsValid() for footprint, _ in town.buildings)
    assert built.Intersection(unbuilt).GetArea() == 0
    assert built.GetArea() == pytest.approx(sum(footprint.GetArea() for footprint, _ in town.buildings), rel=1e-4)
    assert landscape.bounds().Contains(built)


def test_the_centre_is_taller_than_the_edge(town):
    out_m = np.array([np.hypot(*(shapes.centre(footprint) - landscape.CENTRE)) for footprint, _ in town.buildings])
    heights_m = np.array([attributes["height_m"] for _, attributes in town.buildings])
    assert np.median(heights_m[out_m < 200]) > 15
    assert np.median(heights_m[out_m > 600]) < 10


def test_no_antenna_is_below_a_roof_or_a_tree_near_it(town):
    for place, antenna in town.sites:
        near_m = [row["height_m"] for shape, row in town.buildings + town.foliage if shape.Distance(place) < 15]
        assert antenna["height_m"] > max(near_m, default=0)
    assert len({antenna["id"] for _, antenna in town.sites}) == len(town.sites)


def test_the_files_hold_every_layer_and_a_hill(town, sample):
    package = ogr.Open(str(sample.vectors))
    assert all(len(package.GetLayerByName(name)) == len(rows) for name, rows in vars(town).items())
    azimuths = {site["id"]: site["azimuth_deg"] for site in package.GetLayerByName("sites")}
    assert [azimuths[name] for name in ("centre-1", "centre-2", "centre-3", "hill")] == [20, 140, 260, None]
    elevation_m = gdal.Open(str(sample.terrain)).ReadAsArray()
    row, column = np.unravel_index(elevation_m.argmax(), elevation_m.shape)
    assert row < 50 and column > 150 and 40 < np.ptp(elevation_m) < 70  # in the north-east
