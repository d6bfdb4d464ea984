"""Writing a site's setting back in its table's own column, unit and notation."""

import numpy as np
import pytest

from ample.ample_plugin.sites.site_cells import SiteCells
from ample.ample_plugin.tables.table import Table


def cells_of(**columns):
    count = len(next(iter(columns.values())))
    return SiteCells(Table.of_points("sites", np.linspace(8, 9, count), np.full(count, 50.0), columns))


@pytest.mark.parametrize(
    ("columns", "quantity", "value", "name", "shown", "written"),
    [
        ({"Height (ft)": [100]}, "height_m", 15.24, "Height (ft)", 100, "50"),
        ({"height": ["100 ft"]}, "height_m", 15.24, "height", 100, "50 ft"),
        ({"height": ["12,5"]}, "height_m", 20.25, "height", 12.5, "20,25"),
        ({"tx_power_w": [20]}, "power_dbm", 40, "tx_power_w", 20, "10"),
        ({"power": ["5W"]}, "power_dbm", 30, "power", 5, "1W"),
        ({"EIRP": [2], "EIRP_UNIT": ["kW"]}, "eirp_dbm", 70, "EIRP", 2, "10"),
        ({"gain_dbd": [10]}, "gain_dbi", 17.15, "gain_dbd", 10, "15"),
        ({"freq": [868_100_000]}, "frequency_mhz", 869.5, "freq", 868_100_000, "869500000"),
        ({"name": ["a"], "Height (ft)": [None]}, "height_m", 15.24, "Height (ft)", None, "50"),
        ({"orientation": ["Vertical"]}, "azimuth_deg", 90, "azimuth_deg", None, "90"),
    ],
)
def test_a_value_is_written_as_the_table_has_it(columns, quantity, value, name, shown, written):
    cell = cells_of(**columns).cell(quantity, 0)
    assert (cell.column.name, cell.number, cell.as_text(cell.in_unit(value))) == (name, shown, written)


def test_each_site_is_edited_by_the_column_that_counts_for_it():
    cells = cells_of(power_dbm=[43, 43], eirp_dbm=[None, 58])
    assert [cells.setting(("eirp_dbm", "power_dbm"), index) for index in (0, 1)] == ["power_dbm", "eirp_dbm"]


def test_ids_for_a_mast_are_unused():
    assert cells_of(name=["S1", "S2-1", "S4"]).next_ids(3, as_numbers=False) == ["S3-1", "S3-2", "S3-3"]
    assert cells_of(cell_id=[7, 12]).next_ids(2, as_numbers=True) == [13, 14]
