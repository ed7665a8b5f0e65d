"""Land cover, from a raster of classes or a factor on a region."""

import math

import numpy as np
import pytest
import rasterio
from dem_files import on_map, write_tiff
from scenario_files import ON_EARTH, load, refusal

from hedac_search_ros.cautions import cautions_of
from hedac_search_ros.scenario.description import describe


def write_cover(folder, west, east, bounds_m=(-100, -100, 500, 400), name="cover.tif", **profile):
    """One class to the west of x = 100, and another to the east."""
    pixels, *place = on_map(lambda x_m, _: np.where(x_m < 100, west, east), 10, bounds_m)
    path = write_tiff(folder / name, pixels.astype("uint8"), *place, **profile)
    with rasterio.open(path, "r+") as file:
        file.write_colormap(1, {west: (0, 99, 0), east: (200, 200, 0)})


def covered(folder, prior=None, **keys):
    return load(folder, area=ON_EARTH, prior=prior, cover={"file": "cover.tif"} | keys)


def region(west_m, east_m, **keys):
    corners = [[west_m, 0], [east_m, 0], [east_m, 300], [west_m, 300]]
    return {"polygon": corners, "probability": 1} | keys


@pytest.mark.parametrize(("legend", "forest", "bare"), [("nlcd", 42, 31), ("worldcover", 10, 60)])
def test_each_cell_gets_the_factor_of_its_class(tmp_path, legend, forest, bare):
    write_cover(tmp_path, forest, bare)
    scenario = covered(tmp_path, legend=legend)
    problem, x_m = scenario.problem, scenario.problem.grid.x_m
    assert problem.cover.at(x_m, 150) == pytest.approx(np.where(x_m < 100, 0.25, 1))
    assert [each.share for each in scenario.cover_shares] == pytest.approx([0.75, 0.25], abs=0.02)
    assert (problem.terrain, scenario.notes) == (None, ())
    assert "of the area, at an assumed factor of 0.25" in describe(scenario)


def test_classes_override_a_legend_or_stand_alone(tmp_path):
    write_cover(tmp_path, 42, 7)
    for keys in ({"legend": "nlcd"}, {}):
        cover = covered(tmp_path, classes={42: 0.4, "7": 0}, **keys).problem.cover
        assert cover.at([50, 300], 150) == pytest.approx([0.4, 0])


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"west": 99}, "an unknown class (99)"),
        ({"west": 255, "nodata": 255}, "no data"),
        ({"west": 31, "bounds_m": (100, -100, 500, 400)}, "no data"),
    ],
)
def test_what_is_not_known_counts_as_the_densest(tmp_path, changes, said):
    write_cover(tmp_path, east=31, **changes)
    scenario = covered(tmp_path, legend="nlcd", classes={41: 0.1})
    assert scenario.problem.cover.at([50, 300], 150) == pytest.approx([0.1, 1])
    assert f"of the area has {said}," in scenario.notes[0]


def test_tiles_are_joined(tmp_path):
    write_cover(tmp_path, 42, 0, (-100, -100, 100, 400))
    write_cover(tmp_path, 0, 31, (100, -100, 500, 400), "east.tif")
    scenario = covered(tmp_path, file=["cover.tif", "east.tif"], legend="nlcd")
    assert scenario.problem.cover.at([97.5, 102.5], 150) == pytest.approx([0.25, 1])
    assert not scenario.notes


def test_a_regions_factor_needs_no_raster_and_no_place_on_earth(tmp_path):
    wood, thicket = region(0, 200, cover=0.5), region(100, 150, cover=0.2)
    unweighted = {"type": "regions", "regions": [thicket], "weight": 0}
    prior = [unweighted, {"type": "regions", "regions": [wood, region(200, 400)]}]
    cover = load(tmp_path, prior=prior).problem.cover
    assert cover.at([50, 120, 300], 150) == pytest.approx([0.5, 0.2, 1])
    assert load(tmp_path).problem.cover is None


def test_a_regions_factor_replaces_the_rasters(tmp_path):
    write_cover(tmp_path, 42, 42)
    prior = [{"type": "regions", "regions": [region(0, 200, cover=0.8)]}]
    cover = covered(tmp_path, prior, legend="nlcd").problem.cover
    assert cover.at([50, 300], 150) == pytest.approx([0.8, 0.25])


def test_the_default_duration_allows_for_cover_even_where_nothing_is_seen(tmp_path):
    durations_s = []
    for factor in (1, 0.2, 0):
        prior = [{"type": "regions", "regions": [region(0, 200, cover=factor), region(200, 400)]}]
        scenario = load(tmp_path, prior=prior, time=None)
        durations_s.append(scenario.problem.duration_s)
        words = f"{describe(scenario)} {cautions_of(scenario)}".split()
        assert not {"inf", "nan"} & set(words)
    assert "never, under this cover" in describe(scenario)
    assert durations_s[0] * 1.5 < durations_s[1] < math.inf
    assert durations_s[2] <= durations_s[0]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"legend": "worldcover"}, "They fit legend: nlcd"),
        ({}, "needs a legend"),
        ({"legend": "corine"}, "choose from nlcd, worldcover"),
        ({"classes": {"forest": 0.3}}, "a whole number"),
        ({"classes": {42: 30}}, "at most 1"),
    ],
)
def test_what_cannot_be_used_says_why(tmp_path, keys, said):
    write_cover(tmp_path, 42, 31)
    assert said in refusal(tmp_path, area=ON_EARTH, cover={"file": "cover.tif"} | keys)
