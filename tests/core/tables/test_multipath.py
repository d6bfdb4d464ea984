import random

import numpy as np
import pytest
from support.damage import damaged

from ample.ample_plugin.base.errors import AmpleError
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.measurements.importing.components import MultipathOptions
from ample.ample_plugin.measurements.importing.multipath import LINK_QUANTITIES, lsp_from_multipath
from ample.ample_plugin.measurements.importing.spreads import Multipath
from ample.ample_plugin.tables.reading import read_table
from ample.ample_plugin.tables.table import Table

HEADER = "link_id,power_db,delay_ns,aoa_deg,zoa_deg\n"
TWO_EQUAL = "a,-100,100,170,80\na,-100,300,-170,90\n"


def reduced(tmp_path, text, links=None, log=None, **options):
    (tmp_path / "rays.csv").write_text(text)
    return lsp_from_multipath(tmp_path / "rays.csv", links, MultipathOptions(**options), log or Log())


@pytest.mark.parametrize("name", ["munich-uma", "munich-umi", "office-a"])
def test_ray_traced_samples_reproduce_their_links(data, name):
    folder = data / "ray-traced" / name
    links = read_table(folder / "links.csv", LINK_QUANTITIES, Log())
    fields = lsp_from_multipath(folder / "rays_sample.csv", links, MultipathOptions(crs="EPSG:32632"), Log()).columns
    assert len(fields["n_paths"]) == 100
    for field in ("path_loss_db", "k_factor_db", "n_paths"):
        np.testing.assert_allclose(fields[field], fields[f"input_{field}"], atol=0.1)
    for field, given in [("delay_spread_ns", None), ("zsa_deg", None), ("asa_deg", "asa_min_deg")]:
        np.testing.assert_allclose(fields[field], fields[given or f"input_{field}"], rtol=0.01, atol=0.0005)


def test_azimuth_spread_is_the_least_over_rotations():
    rng = np.random.default_rng(3)
    link, power_db, angles_deg = (
        rng.permutation(np.arange(240) % 30),
        rng.uniform(-120, -100, 240),
        rng.uniform(0, 360, 240),
    )
    paths = Multipath(link, power_db)
    spreads_deg = paths.circular_spread_deg(angles_deg)
    for turn_deg in rng.uniform(-720, 720, 5):
        assert paths.circular_spread_deg(angles_deg + turn_deg) == pytest.approx(spreads_deg)
    for index, spread_deg in enumerate(spreads_deg):
        weights = 10 ** (power_db[link == index] / 10)
        turned = (angles_deg[link == index] + np.arange(0, 360, 0.5)[:, None]) % 360
        wrapped = (turned - np.average(turned, 1, weights)[:, None] + 180) % 360 - 180
        assert spread_deg == pytest.approx(np.sqrt(np.average(wrapped**2, 1, weights)).min())


def test_links_with_two_paths_one_and_none(tmp_path):
    log = Log()
    result = reduced(tmp_path, HEADER + TWO_EQUAL + "b,-90,50,0,90\nc,,,,\n", log=log)
    assert result.positions is None and result.columns.pop("link_id") == ["a", "b"]
    expected = [[96.99, 90], [0, np.nan], [100, 0], [10, 0], [5, 0], [2, 1]]
    np.testing.assert_allclose(list(result.columns.values()), expected, atol=0.001)
    assert "1 of 2 links have one path" in log.warnings[0] and "1 links have no path" in log.warnings[-1]


@pytest.mark.parametrize(
    "header, rows, options, cause",
    [
        ("power_db,delay_ns", "-100,1e-7 -100,3e-7", {"delay_unit": "s"}, "look like seconds"),
        ("power_db,delay_s", "-100,100 -100,300", {"delay_unit": "ns"}, "no radio path is that long"),
        ("power,delay", "100,100 100,300", {"power_kind": "loss-db"}, "stronger than they left"),
        ("power,delay", "1e-10,100 1e-10,300", {"power_kind": "gain-linear"}, "stronger than they left"),
        ("power,delay,aoa", "-100,100,1 -100,300,3", {"angle_unit": "rad"}, "may be radians"),
        ("power_dbm,Delay (µs)", "-70,0.1 -70,0.3", {"tx_power_dbm": 30}, None),
    ],
)
def test_units_are_never_guessed(tmp_path, header, rows, options, cause):
    text = "\n".join([f"link,{header}", *(f"1,{row}" for row in rows.split())])
    if cause:
        with pytest.raises(AmpleError, match=cause):
            reduced(tmp_path, text)
    fields = reduced(tmp_path, text, **options).columns
    assert [fields["path_loss_db"][0], fields["delay_spread_ns"][0]] == pytest.approx([96.99, 100], abs=0.001)


def test_paths_with_positions_are_grouped_by_place_and_transmitter(tmp_path):
    result = reduced(tmp_path, "tx_id,lon,lat,gain_db,bounces\nA,8,50,-90,0\nB,8,50,-90,0\nA,8,50,-93,1\n")
    assert (result.columns["site_id"], result.columns["n_paths"].tolist()) == (["A", "B"], [2, 1])
    assert result.positions.x.tolist() == [8, 8] and "bounces" not in result.columns


@pytest.mark.parametrize("ids, cause", [(["a", "a"], "twice"), (["x", "y"], "not in links")])
def test_links_that_do_not_join(tmp_path, ids, cause):
    with pytest.raises(AmpleError, match=cause):
        reduced(tmp_path, HEADER + TWO_EQUAL, Table("links", {"id": ids}))


@pytest.mark.filterwarnings("error")
def test_any_damage_gives_links_or_a_clear_error(tmp_path):
    rng = random.Random(4)
    read = 0
    for _ in range(300):
        (tmp_path / "rays").write_bytes(damaged((HEADER + TWO_EQUAL * 2).encode(), rng))
        try:
            fields = lsp_from_multipath(tmp_path / "rays", None, MultipathOptions(), Log()).columns
        except AmpleError:
            continue
        read += 1
        assert fields["n_paths"].min() >= 1 and not (fields["asa_deg"] > 104).any()
    assert 0 < read < 300
