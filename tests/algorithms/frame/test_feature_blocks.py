"""Features are read and written in blocks."""

import numpy as np
import pytest
from qgis.core import QgsFeature, QgsGeometry, QgsVectorLayer

from ample.ample_plugin.base.log import Log
from ample.processing_provider.frame.layers import attributes, read_points


@pytest.mark.parametrize("form", ["POINT({} {})", "POINT Z({} {} 7)", "POINT ZM({} {} 7 8)", "MULTIPOINT(({} {}))"])
def test_each_feature_keeps_its_place_among_empty_and_missing_geometries(plugin, form):
    places = np.arange(2002.0).reshape(-1, 2)
    texts, features = [form.format(*place) for place in places], []
    texts[300], texts[600], places[[300, 600]] = "POINT EMPTY", "", np.nan
    for text in texts:
        features.append(QgsFeature())
        features[-1].setGeometry(QgsGeometry.fromWkt(text))
    found = read_points(QgsVectorLayer("Point?crs=EPSG:32633", "a", "memory"), Log(), None, features).positions
    np.testing.assert_array_equal(np.column_stack([found.x, found.y]), places)


def test_a_column_becomes_plain_values_and_nulls():
    for column in (np.array([1.5, np.nan, np.inf] * 200, np.float32), [np.float64(1.5), np.nan, None] * 200):
        values = list(attributes(column))
        assert values == [1.5, None, None] * 200 and type(values[0]) is float
