import json
import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
import shapely
from builders import make_problem, make_vehicle
from earth_builders import ORIGIN, on_map_m, run_along, write_earth_files
from hills import camera_drone, cone, terrain_of
from pymavlink import mavwp
from ray_casting import bilinear, camera_coverage
from scipy.spatial.distance import cdist

from hedac_search_ros.benchmarks.mission_faults import mission_faults, text_faults
from hedac_search_ros.benchmarks.rough_ground import rough_scenario
from hedac_search_ros.cautions import Severity, cautions_of
from hedac_search_ros.export.mission_files import plan_text
from hedac_search_ros.missions.from_run import plan_missions
from hedac_search_ros.scenario.mission_settings import MissionSettings
from hedac_search_ros.scenario.searched.own_lines import track_of
from hedac_search_ros.search.fleet.state import Duty

FIELD = {"size_m": (1000, 1000), "cell_m": 20}
PLANE = {"airframe": "fixed_wing", "speed_mps": 15.0, "turn_radius_m": 30.0, "altitude_m": 70.0}
ACROSS = [(100, 500), (900, 500)]


def flat(x_m, y_m):
    return 500.0


def ridge(x_m, y_m):
    """200 m high, with straight sides of 1 in 2, and its crest at x = 500."""
    return 500 + np.maximum(200 - np.abs(x_m - 500) / 2, 0)


def run_over(z_at, corners_m=ACROSS, scenario=None, **vehicle):
    terrain = terrain_of(z_at, 1000)
    vehicle = {"altitude_m": 70.0} | vehicle
    return run_along(corners_m, vehicle=vehicle, scenario=scenario, terrain=terrain, **FIELD)


def fleet_run(problem, tracks_m):
    """Each vehicle flew through its own corners."""
    shares = np.linspace(0, 1, 300)
    points = [shapely.LineString(each).interpolate(shares, normalized=True) for each in tracks_m]
    run = run_along(ACROSS)
    return replace(
        run,
        scenario=replace(run.scenario, problem=problem),
        time_s=300 * shares,
        undetected=np.ones(300),
        position_m=np.stack([shapely.get_coordinates(each) for each in points], axis=1),
        duty=np.full((300, len(points)), Duty.SEARCHING),
        coverage=np.zeros(problem.grid.shape),
    )


def said(run, missions, words):
    return [each for each in cautions_of(run.scenario, missions=missions) if words in each.text]


def every_metre(sortie):
    line = shapely.LineString(sortie.profile.in_band_m)
    return shapely.get_coordinates(line.interpolate(np.arange(0, line.length)), include_z=True)


@pytest.mark.parametrize("seed", [2, 5, 9, 22, 35, 39])
def test_any_track_over_rough_ground_keeps_the_band_and_the_climb_limits(seed):
    """The tracks are scribbles that heed neither the area nor the cliffs."""
    problem, rng = rough_scenario(seed).problem, np.random.default_rng(seed)
    vehicles = tuple(replace(each, endurance_s=math.inf) for each in problem.vehicles[:2])
    sides_m = problem.grid.width_m, problem.grid.height_m
    tracks_m = [[each.start_m, *rng.uniform(0, sides_m, (4, 2))] for each in vehicles]
    run = fleet_run(replace(problem, vehicles=vehicles), tracks_m)
    missions = plan_missions(run)
    assert missions.sorties
    assert mission_faults(run, missions, bilinear(problem.terrain.ground)) == []


@pytest.mark.parametrize(
    ("command", "parameter", "change", "fault"),
    [
        (16, 6, -80, "is too near the ground"),
        (16, 6, 80, "is over its ceiling"),
        (178, 1, 5, "climbs too fast"),
        (178, 1, 5, "sinks too fast"),
        (21, 5, 0.003, "is too near the ground"),
    ],
)
def test_the_judge_of_missions_sees_each_fault(command, parameter, change, fault):
    run = run_over(ridge)
    (sortie,) = plan_missions(run).sorties
    plan = json.loads(plan_text(sortie, ORIGIN))
    for item in plan["mission"]["items"]:
        item["params"][parameter] += change * (item["command"] == command)
    assert any(
        fault in each for each in text_faults(json.dumps(plan), run.scenario, sortie.vehicle)
    )


def test_flat_terrain_needs_no_more_waypoints_than_level_ground():
    corners_m = [(100, 100), (900, 100), (900, 900)]
    (sortie,) = plan_missions(run_over(flat, corners_m)).sorties
    (level,) = plan_missions(run_along(corners_m, vehicle={"altitude_m": 70.0}, **FIELD)).sorties
    assert sortie.path_m == pytest.approx(level.path_m)
    assert sortie.profile.above_takeoff_m.tolist() == [70] * 4
    assert (sortie.duration_s, sortie.waypoint_count) == (level.duration_s, level.waypoint_count)
    assert sortie.hidden_share == 0
    assert not sortie.safe_return.passes_ceiling


def test_a_ridge_takes_one_waypoint_each_way_and_any_reader_finds_it_in_the_band(tmp_path):
    run = run_over(ridge)
    (sortie,) = write_earth_files(run, tmp_path).sorties
    loader = mavwp.MAVWPLoader()
    loader.load(str(tmp_path / sortie.wpl_file))
    home, *items = loader.wpoints
    assert home.z == 500
    assert [item.command for item in items if item.command != 178] == [22, 16, 16, 16, 16, 21]
    placed = [item for item in items if item.command in (22, 16)]
    assert {item.frame for item in placed} == {3}
    x_m = on_map_m([(item.x, item.y) for item in placed])[:, 0]
    z_m = 500 + np.array([item.z for item in placed])
    share = np.linspace(0, 1, 500)[:, None]
    above_m = z_m[:-1] + share * np.diff(z_m) - ridge(x_m[:-1] + share * np.diff(x_m), 0)
    assert 40 < above_m.min() < above_m.max() < 120
    assert on_map_m([(items[-1].x, items[-1].y)])[0] == pytest.approx(ACROSS[0], abs=0.02)
    briefing = " ".join((tmp_path / "missions/README.txt").read_text().split())
    for text in (briefing, (tmp_path / "search.kml").read_text()):
        assert f"safe return altitude {sortie.safe_return.above_takeoff_m:g} m" in text
        assert f"hides {sortie.hidden_text}" in text
    assert "do not follow the terrain" not in briefing


@pytest.mark.parametrize("z_at", [flat, ridge, lambda x_m, y_m: 500 - x_m / 4])
def test_a_sortie_that_comes_back_on_a_map_is_not_taken_for_a_flown_track(z_at):
    (sortie,) = plan_missions(run_over(z_at)).sorties
    line = SimpleNamespace(name="", description=sortie.summary, shape=shapely.LineString(ACROSS))
    assert track_of(line, 20.0).is_mission


def test_slopes_cost_time_and_endurance():
    (sortie,) = plan_missions(run_over(ridge)).sorties
    rises_m = np.diff(sortie.profile.line_m[:, 2])
    assert sortie.duration_s > rises_m.clip(min=0).sum() * (1 / 3 + 1 / 1.5) > 300
    # Time enough, but nothing for the work of climbing.
    (short,) = plan_missions(run_over(ridge, endurance_s=(sortie.duration_s + 1) / 0.9)).sorties
    assert short.length_m < 0.98 * sortie.length_m


def test_heights_and_speeds_count_toward_the_limit_on_items():
    lanes = [(x, y) for y in range(100, 901, 200) for x in ((100, 900), (900, 100))[y // 200 % 2]]
    run = run_over(cone, lanes, {"missions": MissionSettings(max_waypoints=16)})
    missions = plan_missions(run)
    for sortie in missions.sorties:
        items = json.loads(plan_text(sortie, ORIGIN))["mission"]["items"]
        assert len(items) == sortie.waypoint_count <= 16
    assert missions.sorties
    assert mission_faults(run, missions) == []


def test_the_safe_return_clears_a_peak_that_the_sortie_only_goes_round():
    def peak(x_m, y_m):
        return 500 + np.maximum(150 - np.hypot(x_m - 500, y_m - 500) / 2, 0)

    run = run_over(peak, [(100, 100), (900, 100), (900, 900), (100, 900)])
    missions = plan_missions(run)
    (sortie,) = missions.sorties
    assert sortie.above_takeoff_m == 70
    assert 150 + 40 < sortie.safe_return.above_takeoff_m < 150 + 40 + 15
    assert sortie.safe_return.most_above_ground_m == sortie.safe_return.above_takeoff_m
    assert said(run, missions, "over the ceiling of 120 m")


def test_the_radio_is_hidden_where_the_crest_cuts_its_line():
    run = run_over(ridge)
    missions = plan_missions(run)
    (sortie,) = missions.sorties
    x_m, _, z_m = every_metre(sortie).T
    is_hidden = (x_m > 500) & ((z_m - 502) * 400 < 198 * (x_m - 100))
    assert sortie.hidden_share == pytest.approx(is_hidden.mean(), abs=0.01)
    assert 0.3 < sortie.hidden_share < 0.5
    assert said(run, missions, f"the ground hides {sortie.hidden_text} of uav-sortie-1")


def test_the_exported_probability_is_what_ray_casting_sees_from_the_legs():
    problem = make_problem(
        [camera_drone()], size_m=(600, 600), cell_m=10, terrain=terrain_of(cone, 600)
    )
    missions = plan_missions(fleet_run(problem, [[(200, 200), (520, 430), (150, 480)]]))
    x_m, y_m = (each.ravel() for each in np.meshgrid(problem.grid.x_m, problem.grid.y_m))
    track_m = missions.sorties[0].profile.waypoints_m
    ground = bilinear(problem.terrain.ground)
    coverage = camera_coverage(ground, track_m, x_m, y_m, (60, 45), 0.7, 70.0, stride_m=4)
    assert missions.pod == pytest.approx(np.mean(1 - np.exp(-coverage)), rel=0.03)


def crossing_run(terrain):
    tracks_m = [[(100, 300), (900, 700)], [(100, 700), (900, 300)], [(300, 100), (700, 900)]]
    vehicles = [make_vehicle(name, each[0]) for name, each in zip("abc", tracks_m, strict=True)]
    return fleet_run(make_problem(vehicles, terrain=terrain, **FIELD), tracks_m)


@pytest.mark.parametrize("z_at", [flat, lambda x_m, y_m: 500 + 0.2 * x_m])
def test_missions_that_cross_do_so_at_different_heights(z_at):
    run = crossing_run(terrain_of(z_at, 1000))
    missions = plan_missions(run)
    a_m, b_m, c_m = map(every_metre, missions.sorties)
    for one_m, other_m in ((a_m, b_m), (a_m, c_m), (b_m, c_m)):
        is_near = cdist(one_m[:, :2], other_m[:, :2]) < 10
        assert cdist(one_m[:, 2:], other_m[:, 2:])[is_near].min() >= 10
    assert said(run, missions, "at least 10 m lies between them")
    assert not said(run, missions, "these missions meet")
    assert mission_faults(run, missions) == []


def test_a_band_too_thin_to_pass_in_is_an_alert():
    run = crossing_run(replace(terrain_of(flat, 1000), clearance_m=44, ceiling_m=56))
    missions = plan_missions(run)
    (alert,) = said(run, missions, "these missions meet")
    assert alert.severity is Severity.ALERT
    assert "a and b at 2 places" in alert.text
    assert not said(run, missions, "lies between them")


def test_a_fixed_wing_keeps_off_a_mountain_and_lands_away_from_it():
    def mountain(x_m, y_m):
        return 500 + np.maximum(x_m - 650, 0)

    run = run_over(mountain, [(400, 500), (950, 500), (400, 800)], heading_rad=math.pi, **PLANE)
    missions = plan_missions(run)
    (sortie,) = missions.sorties
    assert 500 < sortie.path_m[:, 0].max() < 700
    assert mission_faults(run, missions, np.vectorize(mountain)) == []


@pytest.mark.parametrize(
    ("z_at", "vehicle", "cause"),
    [
        (lambda x_m, y_m: 0.15 * np.hypot(x_m - 100, y_m - 500), PLANE, "a straight line to take"),
        (lambda x_m, y_m: 0.8 * x_m, PLANE, "round its start is too steep"),
        (lambda x_m, y_m: 200.0 * (x_m > 100), {}, "round its start is too steep"),
    ],
)
def test_ground_that_allows_no_mission_is_named(z_at, vehicle, cause):
    run = run_over(z_at, **vehicle)
    missions = plan_missions(run)
    assert not missions.sorties
    assert said(run, missions, cause)


def test_heights_below_the_pad_are_negative_and_never_zero():
    """ArduCopter takes zero for "as high as now"."""
    run = run_over(lambda x_m, y_m: 500 - 72 * (x_m - 100) / 800, altitude_m=72.0)
    heights_m = plan_missions(run).sorties[0].profile.above_takeoff_m
    assert 0 < np.abs(heights_m).min() < 0.1
    run = run_over(lambda x_m, y_m: 500 - x_m / 4)
    assert said(run, plan_missions(run), "below the take-off point")
