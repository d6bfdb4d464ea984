"""Clearance and heights needed, by hand and against a fine walk along the ray."""

import numpy as np
import pytest

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.paths.links import Links, Receivers
from ample.ample_plugin.prediction.clearance import Skyline
from ample.ample_plugin.prediction.fixed_links import bearings_deg
from ample.ample_plugin.prediction.profile import trace_profile
from ample.ample_plugin.sites.site import Site
from ample.tests.support import scenes


def clearances(setup, site, receivers, k_factor=4 / 3):
    links = Links(setup.maps, site, receivers, Log())
    return links.measure(lambda paths: Skyline(paths, site.frequency_mhz, k_factor).clearance()._asdict(), Log())


@pytest.mark.parametrize("cell_m", [1, 10])
@pytest.mark.parametrize("preset", ["general", "itu-p1812"])
def test_a_block_by_hand_from_either_end(tmp_path, cell_m, preset):
    """At 1,010 m the ray is 12.475 m high and the bulge 0.059 m. At either edge, 60% of the zone is 3.050 m.

    The receiver then needs 15 + 28.109 x 2000 / 990 m, and the transmitter 10 + 33.109 x 2000 / 990 m.
    """
    heights_m = np.zeros((3, 2020 // cell_m))
    heights_m[:, 1000 // cell_m : 1020 // cell_m] = 40
    regions = scenes.write_regions(tmp_path / "map.tif", 1 + (heights_m > 0), heights_m, cell_m)
    terrain = scenes.write_terrain(tmp_path / "dem.tif", np.full((2, 70), 100), 30)
    for (tx_at, tx_m), (rx_at, rx_m), expected in (
        ((10, 15), (2010, 10), (-27.584, 1010, 76.887, 71.786)),
        ((2010, 10), (10, 15), (-27.584, 990, 71.786, 76.887)),
    ):
        setup, site = (
            scenes.setup_for(preset, regions, terrain, rx_height_m=rx_m),
            scenes.site_at(tx_at, 1.5, tx_m, 5800),
        )
        profile = trace_profile(setup, site, *map(float, scenes.lon_lat(rx_at, 1.5)), Log())
        assert profile.section.clearance[2:] == pytest.approx(expected, abs=0.01, rel=1e-4)


@pytest.mark.parametrize(("k_factor", "bulge_m"), [(4 / 3, 23.544), (2 / 3, 47.088)])
def test_the_bulge_of_a_smooth_earth(k_factor, bulge_m):
    """20 km squared, over 2 k x 6,371 km."""
    found = clearances(
        scenes.setup_for("general"), scenes.site_at(0, 0, 40, 5800), scenes.receivers_at(0, 40_000, 40), k_factor
    )
    assert (found["least_m"][0], found["least_at_m"][0]) == pytest.approx((40 - bulge_m, 20_000), rel=2e-3)


def test_the_height_needed_gives_just_the_clearance_in_a_hilly_town(tmp_path):
    y, x = np.mgrid[:40, :40] * 10.0
    terrain = scenes.write_terrain(tmp_path / "dem.tif", 100 + 12 * np.sin(x / 45) * np.cos(y / 60), 10)
    setup = scenes.setup_for("general", scenes.write_regions(tmp_path / "map.tif", *scenes.town()), terrain)
    site, places_m = scenes.site_at(200.3, 200.6, 45, 2400), np.random.default_rng(0).uniform(10, 390, (2, 200))
    receivers = scenes.receivers_at(*places_m, 5)
    needed_m = clearances(setup, site, receivers)["rx_needed_m"]
    radii = clearances(setup, site, scenes.receivers_at(*places_m, needed_m + 1e-3))["radii"]
    lower = clearances(setup, site, scenes.receivers_at(*places_m, np.maximum(needed_m - 0.1, 1e-3)))
    assert radii.min() > 0.599 and np.count_nonzero(needed_m > 5) > 50
    assert ((lower["radii"] < 0.6) | (lower["least_m"] < 0))[needed_m > 0.1].all()

    def work(paths):
        skyline = Skyline(paths, 2400)
        return {"needed_m": skyline.rx_needed_m(0.6, skyline.standing_m)}

    assert Links(setup.maps, site, receivers, Log()).measure(work, Log())["needed_m"] == pytest.approx(
        needed_m, abs=0.01
    )


def test_clearance_over_hills_matches_a_fine_walk(tmp_path):
    def ground_m(east_m, north_m):
        return 300 + 80 * np.sin(east_m / 400) * np.cos(north_m / 550)

    north_m, east_m = np.mgrid[199:-1:-1, :200] * 20.0 + 10
    setup = scenes.setup_for(
        "general", terrain=scenes.write_terrain(tmp_path / "dem.tif", ground_m(east_m, north_m), 20)
    )
    east_m, north_m = np.append(np.random.default_rng(1).uniform(50, 3950, (2, 60)), [[2006], [2005]], axis=1)
    found = clearances(setup, scenes.site_at(2003, 2001, 30), scenes.receivers_at(east_m, north_m, 12))
    share = np.linspace(0, 1, 2001)[:, None]
    under_m = ground_m(2003 + share * (east_m - 2003), 2001 + share * (north_m - 2001))
    bulge_m = share * (1 - share) * np.hypot(east_m - 2003, north_m - 2001) ** 2 / 16_989_333
    gap_m = (under_m[0] + 30) * (1 - share) + (under_m[-1] + 12) * share - under_m - bulge_m
    assert found["least_m"] == pytest.approx(gap_m.min(axis=0), abs=0.15)


def test_bearings_match_the_geodesic():
    """Flinders Peak to Buninyong, the worked example of the Geocentric Datum of Australia's technical manual."""
    site = Site("", 144.42486789, -37.95103342, 10, 5800)
    found = bearings_deg(site, Receivers(np.array([143.92649553]), np.array([-37.65282114]), np.ones(1)))
    assert np.ravel(found) == pytest.approx([306.86816, 127.17363], abs=0.001)
