"""Inputs and set-ups that have broken other radio and GIS tools, through every algorithm that they touch."""

import csv
import html
import multiprocessing
import multiprocessing.util
import re
import sys
import tempfile
import threading
import time
from pathlib import Path

import numpy as np
import pytest
from osgeo import gdal
from qgis.core import (
    QgsApplication,
    QgsProcessingAlgRunnerTask,
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsRasterLayer,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtXml import QDomDocument
from support.map_sources import EAST, NORTH, UTM, extent, layer_file, raster_file
from support.small_runs import (
    OUTLINES,
    Features,
    algorithm,
    contents,
    destinations,
    differences,
    digest,
    drive,
    saved,
    sites,
    small_runs,
    write_files,
)

from ample.ample_plugin.geo.crs import WGS84, ground_offset_m, transform
from ample.ample_plugin.geo.rasters import grid_of, read_values
from ample.ample_plugin.models.model_file import load_model
from ample.processing_provider.frame import loading

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

every = pytest.mark.parametrize("name", OUTLINES)
mappers = pytest.mark.parametrize("name", ["pathloss", "lsp", "coverage"])
ZION, PYRENEES = (-113.03, 37.32), (1.52, 42.51)
KATHREIN, HUAWEI = "antennas/80010664_0821_x_co_m45_02t.msi", "antennas/AMB4520R8v06_1845_M45_04T_y1.msi"


def lon_lat(x, y):
    return tuple(map(float, transform(EAST + x, NORTH + y, UTM, WGS84)))


class LevelMap:
    """Each cell's level, with its ground metres east and north of the site."""

    def __init__(self, results, site_deg):
        assert not results.error
        dataset = gdal.Open(results["LEVEL"])
        self.grid, self.warnings = grid_of(dataset, "level"), results.warnings
        self.dbm = read_values(dataset, 1, (0, 0, self.grid.width, self.grid.height))
        rows, columns = np.indices(self.grid.shape) + 0.5
        self.lon_deg, self.lat_deg = self.grid.to_lon_lat(columns, rows)
        self.east_m, self.north_m = ground_offset_m(self.lon_deg, self.lat_deg, *site_deg)
        self.distance_m = np.hypot(self.east_m, self.north_m)
        self.bearing_deg = np.degrees(np.arctan2(self.east_m, self.north_m)) % 360

    def at(self, east_m, north_m):
        return self.dbm.flat[np.hypot(self.east_m - east_m, self.north_m - north_m).argmin()]

    def toward(self, bearing_deg, distance_m):
        return self.at(distance_m * np.sin(np.radians(bearing_deg)), distance_m * np.cos(np.radians(bearing_deg)))

    def gain_db(self, frequency_mhz=850):
        """Over 0 dBm in free space, from a mast that stands 28.5 m above the receivers."""
        return self.dbm + 20 * np.log10(np.hypot(self.distance_m, 28.5) * frequency_mhz) - 27.55


@pytest.fixture
def one_site(tmp_path):
    def write(site_deg, **fields):
        values = {"id": "A", "lon": site_deg[0], "lat": site_deg[1], "height_m": 30, "frequency_mhz": 850}
        values.update(power_dbm=0, **fields)
        with tempfile.NamedTemporaryFile("w", suffix=".csv", dir=tmp_path, delete=False, newline="") as file:
            csv.writer(file).writerows([values, values.values()])
        return file.name

    return write


@pytest.fixture
def level_map(attempt, one_site, tmp_path):
    def draw(name, site_deg, site=None, checked=True, **parameters):
        parameters.setdefault("PRESET", "3gpp-uma" if name == "lsp" else "free-space")
        outputs = {"OUTPUT": tmp_path / "loss.tif", "LEVEL": tmp_path / "level.tif"}
        results = attempt(name, SITES=one_site(site_deg, **site or {}), **parameters, **outputs)
        return LevelMap(results, site_deg) if checked else results

    return draw


@mappers
def test_a_site_on_the_prime_meridian_has_no_seam(level_map, name):
    drawn = level_map(name, (0.001, 51.48), RADIUS_M=3000, CELL_SIZE_M=40)
    assert np.isfinite(drawn.dbm[drawn.distance_m < 2950]).all()
    # Far out, the level is one straight line in the logarithm of distance, on both sides.
    far = (drawn.distance_m > 900) & (drawn.distance_m < 2950)
    decades = np.log10(drawn.distance_m[far])
    assert np.ptp(drawn.dbm[far] - np.polyval(np.polyfit(decades, drawn.dbm[far], 1), decades)) < 0.1


@pytest.mark.parametrize("name", ["pathloss", "coverage"])
def test_a_dem_in_degrees_gives_what_its_utm_copy_does(level_map, data, tmp_path, name):
    dem, copy = str(data / "maps/zion-srtm.tif"), str(tmp_path / "utm.tif")
    gdal.Warp(copy, dem, dstSRS="EPSG:32612", xRes=30, yRes=30, resampleAlg="bilinear", outputType=gdal.GDT_Float32)
    own, other = (level_map(name, ZION, TERRAIN=each, PRESET="general", RADIUS_M=5000) for each in (dem, copy))
    for drawn in (own, other):
        assert drawn.distance_m[np.isfinite(drawn.dbm)].max() == pytest.approx(5000, abs=60)
        assert np.isfinite(drawn.dbm[drawn.distance_m < 4900]).all()
    inside = own.distance_m < 4900
    columns, rows = other.grid.locate(own.lon_deg[inside], own.lat_deg[inside])
    errors_db = own.dbm[inside] - other.dbm[rows.astype(int), columns.astype(int)]
    assert abs(errors_db.mean()) < 1 and np.median(np.abs(errors_db)) < 1 < own.dbm[inside].std() / 10


@mappers
def test_oblong_pixels_leave_the_coverage_round(level_map, run, data, tmp_path, name):
    cover, area = str(tmp_path / "oblong.tif"), "-113.07,-112.99,37.29,37.35 [EPSG:4326]"
    gdal.Translate(
        cover, str(data / "maps/zion-nlcd2011.tif"), xRes=20, yRes=30, projWin=(315e3, 4137e3, 325e3, 4127e3)
    )
    regions = run("regionsfromlandcover", INPUT=cover, LEGEND="nlcd", EXTENT=area, OUTPUT=tmp_path / "r.tif")["OUTPUT"]
    drawn = level_map(name, ZION, REGIONS=regions, RADIUS_M=2000, CONDITION="los")
    assert np.abs(drawn.grid.geotransform[1::4]) == pytest.approx([20, 30])
    reached = np.isfinite(drawn.dbm)
    assert [np.ptp(drawn.east_m[reached]), np.ptp(drawn.north_m[reached])] == pytest.approx([4000, 4000], abs=60)
    assert np.ptp([drawn.toward(bearing_deg, 1500) for bearing_deg in range(0, 360, 45)]) < 0.5


@pytest.fixture(scope="module")
def void(data, tmp_path_factory):
    """Part of the SRTM tile with and without its NoData tag, and places to the west and east of a void in it."""
    folder, tile = tmp_path_factory.mktemp("void"), gdal.Open(str(data / "maps/N42E001.hgt"))
    voids = np.argwhere(tile.ReadAsArray()[40:-40, 40:-40] == -32768) + 40
    row, column = voids[len(voids) // 2].tolist()
    paths = [str(folder / f"{name}.tif") for name in ("tagged", "bare")]
    for path, no_data in zip(paths, (-32768, "none")):
        gdal.Translate(path, tile, srcWin=(column - 40, row - 40, 80, 80), noData=no_data)
    assert gdal.Open(paths[1]).ReadAsArray().min() == -32768
    grid = grid_of(tile, "tile")
    return paths, *(tuple(map(float, grid.to_lon_lat(column + step, row + 0.5))) for step in (-12, 12))


@pytest.mark.parametrize("name", ["pathloss", "lsp", "coverage", "predictpoints", "profile", "candidatesites"])
def test_a_void_is_never_a_height(attempt, one_site, void, tmp_path, name):
    dems, west, east = void
    values = {"SITES": one_site(west), "PRESET": "3gpp-uma" if name == "lsp" else "general", "RADIUS_M": 2500}
    x, y = transform(*east, WGS84, UTM)
    values.update(RX=f"{x},{y} [{UTM}]", INPUT=layer_file(tmp_path / "in.geojson", [(f"POINT({x} {y})", {})], WGS84))
    tagged, bare = (
        attempt(name, **values, TERRAIN=dem, **destinations(name, tmp_path / Path(dem).stem)) for dem in dems
    )
    assert not tagged.error + bare.error
    assert differences(bare, digest(tagged), 0) == []
    assert "void" in tagged.warnings and "void" in bare.warnings
    if name == "profile":
        assert tagged["PATH_LOSS_DB"] < 200


@mappers
def test_a_ridge_shadows_its_own_side_and_the_peak_is_at_the_site(level_map, tmp_path, name):
    ground_m = np.zeros((101, 101))
    ground_m[30:33] = 80
    drawn = level_map(
        name,
        lon_lat(1010, 1010),
        {"height_m": 10},
        TERRAIN=raster_file(tmp_path / "dem.tif", ground_m, 20),
        PRESET="3gpp-uma" if name == "lsp" else "general",
    )
    assert drawn.at(0, 600) < drawn.at(0, -600) - 10
    assert drawn.at(0, -600) == pytest.approx(drawn.at(600, 0), abs=0.5)
    assert np.nanmax(drawn.dbm) == drawn.at(0, 0)


@mappers
def test_a_dem_under_half_the_area_is_told(level_map, tmp_path, name):
    regions = raster_file(tmp_path / "regions.tif", np.ones((50, 50)), 20)
    dem = raster_file(tmp_path / "dem.tif", np.full((50, 25), 300), 20)
    drawn = level_map(name, lon_lat(250, 500), REGIONS=regions, TERRAIN=dem, RADIUS_M=2000)
    assert "50% of the area has no terrain" in drawn.warnings
    assert np.isnan(drawn.dbm[drawn.east_m > 260]).all() and np.isfinite(drawn.dbm[drawn.east_m < 240]).all()


@mappers
def test_a_radius_that_the_signal_outlasts_is_told(run, one_site, tmp_path, name):
    values = {"SITES": one_site(ZION, eirp_dbm=60), "PRESET": "3gpp-uma", "RADIUS_M": 200, "CELL_SIZE_M": 10}
    assert "The radius, not the signal" in run(name, **values, **destinations(name, tmp_path)).log
    values.update(RADIUS_M=20_000, CELL_SIZE_M=1000)
    assert "The radius, not the signal" not in run(name, **values, **destinations(name, tmp_path)).log


@pytest.mark.parametrize("name", ["pathloss", "coverage"])
class TestAntennas:
    @pytest.fixture
    def pattern(self, level_map, name):
        def gains(site, radius_m=600, cell_size_m=4):
            drawn = level_map(name, lon_lat(2, 2), site, RADIUS_M=radius_m, CELL_SIZE_M=cell_size_m)
            drawn.dbm = drawn.gain_db()
            return drawn

        return gains

    def test_a_file_gives_its_gain_in_dbi_and_an_assumed_unit_is_told(self, pattern, data, tmp_path):
        path, bare = data / "antennas/B800A065-18-4E.pln", tmp_path / "bare.pln"
        bare.write_bytes(re.sub(rb"(?im)^(GAIN\s+[\d.]+)\s*dB[di]", rb"\1", path.read_bytes()))
        stated, assumed = (pattern({"antenna": each, "azimuth_deg": 0}) for each in (path, bare))
        assert np.nanmax(stated.dbm) == pytest.approx(15.75, abs=0.1)
        assert "dBd" in assumed.warnings and "dBd" not in stated.warnings

    def test_tilt_lowers_the_front_raises_the_back_and_leaves_the_sides(self, pattern, data):
        site = {"antenna": data / KATHREIN, "azimuth_deg": 120}
        level, tilted = (pattern({**site, "mechanical_tilt_deg": tilt_deg}, 1000, 8) for tilt_deg in (0, 8))
        # The file's own tilt is 2°, which meets the receivers at 816 m; 10° meets them at 162 m.
        assert [level.toward(120, 816), tilted.toward(120, 162)] == pytest.approx([14.34, 14.34], abs=0.1)
        assert level.toward(120, 162) == pytest.approx(14.34 - 2.92, abs=0.4)
        assert tilted.toward(300, 500) <= level.toward(300, 500)
        assert tilted.toward(30, 900) == pytest.approx(level.toward(30, 900), abs=0.15)

    @pytest.mark.parametrize("azimuth_deg", [0, 90, 359])
    def test_azimuths_run_clockwise_from_north(self, pattern, data, azimuth_deg):
        drawn = pattern({"antenna": data / HUAWEI, "azimuth_deg": azimuth_deg}, 420)
        ring = np.abs(drawn.distance_m - 408) < 4  # 4° down
        turned_deg, gains_db = (drawn.bearing_deg[ring] - azimuth_deg) % 360, drawn.dbm[ring]
        beam_deg = turned_deg[gains_db > gains_db.max() - 3]
        assert [turned_deg[gains_db.argmax()], np.ptp(beam_deg)] == pytest.approx([32, 40], abs=2)
        assert np.abs(np.diff(gains_db[np.argsort(drawn.bearing_deg[ring])][[-1, 0]])) < 0.5

    def test_a_sector_against_an_omni(self, pattern):
        omni, sector = pattern({"gain_dbi": 10}, 200), pattern({"gain_dbi": 10, "azimuth_deg": 90}, 200)
        assert [omni.toward(270, 150), sector.toward(90, 150)] == pytest.approx([10, 10], abs=0.05)
        assert sector.toward(270, 150) == pytest.approx(10 - 25, abs=0.05)


@pytest.mark.parametrize(
    "name", [name for name, inputs in OUTLINES.items() if "SITES" in inputs and name != "calibratelsp"]
)
def test_a_mistyped_pattern_file_is_an_error(attempt, small_inputs, tmp_path, name):
    inputs = saved({**small_inputs[name], "SITES": sites(antenna="sectr.msi", azimuth_deg=0)}, tmp_path)
    assert "sectr.msi" in attempt(name, **inputs, **destinations(name, tmp_path)).error


@pytest.mark.parametrize(
    "name",
    [name for name in OUTLINES if name.startswith(("regions", "osm"))] + ["pathloss", "lsp", "coverage", "selectsites"],
)
def test_a_size_past_the_limit_is_refused_with_its_count_before_the_work(attempt, small_inputs, tmp_path, name):
    values = {**saved(small_inputs[name], tmp_path), "CELL_SIZE_M": 0.1, "RADIUS_M": 100_000}
    values.update(REGIONS=None, TERRAIN=None, EXTENT=extent(-1e5, -1e5, 1e5, 1e5))
    if "PRESET" in values:
        values["PRESET"] = "3gpp-uma"
    if name in ("regionsfromimage", "regionsfromlandcover"):  # these stay within their raster
        values["INPUT"] = gdal.Translate(
            str(tmp_path / "wide.tif"), str(values["INPUT"]), outputBounds=(EAST, NORTH + 9e4, EAST + 9e4, NORTH)
        ).GetDescription()
    refused = attempt(name, **values, **destinations(name, tmp_path / "out"))
    assert re.search(r"(?s)\d,\d{3},\d{3},\d{3} cells.*(CELL_SIZE_M|larger cells)", refused.error)
    assert refused.progress <= 40 and not contents(tmp_path / "out")


def levels(change):
    """The small drive test as levels, with each row changed."""
    rows = [(wkt, {"site_id": row["site_id"], "rssi": 30 - row["path_loss_db"]}) for wkt, row in drive().rows]
    return Features([(wkt, {**row, **change(index, row["rssi"])}) for index, (wkt, row) in enumerate(rows)])


@pytest.fixture
def on_levels(attempt, small_inputs, tmp_path):
    def run_on(name, change, **parameters):
        values = {**small_inputs[name], "INPUT": levels(change), "VALUE_FIELD": "rssi", "VALUE_KIND": "level"}
        return attempt(name, **saved(values, tmp_path), **parameters, **destinations(name, tmp_path))

    return run_on


@pytest.mark.parametrize("name", ["importmeasurements", "calibrate", "compare"])
def test_values_that_are_no_levels_are_counted_or_warned_of(on_levels, name):
    wrong = on_levels(name, lambda index, dbm: {"rssi": {0: -1, 1: 900, 2: 2147483647, 3: -200}.get(index, dbm)})
    assert "Left out 4 of 120" in wrong.warnings and "placeholder 2147483647" in wrong.warnings
    assert "not dBm" in on_levels(name, lambda index, dbm: {"rssi": index % 32 - 20}).warnings
    assert "-24" in on_levels(name, lambda index, dbm: {"rssi": dbm if index % 5 > 1 else -24}).warnings


def test_a_second_device_that_reads_8_db_high_leaves_the_slope_alone(on_levels):
    def exponent(offset_db):
        def change(index, dbm):
            return {"phone": "ab"[index // 60], "rssi": dbm + offset_db * (index // 60)}

        model = load_model(on_levels("calibrate", change, DEVICE_FIELD="phone")["OUTPUT"])
        return [each.value for branch in model.branches for name, each in branch.coefficients.items() if "dist" in name]

    (alone,) = exponent(0)
    assert exponent(8) == pytest.approx([alone], abs=1e-3) and 2 < alone < 3.3


class _Broken:
    """An importer under which the optional packages raise, as a build for another NumPy does."""

    PACKAGES = ("sklearn", "scipy", "matplotlib", "dask", "distributed")

    def __init__(self, error):
        self.error = error

    def find_spec(self, name, *_):
        if name.partition(".")[0] in self.PACKAGES:
            raise self.error(f"{name} is broken")


@every
def test_without_the_optional_packages_it_runs_or_says_what_to_install(
    attempt, small_inputs, usual, monkeypatch, tmp_path, name
):
    expected = usual(name)
    for module in [module for module in sys.modules if module.partition(".")[0] in _Broken.PACKAGES]:
        monkeypatch.delitem(sys.modules, module)
    error = (ModuleNotFoundError, ValueError)[len(name) % 2]
    monkeypatch.setattr(sys, "meta_path", [_Broken(error), *sys.meta_path])
    outputs = {**destinations(name, tmp_path, pages=True), "PLOT": None}
    results = attempt(name, **saved(small_inputs[name], tmp_path), **outputs)
    if name in ("regionsfromimage", "calibrate", "calibratelsp", "drivetesttoheatmap"):
        assert "python -m pip install scipy" in results.error
    else:
        needs_scipy = {"compare": ["OUTPUT"], "selectsites": ["GAP_PERCENT"]}  # the PMDE, and the solver's bound
        assert not results.error
        assert differences(results, expected) == needs_scipy.get(name, [])


@pytest.fixture(scope="session")
def _audited():
    started = []
    events = {"subprocess.Popen", "os.fork", "os.forkpty", "os.exec", "os.spawn", "os.posix_spawn", "os.system"}
    sys.addaudithook(lambda event, arguments: event in events and started.append(arguments))
    return started


@pytest.fixture
def children(_audited, monkeypatch):
    """The processes that are started during a test."""
    _audited.clear()
    monkeypatch.setattr(multiprocessing.process.BaseProcess, "start", lambda process: _audited.append(process))
    monkeypatch.setattr(multiprocessing.util, "spawnv_passfds", lambda *arguments: _audited.append(arguments))
    return _audited


def in_background(name, values, project):
    """As the toolbox runs it. Returns the results."""
    from processing.gui.Postprocessing import handleAlgorithmResults

    context, feedback, ended = QgsProcessingContext(), QgsProcessingFeedback(), []
    context.setProject(project)
    task = QgsProcessingAlgRunnerTask(algorithm(name), values, context, feedback)
    task.executed.connect(lambda *outcome: ended.append(outcome))
    QgsApplication.taskManager().addTask(task)
    deadline_s = time.monotonic() + 120
    while not ended and time.monotonic() < deadline_s:
        QgsApplication.processEvents()
        time.sleep(0.005)
    ((succeeded, results),) = ended
    assert succeeded, feedback.textLog()
    assert handleAlgorithmResults(algorithm(name), context, feedback, parameters=values)
    QgsApplication.processEvents()
    return results


@every
def test_twice_in_the_background_with_no_child_process(
    small_inputs, usual, project, children, monkeypatch, tmp_path, name
):
    monkeypatch.setattr("processing.gui.Postprocessing.iface", None, raising=False)  # the stand-in has no layer tree
    threads, styled, apply_style = set(), [], loading.apply_style
    project.layerWasAdded.connect(
        watch := lambda _: threads.add(threading.current_thread()), Qt.ConnectionType.DirectConnection
    )
    monkeypatch.setattr(
        loading, "apply_style", lambda layer, style: (watch(layer), styled.append(layer), apply_style(layer, style))
    )
    inputs = {
        key: str(value) if isinstance(value, Path) else value
        for key, value in saved(small_inputs[name], tmp_path).items()
    }
    files = destinations(name, tmp_path / "out")
    layers = [key for key, path in files.items() if path.suffix != ".json"]
    try:
        for targets in (dict.fromkeys(files, "TEMPORARY_OUTPUT"), files):
            before, wishes = (
                project.count(),
                {key: QgsProcessingOutputLayerDefinition(str(target), project) for key, target in targets.items()},
            )
            results = in_background(name, {**inputs, **wishes}, project)
            assert project.count() >= before + len(layers)
    finally:
        project.layerWasAdded.disconnect(watch)
    assert differences(results, usual(name)) == []
    assert all(layer.isValid() for layer in project.mapLayers().values())
    assert (
        threads == {threading.main_thread()} and (styled or name in ("compare", "predictpoints"))
        if layers
        else not threads
    )
    assert not [child for child in children if "ldconfig" not in str(child)]  # how scikit-learn finds its libraries


HOSTILE = "<script>alert('x')</script>", "=1+1"


@pytest.fixture(scope="module")
def hostile_inputs(tmp_path_factory):
    return small_runs(write_files(tmp_path_factory.mktemp("hostile"), *HOSTILE), *HOSTILE)


@pytest.mark.parametrize(
    "name",
    [
        name
        for name, inputs in OUTLINES.items()
        if "SITES" in inputs or name in ("importmeasurements", "lspfrommultipath", "newsites")
    ],
)
def test_the_names_of_sites_stay_text(attempt, hostile_inputs, monkeypatch, tmp_path, name):
    monkeypatch.setattr("ample.ample_plugin.reports.figures.optional", lambda module: None)  # plots are pictures
    outputs = {**destinations(name, tmp_path / "out", pages=True, vector_suffix=".csv"), "PLOT": None}
    if name == "drivetesttoheatmap":
        outputs["import:MEASUREMENTS"] = None
    results = attempt(name, **saved(hostile_inputs[name], tmp_path), **outputs)
    assert not results.error
    for path in (tmp_path / "out").iterdir():
        if path.suffix in (".html", ".qml"):
            assert "<script" not in path.read_text("utf-8")
        if path.suffix == ".qml":
            assert QDomDocument().setContent(path.read_text("utf-8"))[0]
        if path.suffix == ".csv":
            cells = {cell for row in csv.reader(path.read_text("utf-8-sig").splitlines()) for cell in row}
            assert not any(cell.startswith("=") for cell in cells)
            if name not in ("profile", "compare"):
                assert cells & {HOSTILE[0], "'=1+1"}
    if name == "coverage":
        assert html.escape(HOSTILE[0]) in outputs["REPORT"].read_text("utf-8")
        layer = QgsRasterLayer(str(outputs["BEST_SERVER"]))
        assert [entry.label for entry in layer.renderer().classes()] == list(HOSTILE)
