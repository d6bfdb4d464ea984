import sys

import numpy as np
import pytest
from osgeo import ogr

from ample.ample_plugin.base import units
from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.tables import reading, table
from ample.ample_plugin.tables.columns import Quantity
from ample.ample_plugin.tables.labels import label_of, labels_of
from ample.ample_plugin.tables.numbers import parse_number, parse_numbers
from ample.ample_plugin.tables.positions import find_positions
from ample.ample_plugin.tables.table import Table
from ample.ample_plugin.tables.times import iso_times

HEIGHT = Quantity("height_m", "height", units.METRES)
EXPECTED = (Quantity("name", ""), HEIGHT, Quantity("level", ""))
PLAIN = "name,height,level\nZoë,1.5,-80\nb,1200,-90\n"


def read(tmp_path, content, log=None, name="t.csv", **options):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return reading.read_table(tmp_path / name, EXPECTED, log or Log(), **options)


@pytest.mark.parametrize(
    "value, expected",
    [
        *[(text, -85.5) for text in (-85.5, " -85.5 ", "-85,5", "−85.5", "(85.5)", "85.5-", "-8.55E+01", "-85.5 dBm")],
        *[(text, 3640.5) for text in ("3,640.5", "3.640,5", "3\u00a0640,5", "3'640.5", "３６４０．５")],
        ("0,125", 0.125),
        ("1.234", 1.234),
        *[(text, None) for text in (None, "", " ", "-", "N/A", "NaN", float("nan"))],
    ],
)
def test_numbers_as_typed(value, expected):
    assert parse_number(value) == expected
    np.testing.assert_equal(parse_numbers([value, "7"]), [np.nan if expected is None else expected, 7])


@pytest.mark.parametrize("value", ["x", "inf", "1e999", "1,234", "1.2.3", "1_2", "12 ft", "#DIV/0!", "1-2", ".", [1]])
def test_what_is_no_number(value):
    with pytest.raises(ValueError):
        parse_number(value)
    assert np.isnan(parse_numbers([value])).all()


def test_a_column_tells_its_own_decimal_mark():
    assert parse_numbers(["1,234", "2,5"]).tolist() == [1.234, 2.5]
    assert parse_numbers(["1,234", "2.5"]).tolist() == [1234, 2.5]
    assert parse_numbers(["1.234", "2,5"]).tolist() == [1234, 2.5]
    assert parse_numbers(["1,234"], decimal=",").tolist() == [1.234]


def test_a_long_column_that_repeats_itself():
    cells = ["1,5", "-", "2 ft", "1.234", "x"] * 2000 + ["7,5"]
    expected = [1.5, np.nan, 0.6096, 1234, np.nan] * 2000 + [7.5]
    np.testing.assert_allclose(parse_numbers(cells, None, units.METRES), expected)


def test_labels():
    assert labels_of(["'+north", "'t Zand"]) == ["+north", "'t Zand"]
    assert {label_of(value) for value in (7, 7.0, " 7", "7.0", np.float32(7), np.int64(7))} == {"7"}
    assert labels_of([None, float("nan"), "007", 7.5, "1.10"]) == ["", "", "007", "7.5", "1.10"]


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.replace("\n", "\r"),
        PLAIN.replace(",", "\t").replace("0\n", "0\t\r\n"),
        PLAIN.replace(",", "   "),
        PLAIN.replace(",", ", "),
        *(PLAIN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        b"\xef\xbb\xbf" + PLAIN.encode("cp1252"),
        "sep=;\nName;Height (m);Level;\nZoë;1,5;-80;\n;;;\nb;1.200;-90;\n",
        "Survey, of May,,\nheight,3\n\n" + PLAIN + "Average,600.75,-85\nEnd of report\n",
        "# " + PLAIN.replace("\nb", "\n# a remark, with a comma\n# name,height,level\nb"),
        'name,height,level\n,[cm],dBm\nZoë,150 cm,-80\n"b","120,000.0",-90',
        PLAIN.replace("b,", '"b,'),
        PLAIN + "c,2",
        '{"rows": [{"name": "Zoë", "at": {"height": 1.5}}, {"at": {"height": "1200"}, "name": "b"}]}',
        '{"name": "Zoë", "height": 1.5}\n{"name": "b", "height": 1200}\n',
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    found = read(tmp_path, content)
    assert found.labels(found.find(EXPECTED[0]).name, np.arange(len(found))) == ["Zoë", "b"]
    assert found.numbers(found.find(HEIGHT)).tolist() == [1.5, 1200]


@pytest.mark.parametrize(
    "name, encoding",
    [
        *((name, "cp1252") for name in ("é", "ÅÄÖ åäö", "Île-d'Yeu – “Nord” €5", "½ ² ±", "12°")),
        *((name, encoding) for name in ("é", "½ ² ±", "Ж", "北京") for encoding in ("utf-8", "utf-16", "utf-32")),
    ],
)
def test_names_in_a_short_table(tmp_path, name, encoding):
    assert read(tmp_path, f"name;level\n{name};1\n".encode(encoding)).columns["name"] == [name]


def test_a_spreadsheet_with_a_title(tmp_path):
    book = ogr.GetDriverByName("XLSX").CreateDataSource(str(tmp_path / "t.xlsx"))
    sheet = book.CreateLayer("survey")
    for title in ("Survey", "May"):
        sheet.CreateField(ogr.FieldDefn(title))
    for cells in (("name", "height"), ("a", "1.5")):
        row = ogr.Feature(sheet.GetLayerDefn())
        row["Survey"], row["May"] = cells
        sheet.CreateFeature(row)
    del row, sheet, book
    assert reading.read_table(tmp_path / "t.xlsx", EXPECTED, Log()).columns == {"name": ["a"], "height": ["1.5"]}


def test_shifted_rows_are_counted_and_an_assumed_encoding_is_named(tmp_path):
    log = Log()
    found = read(tmp_path, (PLAIN + "c,1,5,-80\n").encode("cp1252"), log)
    assert (len(found), list(found.broken.values())) == (2, [1])
    assert "not UTF-8" in log.warnings[0]
    assert read(tmp_path, "name,level\nЖ,1".encode("cp1251"), encoding="cp1251").columns["name"] == ["Ж"]


@pytest.mark.parametrize(
    "content, cause",
    [
        ("", "is empty"),
        ("name,height\n", "no rows"),
        ("1,2,3\n4,5,6\n", "no row of column names"),
        (bytes(range(32)) * 9, "not a text file"),
        ('[{"name": 1},', "not valid JSON at line 1"),
    ],
)
def test_what_is_no_table(tmp_path, content, cause):
    with pytest.raises(AmpleError, match=cause):
        read(tmp_path, content)


@pytest.mark.parametrize("module, limit", [(reading, "MAX_TEXT_BYTES"), (table, "MAX_CELLS"), (table, "MAX_COLUMNS")])
def test_size_limits(tmp_path, monkeypatch, module, limit):
    monkeypatch.setattr(module, limit, 2)
    with pytest.raises(AmpleError, match="limit"):
        read(tmp_path, PLAIN)


def test_unknown_columns_lose_nothing():
    found = Table("t", {"code": ["007", "1"], "count": ["3", "-"], "real": ["1.5", "2"], "text": ["1", "1 m"]})
    typed = [list(found.typed(name, np.arange(2))) for name in found.columns]
    assert typed == [["007", "1"], [3, None], [1.5, 2], ["1", "1 m"]]


def test_degrees_minutes_and_hemispheres():
    cells = {"Lon": ["75°30'36\"W", "W75 30.6", "75.51W", "75.51N"], "Lat": ["45.5N", "45°30'", "S45.5", "45 61"]}
    found = find_positions(Table("t", cells), Log())
    np.testing.assert_allclose([found.x, found.y], [[-75.51, -75.51, -75.51, np.nan], [45.5, 45.5, -45.5, np.nan]])


@pytest.mark.parametrize(
    "columns, crs, cause",
    [
        ({"lon": [35.6], "lat": [139.7]}, None, "swapped"),
        ({"x": [691221], "y": [5334773]}, None, "not degrees"),
        ({"x": [1, 40], "y": [3, 20]}, None, "metres or degrees"),
        ({"lon": [11], "lat": [48]}, "EPSG:32632", "hold degrees"),
    ],
)
def test_doubtful_positions(columns, crs, cause):
    with pytest.raises(AmpleError, match=cause):
        find_positions(Table("t", columns), Log(), crs)


@pytest.mark.parametrize(
    "text, expected",
    [
        *[
            (text, "2020-01-13T15:00:00")
            for text in (
                "2020.01.13_15.00.00",
                "13/01/2020 15:00",
                "1/13/2020 3:00:00 PM",
                "13 Jan 2020 15:00",
                "43843.625",
            )
        ],
        ("1578927600", "2020-01-13T15:00:00Z"),
        ("1578927600250", "2020-01-13T15:00:00.250Z"),
        ("2020-01-13 15:00:07,25 UTC", "2020-01-13T15:00:07.25Z"),
        ("2020-01-13T15:00:07.123456789+01:00", "2020-01-13T15:00:07.123456789+01:00"),
        ("1/13/2020 12:05 AM", "2020-01-13T00:05:00"),
        ("01.02.2020", "2020-02-01"),
        ("2020/1/2", "2020-01-02"),
        ("30.02.2020 10:00", "30.02.2020 10:00"),
        ("01/02/2020", "01/02/2020"),
        ("11:17:48.70", "11:17:48.70"),
    ],
)
def test_times(text, expected):
    assert iso_times([text, None], "time", Log()) == [expected, None]


def test_an_open_order_of_day_and_month_is_pointed_out():
    log = Log()
    assert iso_times(["01/02/2020 10:00", "2020-01-03"], "time", log) == ["01/02/2020 10:00", "2020-01-03"]
    assert "day or the month first" in log.warnings[0]


def test_a_missing_library_is_named(tmp_path, monkeypatch):
    for module in ("charset_normalizer", "dateutil.parser"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(AmpleError, match="pip install charset-normalizer"):
        read(tmp_path, PLAIN)
    with pytest.raises(AmpleError, match="pip install python-dateutil"):
        iso_times(["2020-01-13"], "time", Log())
