"""What `check` and a run say of the ground."""

import re
from dataclasses import replace

import numpy as np
import pytest
from dem_files import load_over, on_map, write_tiff
from scenario_files import DRONE, ON_EARTH, load, with_sensor

from hedac_search_ros import simulate
from hedac_search_ros.cautions import Severity, cautions_of
from hedac_search_ros.scenario.description import describe

LONG = {"time": {"step": 1, "duration": 2000}}


def said(scenario, run=None):
    return "\n".join(map(str, cautions_of(scenario, run)))


def flying_at(*altitudes_m):
    return {
        "vehicles": [{"start": [50 + 30 * n, 50], "altitude": m} for n, m in enumerate(altitudes_m)]
    }


@pytest.fixture
def slope(tmp_path):
    write_tiff(tmp_path / "dem.tif", *on_map(lambda x_m, _: 1000 + x_m / 4))
    return tmp_path


def test_check_shows_the_ground_and_warns_only_of_what_a_dem_lacks(slope):
    types = {"drone": DRONE | {"climb_rate": 4, "descent_rate": 2.5}}
    scenario = load_over(slope, changes=LONG | {"vehicle_types": types})
    for words in ["1,001 to 1,099 m", "slope of 14°", "30 to 120 m", "4 m/s up and 2.5 down"]:
        assert words in describe(scenario)
    (caution,) = cautions_of(scenario)
    assert "trees, masts and wires. terrain.clearance, 30 m, must cover" in caution.text


def test_altitudes_are_held_against_the_band_and_the_law(slope):
    text = said(load_over(slope, changes=flying_at(20, 70, 130)))
    assert "30 to 120 m: uav1 at 20 m, uav3 at 130 m." in text
    assert "legal" not in text
    text = said(load_over(slope, changes=flying_at(70, 130), ceiling=150))
    assert "legal ceiling in many countries: uav2 at 130 m" in text
    assert "terrain.ceiling: 150 m is above 120 m" in text


def test_over_terrain_only_a_separation_keeps_vehicles_apart(slope):
    assert "ALERT: Collision risk" in said(load_over(slope, changes=flying_at(50, 100)))
    text = said(load_over(slope, changes=flying_at(50, 100) | {"safety": {"min_separation": 35}}))
    assert "Collision risk" not in text
    assert "uav1, uav2 start closer" in text


@pytest.mark.parametrize("band_m", [(30, 65), (70, 100), (10, 40)])
def test_stacking_stays_in_the_band(slope, band_m):
    fleet = {"vehicles": [{"start": [30 * n, 50]} for n in range(1, 9)]}
    problem = load_over(slope, changes=fleet, clearance=band_m[0], ceiling=band_m[1]).problem
    assert all(band_m[0] <= each.altitude_m <= band_m[1] for each in problem.vehicles)


def test_a_picture_too_wide_to_show_a_person_is_named(tmp_path):
    wide = with_sensor(type="camera", fov_deg=110, pod=0.7)
    text = said(load(tmp_path, area=ON_EARTH, vehicle_types=wide, **flying_at(80, 95)))
    assert "Too high to see a person from: uav2 at 95 m." in text


def test_a_cliff_is_reported_and_so_is_a_vehicle_that_it_keeps_down(tmp_path):
    write_tiff(tmp_path / "dem.tif", *on_map(lambda x_m, _: 500 + 300 * (x_m > 300), 10))
    fleet = {"vehicles": [{"start": [50, 50]}, {"start": [290, 150]}]}
    text = said(load_over(tmp_path, changes=fleet))
    assert "ALERT: terrain: uav2 will stay on the ground" in text
    assert "queue to land" not in text
    km2, per_cent = re.search(r"uav1 cannot fly over (\S+) km².* (\S+) % of the", text).groups()
    assert 0.003 < float(km2) < 0.03
    assert float(per_cent) / 100 == pytest.approx(float(km2) / 0.12, abs=0.02)


@pytest.mark.parametrize(
    ("height_m", "severity"),
    [(60, None), (12, Severity.ALERT), (-3, Severity.FAILURE), (140, Severity.ALERT)],
)
def test_a_run_that_leaves_the_band_says_so(slope, height_m, severity):
    run = simulate(load_over(slope))
    z_m = np.array(run.z_m)
    z_m[10, 0] = 1000 + run.position_m[10, 0, 0] / 4 + height_m
    cautions = cautions_of(run.scenario, replace(run, z_m=z_m))
    of_band = [each for each in cautions if "above the DEM" in each.text]
    assert [each.severity for each in of_band] == [severity] * bool(severity)
    assert all(f"to {height_m} m" in each.text for each in of_band)
