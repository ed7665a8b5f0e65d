import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from builders import make_problem, make_vehicle
from earth_builders import earth_run, run_along

from hedac_search_ros.cautions import cautions_of
from hedac_search_ros.missions import from_run
from hedac_search_ros.missions.clearance import CLEARANCE_M
from hedac_search_ros.missions.geofence import MOST_VERTICES, plan_geofence
from hedac_search_ros.missions.thinning import thin
from hedac_search_ros.scenario.mission_settings import MissionSettings
from hedac_search_ros.scenario.model import Region
from hedac_search_ros.search.fleet.altitudes import with_stacked_altitudes
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.sensing.camera import CameraSensor
from hedac_search_ros.search.sensing.sensors import DiscSensor

EVERYWHERE = shapely.box(-1e5, -1e5, 1e5, 1e5)
LANES = [(x, y) for y in range(50, 1000, 100) for x in ((50, 950) if y % 200 == 50 else (950, 50))]
FIELD = {"size_m": (1000, 1000), "cell_m": 10}
PLANE = {"airframe": "fixed_wing", "speed_mps": 15.0, "turn_radius_m": 30.0}


SCENARIOS = {}


def plan_missions(run):
    missions = from_run.plan_missions(run)
    SCENARIOS[missions] = run.scenario
    return missions


def said(missions, words):
    return any(words in each.text for each in cautions_of(SCENARIOS[missions], missions=missions))


def ragged_disc(rng, centre_m, radius_m, corners):
    angles = np.linspace(0, math.tau, corners, endpoint=False)
    radii_m = radius_m * rng.uniform(0.6, 1, corners)
    return shapely.Polygon(centre_m + (radii_m * [np.cos(angles), np.sin(angles)]).T)


def fenced(geofence):
    return geofence.inclusion - shapely.union_all([shapely.Polygon(), *geofence.exclusions])


def vertex_count(geofence):
    return sum(len(p.exterior.coords) - 1 for p in (geofence.inclusion, *geofence.exclusions))


@pytest.mark.parametrize("seed", range(16))
def test_any_track_becomes_sorties_that_keep_every_limit(seed):
    """The track is a scribble that heeds neither the area nor the zones."""
    rng = np.random.default_rng(seed)
    area = ragged_disc(rng, (1000, 1000), 1000, rng.integers(5, 40))
    zones = [ragged_disc(rng, rng.uniform(300, 1700, 2), 120, 12) for _ in range(rng.integers(5))]
    home_m = (1000.0, 1000.0)
    no_fly = shapely.union_all([shapely.Polygon(), *zones]) - shapely.Point(home_m).buffer(50)
    most_items, endurance_s = rng.choice([14, 30, 500]), rng.choice([500, 900, math.inf])
    run = run_along(
        [home_m, *rng.uniform(0, 2000, (12, 2))],
        vehicle={"endurance_s": endurance_s},
        scenario={"missions": MissionSettings(max_waypoints=most_items)},
        area=area,
        no_fly=no_fly,
        cell_m=40,
    )
    sorties = plan_missions(run).sorties
    assert sorties
    for sortie in sorties:
        line = shapely.LineString(sortie.path_m)
        assert (area - no_fly).buffer(-0.98 * CLEARANCE_M).covers(line)
        assert tuple(sortie.path_m[0]) == tuple(sortie.path_m[-1]) == home_m
        assert sortie.waypoint_count <= most_items
        at_least_s = line.length / 10 + 50 / 3 + 50 / 1.5
        assert at_least_s < sortie.duration_s <= 0.95 * endurance_s
        assert vertex_count(sortie.geofence) <= MOST_VERTICES
        assert fenced(sortie.geofence).buffer(-3.5).covers(line)
        assert (area - no_fly).buffer(sortie.geofence.slack_m + 26).covers(fenced(sortie.geofence))


def test_lanes_keep_their_corners_and_nothing_else():
    (sortie,) = plan_missions(run_along(LANES, **FIELD)).sorties
    assert sortie.path_m == pytest.approx(np.array([*LANES, LANES[0]]))


@pytest.mark.parametrize("seed", range(5))
def test_thinning_stays_within_its_tolerance(seed):
    heading_rad = np.cumsum(np.random.default_rng(seed).normal(0, 0.3, 600))
    path_m = 5 * np.cumsum([np.cos(heading_rad), np.sin(heading_rad)], axis=1).T
    thinned_m = thin(path_m, EVERYWHERE, 4.0, 600)
    assert len(thinned_m) < 150
    assert shapely.distance(shapely.LineString(thinned_m), shapely.points(path_m)).max() <= 4.0
    assert 15 <= len(thin(path_m, EVERYWHERE, 4.0, 20)) <= 20


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("most", [6, 12, 28])
def test_thinning_uses_most_of_the_points_that_it_may(seed, most):
    corners_m = np.random.default_rng(seed).uniform(0, 2000, (40, 2))
    loop_m = np.vstack([(1000, 1000), corners_m, (1000, 1000)])
    assert most / 2 < len(thin(loop_m, EVERYWHERE, 1.0, most)) <= most


def test_thinning_keeps_a_second_pass_over_the_same_ground():
    there_and_back_m = np.array([[0, 0], [300, 0], [100, 1], [400, 1]], dtype=float)
    assert len(thin(there_and_back_m, EVERYWHERE, 5.0, 100)) == 4


def test_sorties_share_out_the_whole_track():
    missions = plan_missions(run_along(LANES, vehicle={"endurance_s": 591}, **FIELD))
    assert [sortie.number for sortie in missions.sorties] == [1, 2, 3, 4]
    flown = shapely.MultiLineString([sortie.path_m for sortie in missions.sorties])
    assert flown.buffer(1).covers(shapely.LineString(LANES))
    assert said(missions, "more sorties for uav")
    assert (np.diff([0, *missions.pod_by_round]) > 0.02).all()
    assert missions.pod_by_round[-1] == pytest.approx(missions.pod)


@pytest.mark.parametrize(("duration_s", "is_late"), [(1800.0, True), (3600.0, False)])
def test_sorties_that_outlast_the_time_at_hand_are_timed(duration_s, is_late):
    vehicle = {"endurance_s": 591, "turnaround_s": 300, "start_time_s": 120}
    missions = plan_missions(run_along(LANES, vehicle=vehicle, duration_s=duration_s, **FIELD))
    end_s = 120 + sum(sortie.duration_s for sortie in missions.sorties) + 3 * 300
    assert said(missions, f"end after up to {end_s / 60:.0f} min") == is_late


def test_track_beyond_reach_is_left_out_and_reported():
    far = {"size_m": (6000, 200), "cell_m": 20}
    missions = plan_missions(run_along([(50, 99), (5950, 99)], vehicle={"endurance_s": 500}, **far))
    (sortie,) = missions.sorties
    assert 1500 < sortie.path_m[:, 0].max() < 2100
    assert said(missions, "km of the run's tracks is in no mission")


def test_a_run_that_changes_batteries_gives_a_sortie_for_each_flight():
    vehicle = make_vehicle(endurance_s=240, turnaround_s=20)
    run = earth_run(make_problem([vehicle], cell_m=10, step_s=1, duration_s=450))
    assert (np.diff((run.duty[:, 0] == Duty.SEARCHING).astype(int)) == 1).sum() >= 1
    sorties = plan_missions(run).sorties
    assert len(sorties) >= 2
    assert max(sortie.duration_s for sortie in sorties) <= 0.95 * 240


def test_the_probability_of_detection_is_that_of_the_exported_legs():
    """Out and back along one line, so a target in the 60 m swath has two chances of 70 %."""
    camera = replace(a_camera(), altitude_m=30.0)
    strip = Region("strip", shapely.box(200, 470, 800, 530), 0.036)
    aside = Region("aside", shapely.box(0, 0, 1000, 300), 0.3)
    run = run_along(
        [(100, 500), (900, 500)],
        vehicle={"sensor": camera, "altitude_m": 30.0, "altitude_is_default": False},
        scenario={"regions": (strip, aside)},
        **FIELD,
    )
    missions = plan_missions(run)
    assert missions.pod == pytest.approx(0.91 * 800 * 60 / 1e6, rel=0.03)
    assert [region.pod for region in missions.regions] == pytest.approx([0.91, 0], abs=1e-3)
    assert missions.simulated_pod == pytest.approx(0)

    problem = replace(run.scenario.problem, searched=np.ones(run.coverage.shape))
    again = plan_missions(replace(run, scenario=replace(run.scenario, problem=problem)))
    assert again.pod == pytest.approx(missions.pod, rel=1e-3)


def a_camera():
    """Its swath is twice its altitude."""
    return CameraSensor(
        across_rad=math.pi / 2,
        along_rad=1.0,
        tilt_rad=0.0,
        altitude_m=50.0,
        speed_mps=10.0,
        detection_probability=0.7,
    )


def test_hard_thinning_is_reported_with_what_it_costs():
    run = earth_run(make_problem(cell_m=10, step_s=1, duration_s=300))
    fine = plan_missions(run)
    few = replace(run.scenario, missions=MissionSettings(max_waypoints=10))
    coarse = plan_missions(replace(run, scenario=few))
    assert fine.simulated_pod == pytest.approx(1 - run.undetected[-1])
    assert fine.pod == pytest.approx(fine.simulated_pod, rel=0.08)
    assert coarse.pod < 0.8 * fine.pod
    assert said(coarse, "The missions detect")
    assert not said(fine, "The missions detect")


def fleet_missions(*vehicles):
    return plan_missions(earth_run(make_problem(vehicles, cell_m=10, duration_s=10)))


def test_missions_keep_the_altitudes_and_cameras_of_the_search():
    vehicles = [make_vehicle(name, sensor=a_camera()) for name in "abc"]
    missions = fleet_missions(*with_stacked_altitudes(vehicles, 10))
    assert [sortie.above_takeoff_m for sortie in missions.sorties] == [50, 60, 70]
    swaths_m = [sortie.vehicle.sensor.swath_m for sortie in missions.sorties]
    assert swaths_m == pytest.approx([100, 120, 140])
    assert said(missions, "keep apart only by altitude")
    assert said(missions, "One take-off point serves a, b, c")
    assert not said(missions, "Collision")


def test_stated_altitudes_stay_and_a_clash_is_named():
    stated = {"altitude_m": 130.0, "altitude_is_default": False}
    missions = fleet_missions(
        make_vehicle("a", **stated), make_vehicle("{b}", (99.0, 99.0), speed_mps=14.0, **stated)
    )
    assert [sortie.above_takeoff_m for sortie in missions.sorties] == [130, 130]
    assert said(missions, "Collision risk: less than 10 m of altitude lies between a at 130 m, {b}")
    assert said(missions, "Above 120 m")
    assert said(missions, "12 m/s: {b} 14 m/s")


def test_a_start_outside_gets_a_lane_round_the_zones():
    zone = shapely.box(-150, 400, -50, 600)
    run = run_along([(50, 500), (900, 500)], vehicle={"start_m": (-300, 500)}, no_fly=zone, **FIELD)
    missions = plan_missions(run)
    (sortie,) = missions.sorties
    line = shapely.LineString(sortie.path_m)
    assert line.distance(zone) >= CLEARANCE_M
    assert fenced(sortie.geofence).buffer(-4).covers(line)
    assert fenced(sortie.geofence).covers(shapely.Point(-300, 500).buffer(20))
    assert fenced(sortie.geofence).intersection(zone).area < 1
    assert said(missions, "partly outside the area")


@pytest.mark.parametrize(("east_m", "crosses"), [(300, False), (900, True)])
def test_the_pilot_is_told_of_legs_between_the_areas_pieces(east_m, crosses):
    area = shapely.box(0, 0, 400, 400) | shapely.box(600, 0, 1000, 400)
    missions = plan_missions(run_along([(100, 200), (east_m, 200)], area=area, cell_m=20))
    assert said(missions, "between the area's pieces") == crosses


def test_a_narrow_neck_is_used_with_a_warning():
    area = shapely.box(0, 0, 1000, 400) - shapely.box(450, 13, 550, 400)
    missions = plan_missions(run_along([(100, 200), (900, 200)], area=area, cell_m=20))
    assert area.buffer(-2).covers(shapely.LineString(missions.sorties[0].path_m))
    assert missions.sorties[0].path_m[:, 0].max() == pytest.approx(900)
    assert said(missions, "narrow places")


def test_a_fixed_wing_takes_off_and_lands_clear_of_zones():
    ahead, behind = shapely.box(1150, 950, 1250, 1050), shapely.box(750, 950, 850, 1050)
    corners_m = [(1000, 1000), (1000, 1990), (1990, 1990), (1990, 10)]
    run = run_along(corners_m, vehicle=PLANE, size_m=(2000, 2000), cell_m=40, no_fly=ahead | behind)
    (sortie,) = plan_missions(run).sorties
    flyable = run.scenario.problem.airspace.flyable
    assert flyable.covers(shapely.LineString(sortie.path_m))
    assert flyable.covers(shapely.LineString(sortie.level_path_m).buffer(2 * 30))
    assert fenced(sortie.geofence).covers(shapely.Point(sortie.path_m[-2]).buffer(50 + 2 * 30))


@pytest.mark.parametrize(
    ("vehicle", "problem", "cause"),
    [
        ({"endurance_s": 60}, {}, "its endurance"),
        ({}, {"no_fly": shapely.box(40, 40, 60, 60)}, "it starts in a no-fly zone"),
        ({}, {"area": shapely.box(0, 0, 1000, 6), "cell_m": 5}, "too narrow"),
        (
            PLANE,
            {"no_fly": shapely.Point(50, 50).buffer(150).exterior.buffer(10)},
            "needs a straight",
        ),
    ],
)
def test_a_vehicle_with_no_mission_is_told_why(vehicle, problem, cause):
    missions = plan_missions(run_along(LANES[:3], vehicle=vehicle, **FIELD | problem))
    assert not missions.sorties
    assert missions.pod == 0
    assert said(missions, "There is no mission for uav")
    assert said(missions, cause)


def test_a_vehicle_that_never_flew_has_no_mission():
    missions = fleet_missions(make_vehicle("a"), make_vehicle("late", start_time_s=1e4))
    assert [sortie.vehicle.name for sortie in missions.sorties] == ["a"]
    assert said(missions, "late: it did not search")


def test_a_simple_geofence_is_exact_and_a_detailed_one_errs_on_the_safe_side():
    line = shapely.LineString([(100, 100), (200, 100)])
    simple = shapely.box(0, 0, 900, 900) - shapely.box(400, 400, 500, 500)
    assert fenced(plan_geofence(simple, line, 4)).equals(simple)
    detailed = shapely.Point(0, 0).buffer(2000, 200) - shapely.Point(900, 0).buffer(300, 200)
    geofence = plan_geofence(detailed, line, 4)
    assert detailed.buffer(0.1).covers(fenced(geofence))
    assert fenced(geofence).area > 0.95 * detailed.area


def test_zones_that_the_geofence_cannot_hold_are_reported():
    zones = [shapely.Point(x, y).buffer(15) for x in range(100, 999, 160) for y in (300, 500, 700)]
    tiny = {"sensor": DiscSensor(5.0, 1.0)}
    run = run_along(LANES, vehicle=tiny, no_fly=shapely.union_all(zones), **FIELD)
    missions = plan_missions(run)
    assert vertex_count(missions.sorties[0].geofence) <= MOST_VERTICES
    assert said(missions, "lacks 8 of the zones")
