"""What the calibration report tells a customer, for fits whose truth is known."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest
from support.scenes import lon_lat, site_at, town, write_regions

from ample.ample_plugin.base.log import Log
from ample.ample_plugin.calibration.calibrate import calibrate
from ample.ample_plugin.calibration.result import Score
from ample.ample_plugin.measurements.survey import Columns, Limit, make_survey
from ample.ample_plugin.paths.scene import Maps
from ample.ample_plugin.reports import figures
from ample.ample_plugin.reports.calibration import write_calibration_report
from ample.ample_plugin.tables.table import Table

pytest.importorskip("scipy")
EAST_M, NORTH_M = np.random.default_rng(0).uniform(-190, 190, (2, 1500))
LOSS_DB = 40 + 30 * np.log10(np.hypot(EAST_M, NORTH_M)) + np.random.default_rng(1).normal(0, 4, 1500)


def fitted(values, site=None, maps=None, family="ld", kind="path-loss", labels=(), **options):
    columns = {name: list(cells) for name, cells in {"value": values, **dict(labels)}.items()}
    points = Table.of_points("drive", *lon_lat(200 + EAST_M, 200 + NORTH_M), columns)
    names = Columns(**{name: name for name in columns})
    survey = make_survey(points, [site or site_at(200, 200)], names, kind, Log(), cell_m=0, **options)
    return calibrate(survey, maps or Maps(), Log(), family)


@pytest.fixture
def report(tmp_path, monkeypatch):
    """The page's source, and its text. Plots take time, so they are drawn only on request."""

    def write(*results, plots=False):
        if not plots:
            monkeypatch.setattr(figures, "optional", lambda module: None)
        write_calibration_report(tmp_path / "report.html", results, Log())
        source = (tmp_path / "report.html").read_text(encoding="utf-8")
        return source, " ".join(html.unescape(re.sub("<[^>]+>", " ", source.partition("<body>")[2])).split())

    return write


def test_the_verdict_and_the_coefficients_give_the_truth(report):
    values = LOSS_DB.copy()
    values[:7] = np.nan
    _, text = report(fitted(values))
    assert float(re.search(r"Expect an error of about ([\d.]+) dB", text)[1]) == pytest.approx(4, abs=0.2)
    assert "The error at a new site is not known" in text
    lowest, highest = map(float, re.search(r"Distance exponent [\d.]+ ([\d.]+) to ([\d.]+)", text).groups())
    assert 2.7 < lowest < 3 < highest < 3.3
    assert "Frequency exponent 2.00 held" in text
    assert "Rows with no path loss 7" in text


@pytest.mark.parametrize(
    ("own_db", "expected"),
    [
        ((8.0, 9.0), "1.0 dB better than log-distance (9.0 dB) at the measured sites, and 1.0 dB better"),
        ((8.0, 12.0), "and 2.0 dB worse than log-distance (10.0 dB) at a new one"),
        ((8.9, 10.0), "about the same as log-distance (10.0 dB) at a new one. The map adds nothing here"),
    ],
)
def test_the_verdict_is_plain_about_what_the_map_adds(report, tmp_path, own_db, expected):
    result = fitted(LOSS_DB, maps=Maps(write_regions(tmp_path / "town.tif", *town(buildings=8))), family="ample")
    scores = [Score("ample", "AMPLE", *own_db, own_db[1], True), Score("ld", "log-distance", 9.0, 10.0, 10.0)]
    _, text = report(replace(result, score=scores[0], scores=scores, baseline=scores[1], rmse_db=own_db[0]))
    assert expected in text
    assert ("adds nothing" in text) == (own_db[0] > 8.5)


def test_a_turned_sector_and_a_strong_phone_are_named_and_drawn(report):
    pytest.importorskip("matplotlib")
    off_axis_deg = (np.degrees(np.arctan2(EAST_M, NORTH_M)) - 90 + 180) % 360 - 180
    strong = np.arange(1500) % 2 == 0
    level_dbm = -np.minimum(12 * (off_axis_deg / 65) ** 2, 25) - LOSS_DB + 8 * strong
    site, labels = site_at(200, 200, id="<a> $x^{$", azimuth_deg=270), {"device": np.where(strong, "<new>", "old")}
    source, text = report(
        fitted(level_dbm, site, kind="level", labels=labels, limit=Limit(-130, "censored")), plots=True
    )
    assert "recorded as pointing to 270°, but its measurements fit 90°" in text
    assert float(re.search(r"<new> (?:\S+ ){3}(\S+)", text)[1]) == pytest.approx(4, abs=1)
    assert source.count("data:image/png") == 5
    assert "<a>" not in source and "<new>" not in source


def test_several_parameters_get_a_summary_and_a_section_each(report):
    loss = replace(fitted(LOSS_DB), base="")
    spreads = replace(loss.traces, survey=replace(loss.traces.survey, parameter="delay_spread_ns"))
    source, text = report(loss, replace(loss, traces=spreads, rmse_db=3.01))
    assert text.index("no clear gain over log-distance") < text.index("Expect an error")
    assert "<h2>Path loss</h2>" in source and "<h2>Delay spread</h2>" in source
    assert "3.0 dB (a factor of 2.0)" in text
