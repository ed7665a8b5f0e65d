"""Vehicles get home in time, inside the airspace and apart, with or without the coordinator."""

import cmath
import math
import os

import numpy as np
import pytest
import shapely
from airfield import TICKS_PER_S, Airfield, plane, quad

from hedac_search_ros.flight.intent import SILENT_S
from hedac_search_ros.flight.sortie import BATTERY_RESERVE
from hedac_search_ros.search.safety.escape import Escape
from hedac_search_ros.search.sortie_scheduler import Stage
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.routes import Routes, widest_route

WALL = shapely.box(0, 180, 280, 200)
FLEETS = int(os.environ.get("HEDAC_FLEETS", "4"))


@pytest.mark.parametrize("lag_s", [0.6, 2.0])
def test_a_silent_coordinator_means_hold_and_then_home_round_the_zone(lag_s):
    field = Airfield(no_fly=WALL)
    uav = field.fleet[0]
    uav.model.lag_s = lag_s
    field.until_all("searching")
    uav.model.position_m, field.stage = 60 + 300j, None
    carried = len(uav.track)
    field.until_all("holding", 2)
    field.wait(SILENT_S - 3)
    assert uav.phase == "holding"
    assert abs(uav.model.velocity_mps) < 0.5
    field.until_all("landing")
    way = np.array(uav.track[carried:])
    assert field.problem.airspace.flyable.buffer(-5).contains(shapely.LineString(way[:, :2]))
    assert way[:, 2] == pytest.approx(15, abs=2)
    field.until_all("preflight")
    assert uav.from_home_m < 3


@pytest.mark.parametrize("phase", ["holding", "returning"])
def test_a_coordinator_that_comes_back_takes_up_the_search(phase):
    field = Airfield()
    field.wait(40)
    field.stage = None
    field.until_all(phase)
    field.stage = Stage.RUNNING
    field.until_all("searching", 2)


def test_with_no_way_home_it_holds_and_says_so():
    field = Airfield(no_fly=shapely.box(0, 180, 400, 200))
    uav = field.fleet[0]
    field.until_all("searching")
    uav.model.position_m, field.stage = 60 + 300j, None
    field.wait(40)
    assert "no way home" in uav.flight.status.reason
    assert abs(uav.model.position_m - (60 + 300j)) < 25


# 4 has a circle outside the fence to choose, and 21 a route that bends inside its circle.
@pytest.mark.parametrize("seed", sorted({4, 21, *range(FLEETS)}))
def test_a_fixed_wing_left_by_an_edge_circles_and_returns_inside_the_airspace(seed):
    zone = shapely.box(0, 398, 450, 402)
    field = Airfield(plane(), size_m=(800, 800), cell_m=80.0, no_fly=zone, simulated=True)
    uav, flyable = field.fleet[0], field.problem.airspace.flyable
    field.until_all("searching")

    # Anywhere on a circle that the guard would only just allow.
    rng, escape = np.random.default_rng(seed), Escape.of(field.problem, uav.vehicle)
    centre = flyable.buffer(-escape.radius_m).boundary.interpolate(rng.random(), normalized=True)
    outward = cmath.rect(1, rng.uniform(0, math.tau))
    uav.model.velocity_mps = 14j * rng.choice([1, -1]) * outward
    uav.model.heading_rad = cmath.phase(uav.model.velocity_mps)
    lead_m = complex(centre.x, centre.y) + escape.circle_m * outward
    uav.model.position_m = lead_m - field.problem.safety.response_s * uav.model.velocity_mps
    carried = len(uav.track)
    field.wait(0.5)
    field.stage = None
    field.until_all("landing")
    assert flyable.contains(shapely.LineString(uav.track[carried:]))
    assert uav.from_home_m < 200


@pytest.mark.parametrize("stage", [Stage.ENDING, None])
def test_vehicles_from_one_launch_site_climb_and_land_in_turn(stage):
    vehicles = [
        quad(f"uav{n}", (100.0 + 8 * n, 100.0), 15.0 + 10 * level)
        for n, level in enumerate([1, 2, 0])
    ]
    field = Airfield(*vehicles, cell_m=20.0)
    field.until_all("searching")
    field.stage = stage
    field.until_all("preflight", 400)
    assert field.least_separation_m() >= field.problem.safety.min_separation_m
    assert max(uav.from_home_m for uav in field.fleet) < 2
    assert stage or any(uav.said("is below it") for uav in field.fleet)


def test_a_returning_vehicle_gives_way_to_one_that_descends_across_its_path():
    field = Airfield(quad("low", (50.0, 200.0)), quad("high", (150.0, 200.0), 45.0), cell_m=20.0)
    low, high = field.fleet
    field.until_all("searching")
    field.stage = None
    low.model.position_m, high.model.position_m = 360 + 200j, 150 + 200j
    field.until_all("preflight")
    assert low.said("giving way to high")
    assert field.least_separation_m() >= field.problem.safety.min_separation_m


def test_it_does_not_stop_under_one_that_comes_down_on_it():
    field = Airfield(quad("low", (50.0, 200.0)), quad("high", (300.0, 200.0), 45.0), cell_m=20.0)
    low, high = field.fleet
    field.until_all("searching")
    field.stage = None
    low.model.position_m, high.model.position_m = 300 + 200j, 300 + 300j
    field.wait(SILENT_S)
    high.model.position_m, high.model.failsafe_mode = low.model.position_m, "AUTO.LAND"
    field.until_all("preflight")
    assert field.least_separation_m() >= field.problem.safety.min_separation_m


def test_two_that_near_one_site_from_opposite_sides_do_not_land_at_once():
    field = Airfield(quad("low", (204.0, 200.0)), quad("high", (196.0, 200.0), 25.0), cell_m=20.0)
    field.until_all("searching")
    field.stage = Stage.ENDING
    for uav, east in zip(field.fleet, (1, -1), strict=True):
        uav.model.position_m, uav.model.velocity_mps = 200 + 200j - 55 * east, 0j
    field.fleet[0].model.top_speed_mps = 3.0  # a head wind
    field.until_all("preflight")
    assert field.least_separation_m() >= field.problem.safety.min_separation_m


@pytest.mark.parametrize("seed", range(FLEETS))
def test_a_random_fleet_gets_down_whenever_the_search_ends_or_the_coordinator_dies(seed):
    rng = np.random.default_rng(seed)
    site_m, spread_m = rng.uniform(60, 340, 2), rng.choice([8, 40])
    starts_m = site_m + spread_m * np.array([[0, 0], [1, 0], [0, -1]])
    corners_m = rng.uniform(0, 350, (3, 2))
    boxes = shapely.box(*corners_m.T, *(corners_m + rng.uniform(5, 80, (3, 2))).T)
    zones = shapely.union_all(boxes[shapely.distance(boxes, shapely.MultiPoint(starts_m)) > 30])
    vehicles = [
        quad(f"uav{level}", tuple(start_m), 15.0 + 10 * level, speed_mps=rng.uniform(6, 12))
        for level, start_m in zip(rng.permutation(3), starts_m, strict=True)
    ]
    field = Airfield(*vehicles, cell_m=20.0, no_fly=zones)
    for uav in field.fleet:
        uav.model.lag_s = rng.uniform(0.4, 1.0)
    field.wait(rng.uniform(10, 90))
    field.stage = Stage.ENDING
    field.wait(rng.choice([0, rng.uniform(5, 60), 0, 100]))
    field.stage = None if seed % 4 else Stage.ENDING
    field.until(lambda: not any(uav.model.armed for uav in field.fleet), 500)
    assert field.least_separation_m() >= field.problem.safety.min_separation_m
    for uav in field.fleet:
        assert field.problem.airspace.flyable.contains(shapely.MultiPoint(uav.path.coords))
        assert uav.from_home_m < 3


def test_it_lands_where_it_took_off_even_if_that_is_not_its_start():
    field = Airfield()
    uav = field.fleet[0]
    uav.model.position_m = 300 + 300j
    field.wait(40)
    field.stage = Stage.ENDING
    field.until_all("preflight")
    assert abs(uav.model.position_m - (300 + 300j)) < 2


FAST = quad(start_m=(150.0, 150.0), altitude_m=20.0, speed_mps=12.0, turn_radius_m=25.0)


@pytest.mark.parametrize(
    ("vehicle", "side_m", "lasts_s"),
    [(quad(), 1000, 300), (quad(), 300, 288), (FAST, 300, 204), (FAST, 300, 228), (FAST, 300, 288)],
)
def test_a_draining_battery_brings_it_home_with_the_reserve_left(vehicle, side_m, lasts_s):
    field = Airfield(vehicle, size_m=(side_m, side_m), cell_m=side_m / 15)
    uav = field.fleet[0]
    uav.model.drain_per_s = 1 / lasts_s
    field.until(lambda: uav.said("it has disarmed"), 400)
    assert uav.said("its battery is at")
    assert BATTERY_RESERVE <= uav.model.battery < BATTERY_RESERVE + 0.15
    assert uav.from_home_m < 2


def test_it_is_down_within_its_endurance_and_a_simulated_one_goes_up_again():
    field = Airfield(quad(endurance_s=120.0, turnaround_s=20.0), simulated=True, cell_m=20.0)
    uav = field.fleet[0]
    times_s = []
    for armed in (True, False, True):
        field.until(lambda armed=armed: uav.model.armed == armed)
        times_s.append(field.now_s)
    flown_s, rested_s = np.diff(times_s)
    assert 80 < flown_s <= 120
    assert 20 <= rested_s < 30


@pytest.mark.parametrize("stacking_m", [0, 10])
def test_the_last_to_land_on_a_shared_site_is_down_within_its_endurance(stacking_m):
    vehicles = [
        quad(f"uav{n}", (400.0 + 12 * n, 400.0), 15.0 + stacking_m * n, endurance_s=450.0)
        for n in range(4)
    ]
    field = Airfield(*vehicles, size_m=(800, 800), cell_m=40.0)
    field.until(lambda: all(uav.said("it has disarmed") for uav in field.fleet), 700)
    for uav in field.fleet:
        airborne_s = np.count_nonzero(np.array(uav.track)[:, 2]) / TICKS_PER_S
        assert 200 < airborne_s <= 450
        assert not uav.said("has not brought it home")
    assert field.least_separation_m() >= field.problem.safety.min_separation_m


def test_routes_never_leave_the_airspace():
    rng, found = np.random.default_rng(1), 0
    for _ in range(10):
        corners = rng.uniform(0, 500, (6, 2))
        zones = shapely.union_all(
            shapely.box(*corners.T, *(corners + rng.uniform(2, 150, (6, 2))).T)
        )
        airspace = Airspace(shapely.box(0, 0, 500, 500) - shapely.box(240, 100, 250, 500), zones)
        routes = [Routes(airspace, each_m) for each_m in (40.0, 20.0, 5.0)]
        for start, goal in rng.uniform(0, 500, (15, 2, 2)):
            if airspace.flyable.contains(shapely.MultiPoint([start, goal])) and (
                route := widest_route(routes, complex(*start), complex(*goal))
            ):
                found += 1
                assert airspace.flyable.buffer(0.6).contains(route.line)
    assert found > 60


def test_a_route_to_a_home_outside_the_area_goes_round_the_zones_there():
    zone = shapely.box(-150, 50, -100, 350)
    route = Routes(Airspace(shapely.box(0, 0, 400, 400), zone), 20.0).between(
        200 + 200j, -300 + 200j
    )
    assert route.line.distance(zone) >= 20
    assert route.line.coords[-1] == (-300, 200)
