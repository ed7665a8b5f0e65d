"""`init` and a DEM."""

from pathlib import Path

import numpy as np
import pytest
import shapely
from click.testing import CliRunner
from dem_files import hills, on_map, write_tiff
from scenario_files import box, write_map

from hedac_search_ros.cli.main import main
from hedac_search_ros.geo.copernicus import copernicus_urls
from hedac_search_ros.scenario import load_scenario
from hedac_search_ros.scenario.description import describe


@pytest.fixture
def init(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_map(tmp_path, box("A", 0, 0, 400, 300))
    return lambda *words: CliRunner().invoke(main, ["init", *words], catch_exceptions=False)


def test_terrain_is_added_from_each_tile(init, tmp_path):
    for name, bounds_m in [("w.tif", (-500, -500, 200, 800)), ("e #2.tif", (200, -500, 900, 800))]:
        pixels, *place = on_map(bounds_m=bounds_m)
        write_tiff(tmp_path / name, pixels / 0.3048, *place)
    result = init("map.json", "--terrain", "w.tif", "--terrain", "e #2.tif", "--units", "feet")
    assert "w.tif, e #2.tif: the terrain" in result.output
    assert "Copernicus" not in result.output
    assert "do not follow the terrain" not in Path("map.yaml").read_text("utf-8")
    problem = load_scenario("map.yaml").problem
    assert problem.ground_z_m(300, 100) == pytest.approx(hills(300, 100), abs=0.3)


def test_a_dem_that_will_not_do_writes_nothing_and_names_the_option(init, tmp_path):
    write_tiff(tmp_path / "dem.tif", *on_map(lambda x_m, _: np.where(x_m < 100, np.nan, 90)))
    result = init("map.json", "--terrain", "dem.tif")
    assert (result.exit_code, Path("map.yaml").exists()) == (2, False)
    assert "add --sea-level 0" in result.output
    assert "map.yaml" not in result.output
    assert init("map.json", "--terrain", "dem.tif", "--sea-level", "0").exit_code == 0


def test_with_no_dem_it_names_the_tiles_that_the_border_needs_too(init):
    output = init("map.json").output
    for name in (f"Copernicus_DSM_COG_10_N46_00_E00{n}_00_DEM" for n in (7, 8)):
        assert f"https://copernicus-dem-30m.s3.amazonaws.com/{name}/{name}.tif" in output


@pytest.mark.parametrize(
    ("bounds_deg", "corners"),
    [
        ((-0.1, -0.1, 0.1, -0.05), ["S01_00_W001", "S01_00_E000"]),
        ((179.9, -16.8, 180.1, -16.7), ["S17_00_E179", "S17_00_W180"]),
        ((-118.2, 34.9, -118.1, 35.1), ["N34_00_W119", "N35_00_W119"]),
    ],
)
def test_a_tile_is_named_for_its_south_west_corner(bounds_deg, corners):
    assert [url[-22:-11] for url in copernicus_urls(shapely.box(*bounds_deg))] == corners


def test_the_walk_through_shows_what_init_says_of_the_mountains(init):
    docs = Path(__file__).parents[2] / "docs"
    name = str(docs / "example/eagle_gap")
    output = init(f"{name}.json", "--terrain", f"{name}.tif").output
    page = (docs / "real-search.md").read_text("utf-8")
    assert output[: output.index("Left")] in page
    lines = describe(load_scenario(f"{name}.yaml")).splitlines()
    assert all(line in page for line in lines if line.split()[0] in ("Terrain", "Band", "Cover"))


def bell(x_m, y_m):
    return np.exp(-(x_m**2 + y_m**2) / 2 / 150**2)


@pytest.mark.parametrize(
    ("name", "values", "is_heights"),
    [
        ("dem.tif", hills, True),
        ("output.tif", hills, True),
        ("output.tif", lambda x_m, _: np.maximum(x_m / 30, 0), True),
        ("N46E008_cut.tif", lambda x_m, y_m: 900 * bell(x_m, y_m), True),
        ("output.tif", lambda x_m, y_m: 255 * bell(x_m, y_m), False),
        ("poa.tif", hills, False),
        ("from_dem.tif", bell, False),
    ],
)
def test_heights_are_not_taken_as_a_prior(init, tmp_path, name, values, is_heights):
    write_tiff(tmp_path / name, *on_map(values, 50))
    result = init(name)
    assert result.exit_code == 2 * is_heights
    if is_heights:
        assert f"--terrain {name}" in result.output
        assert "the pixels: the probability" in init(name, "--as-prior").output
