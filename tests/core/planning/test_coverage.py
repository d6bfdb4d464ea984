"""Level, best server, SINR and probability, against hand calculations."""

import math
import re
from dataclasses import replace

import numpy as np
import pytest
from support.networks import Mapped, layout_of
from support.scenes import CRS, ORIGIN, setup_for, site_at, town, write_regions, write_terrain

from ample.ample_plugin.base.errors import AmpleError, Cancelled
from ample.ample_plugin.base.log import Log
from ample.ample_plugin.geo.grid import Extent
from ample.ample_plugin.models.equipment import Equipment, MeasuredSite
from ample.ample_plugin.models.model_file import load_preset
from ample.ample_plugin.models.parameters import PATH_LOSS
from ample.ample_plugin.models.parts.part import Coefficient
from ample.ample_plugin.planning.coverage.maps import map_coverage
from ample.ample_plugin.planning.demand import FeatureDemand
from ample.ample_plugin.prediction.heatmap import predict_heatmap
from ample.ample_plugin.regions import classes

# At 2,000 MHz free space loses 38.468 + 20 lg d: 86.43 dB to 250 m, and 95.97 dB to 750 m.
NEAR_DB, FAR_DB = 86.427, 95.969
PLACE = 375, 625  # 250 m from A and 750 m from B
NOISE_DBM = -174 + 70 + 7  # in 10 MHz


def close(*values):
    return pytest.approx(values, abs=0.015)


def added_dbm(*levels_dbm):
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels_dbm))


def phi(sigmas):
    return (1 + math.erf(sigmas / math.sqrt(2))) / 2


def pair(b=None, **both):
    shared = {"height_m": 1.5, "frequency_mhz": 2000, "eirp_dbm": 0, "bandwidth_mhz": 10, **both}
    return [site_at(125, 625, id="A", **shared), site_at(1125, 625, id="B", **{**shared, **(b or {})})]


@pytest.fixture
def field(tmp_path):
    """Free space over 50 m cells, with a 10 m building on the cell at 125, 875: 250 m from A."""
    codes, heights_m = np.full((25, 25), classes.OPEN, np.uint8), np.zeros((25, 25), np.float32)
    codes[7, 2], heights_m[7, 2] = classes.BUILDING, 10
    regions = write_regions(tmp_path / "field.tif", codes, heights_m, cell_m=50)

    def run(sites, setup=None, model="free-space", **options):
        options = {"threshold_dbm": -95, "sigma_db": 8, **options}
        return Mapped(tmp_path, setup_for(model, regions, **(setup or {})), sites, **options)

    return run


def test_two_sites_by_hand(field):
    # I + N = -95.97 dBm + -97 dBm = -93.44 dBm; the margin is 8.573 / 8 = 1.072 sigmas.
    mapped = field(pair())
    assert mapped.at(*PLACE)[:3] == close(-86.427, 1, 7.017)
    assert mapped.at(*PLACE)[3] == pytest.approx(0.8581, abs=0.0003)
    assert mapped.at(875, 625)[:3] == close(-86.427, 2, 7.017)


@pytest.mark.parametrize(
    ("b", "load", "share"),
    [
        ({}, 0.5, 0.5),
        ({}, 0, 0),
        ({"frequency_mhz": 2010}, 1, 0),  # the next channel
        ({"frequency_mhz": 2005}, 1, 0.5),
        ({"bandwidth_mhz": 20}, 1, 0.5),
        ({"bandwidth_mhz": 5}, 1, 1),
    ],
)
def test_interference_is_the_power_that_falls_in_the_carrier(field, b, load, share):
    far_db = FAR_DB + 20 * math.log10(b.get("frequency_mhz", 2000) / 2000)
    unwanted_dbm = added_dbm(NOISE_DBM, 10 * math.log10(share or 1e-30) - far_db)
    assert field(pair(b), load=load).at(*PLACE)[2] == pytest.approx(-NEAR_DB - unwanted_dbm, abs=0.015)


def test_rsrp_meets_the_noise_of_one_subcarrier(field):
    # 600 subcarriers share the power; B's 1,200 each have half as much.
    rsrp_dbm, other_dbm = -NEAR_DB - 27.782, -FAR_DB - 30.792
    mapped = field(pair({"bandwidth_mhz": 20}), {"level_kind": "rsrp"})
    assert mapped.at(*PLACE)[:3] == close(rsrp_dbm, 1, rsrp_dbm - added_dbm(other_dbm, -132.239 + 7))


def test_a_reference_signal_power_alone_points_to_rsrp(field):
    with pytest.raises(AmpleError, match="LEVEL_KIND"):
        field(pair(eirp_dbm=None, rs_power_dbm=15))


def test_sectors_of_one_mast_interfere(field):
    sectors = [replace(pair(eirp_dbm=60)[0], id=name, azimuth_deg=az) for name, az in (("east", 90), ("west", 270))]
    mapped = field(sectors)
    assert len(mapped.layout.masts) == 1
    assert mapped.at(*PLACE)[2] == pytest.approx(30, abs=0.05)  # the front-to-back ratio


def test_a_building_pays_the_entry_loss_and_its_spread(field):
    # Glass 2.4 dB and concrete 13 dB give 11.83 dB, and 8.33 m indoors 4.17 dB; the spreads are 4.4 and 2.95 dB.
    level_dbm, _, _, probability = field(pair()).at(125, 875)
    assert level_dbm == pytest.approx(-NEAR_DB - 11.826 - 4.167, abs=0.02)
    assert probability == pytest.approx(phi((level_dbm + 95) / math.hypot(8, 4.4, 2.946)), abs=0.001)
    assert field(pair(), entry_loss="none").at(125, 875)[0] == pytest.approx(-NEAR_DB, abs=0.02)
    assert field(pair(), {"rx_height_m": 12}).at(125, 875)[0] == pytest.approx(-NEAR_DB, abs=0.03)


@pytest.mark.parametrize(("weight_db", "paid_db"), [(10, 15.993), (-3, 15.993), (70, 50)])
def test_a_models_own_indoor_term_is_not_paid_on_top(field, weight_db, paid_db):
    # The cell's centre is 25 m behind its wall, where the term is 25 / 35 of its weight.
    model = load_preset("free-space")
    (branch,) = model.parts
    branch = replace(branch, coefficients={**branch.coefficients, "indoor": Coefficient(weight_db)})
    mapped = field(pair(), model=replace(model, parts=(branch,)))
    assert mapped.at(125, 875)[0] == pytest.approx(-NEAR_DB - paid_db, abs=0.05)
    assert mapped.at(*PLACE)[0] == pytest.approx(-NEAR_DB, abs=0.02)


def test_the_log_says_where_the_entry_loss_does_not_hold(field, tmp_path):
    assert "outdoor coverage" not in field(pair()).said
    assert "extrapolated below" in field(pair(frequency_mhz=169)).said
    regions = write_regions(tmp_path / "cover.tif", np.full((25, 25), classes.BUILT_UP, np.uint8), cell_m=50)
    said = Mapped(tmp_path, setup_for("general", regions), pair(height_m=30), entry_loss="high-loss").said
    assert "that of the street" in said
    assert "outdoor coverage" in said


def test_general_says_that_coverage_adds_the_entry_loss_that_the_log_names(field):
    assert "coverage adds an entry loss" in load_preset("general").description
    assert "pay an entry loss of" in field(pair(height_m=30), model="general").said


def test_sites_outside_one_range_share_one_warning(field):
    said = field(pair({"height_m": 500}, height_m=400), model="general").said
    assert said.count("mast height range") == 1 and "Sites 'A', 'B': values from 400 to 500 m are outside" in said


@pytest.mark.parametrize("cell_size_m", [None, 150])
def test_cells_too_coarse_for_indoor_demand_get_a_warning(field, cell_size_m):
    home = FeatureDemand("homes", CRS, np.ones(1), np.array([ORIGIN[0] + 125]), np.array([ORIGIN[1] + 875]))
    assert ("far too high" in field(pair(), demand=home, cell_size_m=cell_size_m).said) == bool(cell_size_m)


def test_covered_means_at_the_reliability(field):
    # 90% needs 10.25 dB over the threshold, which leaves 86.43 dB: a circle of 250 m. The median reaches 814 m.
    site = [site_at(625, 625, 1.5, 2000, eirp_dbm=0)]
    options = {"threshold_dbm": -96.68, "cell_size_m": 5, "radius_m": 600, "entry_loss": "none"}
    sure = field(site, **options)
    assert sure.totals.covered_km2.sum() == pytest.approx(math.pi * 0.25**2, rel=0.01)
    assert sure.totals.covered_percent == pytest.approx(100 * (250 / 600) ** 2, rel=0.01)
    assert "limits coverage" not in sure.said
    assert np.isnan(sure.at(40, 40)).all()
    median = field(site, reliability_percent=50, **options)
    assert median.totals.covered_percent == pytest.approx(100)
    assert "The radius, not the signal, limits coverage: along 100%" in median.said


def test_an_extent_counts_what_no_site_reaches(field):
    extent = Extent(ORIGIN[0] + 625, ORIGIN[1] + 125, ORIGIN[0] + 1125, ORIGIN[1] + 1125, CRS)
    mapped = field([site_at(625, 625, 1.5, 2000, eirp_dbm=40)], radius_m=250, cell_size_m=5, extent=extent)
    assert mapped.layout.grid.shape == (200, 100)
    assert "80% of the extent lies off the maps or beyond" in mapped.said
    assert mapped.totals.covered_percent == pytest.approx(100 * math.pi * 0.25**2 / 2 / 0.5, rel=0.01)


def test_the_log_says_when_the_radius_cuts_interference(field):
    assert "cuts interference short" in field(pair(eirp_dbm=40), radius_m=700).said
    assert "cuts interference short" not in field(pair({"frequency_mhz": 2100}, eirp_dbm=40), radius_m=700).said


def test_lora_uplink(field):
    sites = pair(eirp_dbm=None, bandwidth_mhz=None, gain_dbi=6, loss_db=1)
    mapped = field(sites, link="uplink", threshold_dbm=None, spreading_factor=12, device_power_dbm=-50)
    level_dbm, noise_dbm = -50 + 6 - 1 - NEAR_DB, -174 + 50.969 + 6
    assert mapped.at(*PLACE)[:3] == close(level_dbm, 1, level_dbm - noise_dbm)
    assert mapped.at(*PLACE)[3] == pytest.approx(phi((level_dbm - (noise_dbm - 20)) / 8), abs=0.001)
    assert "-137 dBm (LoRa SF12)" in mapped.said


@pytest.mark.parametrize(("device_dbm", "margin_db"), [(-10, -10 + 3 - NEAR_DB + 100), (20, 95 - NEAR_DB)])
def test_both_directions_must_work(field, device_dbm, margin_db):
    mapped = field(pair(gain_dbi=3), link="both", sensitivity_dbm=-100, device_power_dbm=device_dbm)
    assert mapped.at(*PLACE)[0] == pytest.approx(-NEAR_DB, abs=0.015)
    assert mapped.at(*PLACE)[3] == pytest.approx(phi(margin_db / 8), abs=0.001)


def test_fitted_powers_give_no_uplink_until_one_is_known(field):
    site = pair(eirp_dbm=None)[0]
    measured = MeasuredSite(site.lon_deg, site.lat_deg, 1.5, 2000, fitted_power_dbm=10)
    model = replace(load_preset("free-space"), equipment=Equipment(False, sites={"A": measured}))
    uplink = {"model": model, "link": "uplink", "device_power_dbm": 0}
    assert field([site], model=model).at(*PLACE)[0] == pytest.approx(10 - NEAR_DB, abs=0.015)
    with pytest.raises(AmpleError, match="REFERENCE_POWER_DBM"):
        field([site], **uplink)
    # A true 40 dBm gave what the fit put down to 10, so the true loss is 30 dB more.
    assert field([site], {"reference_power_dbm": 40}, **uplink).at(*PLACE)[0] == pytest.approx(-30 - NEAR_DB, abs=0.015)


def test_assumptions_are_said(field):
    said = field(pair({"frequency_mhz": 2000.2}, bandwidth_mhz=None), threshold_dbm=None, sigma_db=None).said
    for words in ("-95 dBm is assumed", "0.2 MHz is assumed", "noise figure is taken as 7 dB", "8 dB is assumed"):
        assert words in said


def test_a_new_site_never_lowers_the_probability(field):
    # B is the stronger near it, but its spread is so wide that A stays the surer.
    sites, free = pair(eirp_dbm=10), load_preset("free-space")
    branch = replace(free.parts[0], sigma_db=2, new_site_sigma_db=20)
    equipment = Equipment(sites={"A": MeasuredSite(sites[0].lon_deg, sites[0].lat_deg, 1.5, 2000)})
    model = replace(free, parts=(branch,), equipment=equipment)
    _, server, _, probability = field(sites, model=model, sigma_db=None, threshold_dbm=-90).at(875, 625)
    assert (server, probability) == (2, pytest.approx(phi((100 - FAR_DB) / 2), abs=0.001))


def test_a_tie_goes_to_the_first_id(field):
    sites = [replace(pair()[0], id=name, ground_elevation_m=m) for name, m in (("S10", 1), ("S2", 2), ("S11", 2))]
    for order in (sites, sites[::-1]):
        mapped = field(order)
        assert [sector.site.id for sector in mapped.layout.sectors] == ["S2", "S10", "S11"]
        assert np.unique(mapped.bands["best_server"]).tolist() == [1]


def test_a_misplaced_site_is_an_error_unless_it_is_a_candidate(field):
    sites = [*pair(), site_at(125, 875, 5, id="low", eirp_dbm=0), site_at(-900, 0, id="far", eirp_dbm=0)]
    with pytest.raises(AmpleError, match="'far' is off the map"):
        field(sites)
    with pytest.raises(AmpleError, match="'low' .* below the 10 m roof"):
        field(sites, optional_ids=["A", "B", "far"])
    assert "Left out 2 of 4 candidates" in field(sites, optional_ids=["A", "B", "far", "low"]).said


@pytest.fixture(scope="module")
def hilly_town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("town")
    rows, columns = np.mgrid[:30, :30]
    regions = write_regions(folder / "regions.tif", *town(), cell_m=2)
    return regions, write_terrain(folder / "ground.tif", 100 + 15 * np.sin(rows / 3) * np.cos(columns / 4), 30)


@pytest.mark.parametrize(("preset", "cell_size_m"), [("uma", None), ("general", None), ("general", 3)])
def test_tiles_and_order_change_nothing(tmp_path, hilly_town, preset, cell_size_m):
    setup, options = setup_for(preset, *hilly_town), {"radius_m": 350, "cell_size_m": cell_size_m}
    places = [(400, 400), (130, 610), (690, 150)]
    sites = [
        site_at(*place, 30, 2100 + 10 * (azimuth > 200), f"{place[0]}-{azimuth}", eirp_dbm=40, azimuth_deg=azimuth)
        for place in places
        for azimuth in (0, 120, 240)
    ]
    whole = Mapped(tmp_path, setup, sites, **options)
    tiled = Mapped(tmp_path, setup, sites[::-1], running={"tile_cells": 256}, **options)
    assert len(tiled.layout.tiles(256)) == 4
    assert tiled.equals(whole)
    assert tiled.totals.covered_km2 == pytest.approx(whole.totals.covered_km2)


@pytest.mark.parametrize("with_regions", [True, False])
def test_one_omni_is_its_power_less_the_path_loss(tmp_path, hilly_town, with_regions):
    regions, terrain = hilly_town
    setup, site = setup_for("general", regions if with_regions else None, terrain), site_at(400, 400, eirp_dbm=43)
    mapped = Mapped(tmp_path, setup, [site], radius_m=500)
    heatmap = predict_heatmap(setup, site, [PATH_LOSS], Log(), 500)
    outdoors = town()[0] != classes.BUILDING if with_regions else ...
    assert mapped.layout.grid == heatmap.grid
    np.testing.assert_allclose(mapped.bands["level_dbm"][outdoors], 43 - heatmap.bands[PATH_LOSS][outdoors], atol=0.016)


def test_a_run_stops_when_asked(hilly_town):
    class Stopping(Log):
        done = 0

        def show_progress(self, fraction):
            self.done = fraction

        def is_cancelled(self):
            return self.done > 0.2

    log, layout = Stopping(), layout_of(setup_for("uma", *hilly_town), [site_at(400, 400, eirp_dbm=43)])
    with pytest.raises(Cancelled):
        map_coverage(layout, {}, log, tile_cells=256)
    assert log.done < 0.9


def test_size_is_checked_first():
    with pytest.raises(AmpleError, match="CELL_SIZE_M"):
        layout_of(setup_for("free-space"), pair(), radius_m=100_000, cell_size_m=0.1)


def test_a_long_run_is_announced():
    sites, log = [site_at(100 * number, 0, id=f"S{number}", eirp_dbm=40) for number in range(20)], Log()
    layout_of(setup_for("general"), sites, log, radius_m=None)
    assert "million samples" not in " ".join(log.warnings)
    layout_of(setup_for("general"), sites, log, radius_m=None, cell_size_m=20)
    assert re.search("RADIUS_M.*50,000 m.* 50. million samples", " ".join(log.warnings))  # 20 x 5,000 x 5,000


def test_too_much_map_in_reach_is_refused_first(tmp_path, monkeypatch):
    monkeypatch.setattr("ample.ample_plugin.planning.layout.MAX_SCENE_CELLS", 400)
    setup = setup_for("general", write_regions(tmp_path / "map.tif", np.ones((25, 25), np.uint8), cell_m=50))
    sites = [site_at(25, 25, eirp_dbm=40)]
    layout_of(setup, sites, radius_m=500)
    with pytest.raises(AmpleError, match="map in reach.*RADIUS_M"):
        layout_of(setup, sites, radius_m=None)
