"""Region maps from pictures, without QGIS."""

import sys

import numpy as np
import pytest
from osgeo import gdal
from support import pictures
from support.pictures import read, save, town

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.grid import Extent
from ample.ample_plugin.regions.class_names import ClassNames
from ample.ample_plugin.regions.image import colour_table
from ample.ample_plugin.regions.image.build import ImageRules, ImageSource, regions_from_image
from ample.ample_plugin.regions.image.colours import from_hex
from ample.ample_plugin.regions.image.floor_plan import close_diagonals

ndimage = pytest.importorskip("scipy.ndimage")
OTHER_STYLE = ((250, 235, 200), (150, 150, 190), (40, 160, 60), (60, 120, 250), (255, 220, 0))


@pytest.fixture
def classify(tmp_path):
    def run(image, extent=None, cell_size_m=None, width_m=None, **rules):
        if isinstance(image, np.ndarray):
            image = save(tmp_path / ("in.png" if width_m else "in.tif"), image)
        run.log, source = Log(), ImageSource(str(image), "in", width_m=width_m)
        path = str(tmp_path / "out.tif")
        _, run.table = regions_from_image(path, source, ImageRules(**rules), extent, cell_size_m, run.log)
        return read(path)

    return run


def colours(text):
    return colour_table.colour_classes(colour_table.rows_of_text(text, "It"), ClassNames(), "It")


def rooms(codes):
    """The spaces that a path can reach, diagonal steps included."""
    return ndimage.label(codes < 13, np.ones((3, 3)))[1]


def test_labels_and_icons_take_the_class_around_them(classify):
    rgb, codes = town()
    pictures.write_on(rgb, 25, 20, 6, halo=pictures.HALO)
    pictures.write_on(rgb, 25, 85, 5, ink=(115, 74, 8))
    pictures.write_on(rgb, 85, 68, 4, ink=(77, 128, 179))
    rgb[115:121, 110:116] = (0, 146, 218)
    assert np.array_equal(classify(rgb), codes)


def test_a_footway_through_a_building_adds_no_walls(classify):
    rgb, _ = town()
    rgb[10:50, 38:43] = (232, 227, 223)
    rgb[10:50:5, 40] = (250, 128, 114)
    assert (classify(rgb)[14:46, 10:70] == 2).all()


def test_a_line_in_the_colour_of_buildings_is_no_wall(classify):
    rgb, codes = town()
    rgb[118, 5:120] = pictures.HOUSE
    assert np.array_equal(classify(rgb), codes)


def test_blurred_edges_stay_in_place(classify):
    rgb, codes = town()
    found = classify(np.rint(ndimage.gaussian_filter(rgb.astype(float), (0.7, 0.7, 0))).astype(np.uint8))
    assert np.mean(found != codes) < 0.015
    assert ndimage.label(found == 2)[1] == 1


def test_strips_leave_no_seams_and_a_rare_pond_is_found(classify):
    rgb, codes = town(fills=(pictures.LAND, pictures.HOUSE, pictures.WOOD, pictures.LAND, pictures.ROAD))
    pictures.write_on(rgb, 25, 20, 6, halo=pictures.HALO)
    codes[codes == 4] = 1
    rgb, codes = np.tile(rgb, (5, 28, 1)), np.tile(codes, (5, 28))
    rgb[80:85, 80:85], codes[80:85, 80:85] = pictures.LAKE, 4
    assert np.array_equal(classify(rgb), codes)


def test_a_street_map_needs_no_scikit_learn_and_is_the_same_each_time(classify, monkeypatch, data):
    first = classify(data / "maps" / "tsinghua-carto.tif")
    for name in ("sklearn", "sklearn.cluster"):
        monkeypatch.setitem(sys.modules, name, None)
    assert np.array_equal(classify(data / "maps" / "tsinghua-carto.tif"), first)


def test_paletted_sixteen_bit_and_transparent_images(classify, tmp_path):
    rgb, codes = town()
    assert np.array_equal(classify(rgb.astype(np.uint16) * 257), codes)
    paletted = gdal.Translate("", str(save(tmp_path / "codes.tif", codes)), format="MEM")
    table = gdal.ColorTable()
    for code in range(1, 6):
        table.SetColorEntry(code, tuple(rgb[codes == code][0].tolist()))
    paletted.GetRasterBand(1).SetColorTable(table)
    gdal.GetDriverByName("GTiff").CreateCopy(str(tmp_path / "paletted.tif"), paletted)
    assert np.array_equal(classify(tmp_path / "paletted.tif"), codes)
    codes[:, 110:] = 0
    rgba = np.dstack([rgb, np.where(codes, 255, 0).astype(np.uint8)])
    assert np.array_equal(classify(rgba), codes)
    with pytest.raises(AmpleError, match="only NoData"):
        classify(rgba, Extent(500_112, 4_999_900, 500_125, 4_999_990, "EPSG:32631"))


def test_extent_and_cell_size(classify):
    rgb, codes = town()
    found = classify(rgb, Extent(500_000, 4_999_880, 500_080, 5_000_000, "EPSG:32631"), 2)
    assert np.array_equal(found, codes[:120:2, :80:2])
    with pytest.raises(AmpleError, match="off the image"):
        classify(rgb, Extent(0, 0, 10, 10, "EPSG:32631"))


def test_towns_at_low_zoom_are_built_up(classify, tmp_path):
    rgb, codes = town(fills=(pictures.LAND, (221, 221, 221), pictures.WOOD, pictures.LAKE, pictures.ROAD))
    found = classify(save(tmp_path / "z12.tif", rgb, (0, 38.22, 0, 7e6, 0, -38.22), 3857))
    assert np.array_equal(found, np.where(codes == 2, 6, codes))
    assert "shows no buildings" in classify.log.warnings[0]


def test_another_style_is_reported_and_takes_the_users_colours(classify):
    rgb, codes = town(fills=OTHER_STYLE)
    assert (classify(rgb) == 1).all()
    assert "not in the style" in classify.log.warnings[0]
    own = colours("#9898c0=building; 40,160,60=trees; rgb(60, 120, 250)=water; #FFDC00=5")  # the first is a bit off
    assert np.array_equal(classify(rgb, colours=own), codes)
    assert classify.table["colour"][1] == "#9696be"
    assert classify.table["share_percent"][1] == pytest.approx(100 * 40 * 60 / 128**2, abs=0.05)


def test_one_correction_leaves_the_rest_to_the_palette(classify):
    rgb, codes = town()
    assert np.array_equal(classify(rgb, colours=colours("#add19e=open")), np.where(codes == 3, 1, codes))


def test_grey_images_and_photographs_are_refused(classify):
    rgb, _ = town()
    for grey in (rgb[..., 0], rgb[..., [0, 0, 0]]):
        with pytest.raises(AmpleError, match="is grey"):
            classify(grey)
    haze = ndimage.gaussian_filter(np.random.RandomState(0).normal(size=(128, 128, 3)), (2, 2, 0))
    with pytest.raises(AmpleError, match="looks like a photograph"):
        classify((60 * haze + (110, 120, 100)).astype(np.uint8))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#d9d0c9", "colour=class"),
        ("#d9d0c=building", "for a colour"),
        ("300,0,0=building", "for a colour"),
        ("#fff=open; #ffffff=lane", "two classes"),
        ("#fff=7", "neither a class name"),
    ],
)
def test_bad_colours(text, message):
    with pytest.raises(AmpleError, match=message):
        colours(text)


def test_colours_in_three_columns():
    rows = colour_table.rows_of_columns({"R": [217.0], "G": ["208"], "B": [201], "Class": ["Buildings"]}, "It")
    assert colour_table.colour_classes(rows, ClassNames(), "It") == {from_hex("#d9d0c9"): 2}


def test_a_plan_keeps_thin_walls_and_loses_its_lettering(classify):
    rgb, codes = pictures.office()
    pictures.write_on(rgb, 60, 50, 8)
    pictures.write_on(rgb, 170, 50, 8)
    rgb[176, 50:96][np.arange(46) % 12 < 7] = 0  # letters that touch
    assert np.array_equal(classify(rgb, width_m=20, palette="floor-plan"), codes)


@pytest.mark.parametrize("cell_size_m", [None, 0.03, 0.12, 0.25])
def test_no_path_slips_through_a_diagonal_wall(classify, cell_size_m):
    rgb, _ = pictures.office()
    rgb[np.arange(130, 230), np.arange(389, 289, -1)] = 0
    found = classify(rgb, cell_size_m=cell_size_m, width_m=20, palette="floor-plan")
    assert rooms(found) == 5  # outside, three rooms and the cut corner
    assert set(np.unique(found)) == {11, 13, 14, 15, 16}


def test_a_blurred_black_wall_gets_no_light_wall_beside_it(classify):
    grey = np.full((200, 200), 255.0)
    grey[20:180, 20:180] = 0
    grey[24:176, 24:176] = 255
    found = classify(np.rint(ndimage.gaussian_filter(grey, 0.9)).astype(np.uint8), width_m=10, palette="floor-plan")
    assert np.array_equal(found[100], np.where(grey[100], 11, 13))
    assert rooms(found) == 2


def test_a_black_line_across_two_pixels_is_one_wall(classify):
    grey = np.full((100, 100), 255, np.uint8)
    grey[:, 50], grey[:, 51] = 102, 153
    assert set(np.unique(classify(grey, width_m=10, palette="floor-plan"))) == {11, 13}


def test_a_transparent_background_is_floor(classify):
    _, codes = pictures.office()
    rgba = np.zeros((*codes.shape, 4), np.uint8)
    rgba[codes == 13, 3] = 255
    assert np.array_equal(classify(rgba, width_m=20, palette="floor-plan"), np.where(codes == 13, 13, 11))


def test_closing_diagonals_joins_whatever_touched():
    for seed in range(20):
        codes = np.where(np.random.RandomState(seed).rand(30, 30) < 0.2, 13, 11).astype(np.uint8)
        close_diagonals(codes)
        assert ndimage.label(codes == 13)[1] == ndimage.label(codes == 13, np.ones((3, 3)))[1]


def test_a_plan_needs_a_scale_and_walls(classify, tmp_path):
    with pytest.raises(AmpleError, match="WIDTH_M"):
        classify(save(tmp_path / "plan.png", pictures.office()[0]), palette="floor-plan")
    with pytest.raises(AmpleError, match="No walls"):
        classify(np.full((50, 50), 255, np.uint8), width_m=10, palette="floor-plan")
