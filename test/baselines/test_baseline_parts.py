"""The baselines' parts, against analytic answers and plain oracles."""

import math

import numpy as np
import pytest
import shapely
from builders import gaussian_density, make_problem, make_scenario, make_vehicle

from hedac_search_ros.results.run import simulate
from hedac_search_ros.search.controllers.lawnmower.lanes import (
    SweepVehicle,
    fewest_turns_rad,
    ground_of,
    likeliest_region,
    share_out,
)
from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.controllers.rhc.horizon import Horizon
from hedac_search_ros.search.controllers.rhc.swarm import maximise
from hedac_search_ros.search.controllers.transit import Transits
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.search import Search
from hedac_search_ros.search.sensing.sensors import DiscSensor, GaussianSensor
from hedac_search_ros.search.sensing.swath import swath_of


@pytest.mark.parametrize("intensity_m2ps", [2.0, 60.0, 300.0])
def test_lanes_of_a_faint_sensor_follow_the_random_search_law(intensity_m2ps):
    swath = swath_of(GaussianSensor(intensity_m2ps, 12.0, 12.0), speed_mps=10.0)
    assert swath.lane_spacing_m(0.9) == pytest.approx(intensity_m2ps / 10 / math.log(10), 0.01)


def test_lanes_of_a_sure_sensor_just_touch():
    assert swath_of(DiscSensor(30, 100), 10.0).lane_spacing_m(0.9) == pytest.approx(60, 0.01)


def test_the_region_of_a_gaussian_is_its_circle_of_containment():
    problem = make_problem(density=gaussian_density(200, 200, 50))
    region = likeliest_region(problem.grid, problem.prior, 0.9, math.inf, gap_m=20)
    assert region.area == pytest.approx(math.tau * 50**2 * math.log(10), rel=0.05)
    assert region.centroid.distance(shapely.Point(200, 200)) < 3
    hurried = likeliest_region(problem.grid, problem.prior, 0.9, 15_000, gap_m=20)
    assert hurried.area == pytest.approx(15_000, rel=0.1)


def test_lanes_run_along_a_strip():
    strip = shapely.affinity.rotate(shapely.box(0, 0, 1000, 200), 35)
    assert math.degrees(fewest_turns_rad(strip)) == pytest.approx(35)


@pytest.mark.parametrize("seed", range(8))
def test_shares_tile_the_region_and_take_equal_times(seed):
    rng = np.random.default_rng(seed)
    region = shapely.union_all(shapely.buffer(shapely.points(rng.uniform(0, 2e3, (5, 2))), 500))
    vehicles = [
        SweepVehicle(complex(*rng.uniform(0, 2e3, 2)), *rng.uniform((10, 10, 0), (30, 40, 100)))
        for _ in range(4)
    ]
    shares = share_out(region, vehicles, rng.uniform(0, math.pi), rng.uniform())
    lanes = [lane for share in shares for lane in share]
    assert (region - ground_of(lanes)).area < 0.02 * region.area
    assert sum(lane.length_m * lane.width_m for lane in lanes) < 1.02 * region.area
    times_s = [
        sum(lane.length_m + vehicle.turn_m for lane in share) / vehicle.speed_mps
        for vehicle, share in zip(vehicles, shares, strict=True)
    ]
    assert max(times_s) < 1.2 * min(times_s)


@pytest.mark.parametrize("left_m", [0.0, 25.0])
def test_one_sweep_finds_what_it_was_spaced_for(left_m):
    sensor = GaussianSensor(900.0, 15.0, 15.0, forward_m=10.0, left_m=left_m)
    problem = make_problem(
        [make_vehicle(start_m=(50.0, 50.0), sensor=sensor, speed_mps=20.0)],
        size_m=(500, 300),
        density=lambda x_m, y_m: (abs(x_m - 250) < 170) & (abs(y_m - 150) < 75),
        step_s=0.5,
        duration_s=300,
    )
    scenario = make_scenario(problem, "lawnmower", {"detection": 0.95})
    run = simulate(scenario, until_undetected=0.1)
    # Clear of the turns. The median leaves out the outer lanes, and the few not yet flown.
    assert np.median(np.exp(-run.coverage[20:40, 35:65])) == pytest.approx(0.05, abs=0.01)


def test_a_transit_ends_at_its_goal_or_where_it_gets_no_nearer():
    transits = Transits(make_problem())
    blocked, flown = (transits.transit(0, 100 + 100j, 100 + 300j) for _ in range(2))
    headings_rad = [blocked.heading_rad(100 + 100j, time_s) for time_s in (0, 12, 13)]
    assert headings_rad == [math.pi / 2, math.pi / 2, None]
    assert flown.heading_rad(100 + 270j, 17) == math.pi / 2
    assert flown.heading_rad(100 + 290j, 19) is None


def test_smc_descends_the_ergodic_metric():
    """Against the metric itself, summed on the grid and differenced."""
    exponent = 1.5
    starts_m = [(90.0, 60.0), (300.0, 170.0), (170.0, 200.0)]
    vehicles = [make_vehicle(str(start_m), start_m) for start_m in starts_m]
    problem = make_problem(
        vehicles, size_m=(400, 250), density=gaussian_density(230, 110, 45), duration_s=1e4
    )
    search = Search(problem, ControllerChoice("smc", {"exponent": exponent}))
    headings_rad = search.controller.headings(FleetState.at_start(vehicles))

    grid, index, sigma_m = (
        problem.grid,
        np.arange(50),
        swath_of(vehicles[0].sensor, vehicles[0].speed_mps).found_spread_m,
    )
    level = problem.floor.level_at(problem.t90_floor_s)
    goal = np.log(np.maximum(problem.prior / level, 1))
    east = np.cos(np.outer(index, grid.x_m) * math.pi / 400)
    north = np.cos(np.outer(index, grid.y_m) * math.pi / 250)
    east, north = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (east, north))
    weights = (1 + math.pi**2 * (index**2 + (index[:, None] * 400 / 250) ** 2)) ** -exponent

    def metric(x_m, y_m):
        given = gaussian_density(x_m, y_m, sigma_m)(grid.x_m, grid.y_m[:, None])
        given *= 0.01 / given.sum()
        return (weights * (north @ (given - goal) @ east.T) ** 2).sum()

    for (x_m, y_m), heading_rad in zip(starts_m, headings_rad, strict=True):
        downhill_rad = math.atan2(
            metric(x_m, y_m - 1) - metric(x_m, y_m + 1), metric(x_m - 1, y_m) - metric(x_m + 1, y_m)
        )
        assert abs(math.remainder(heading_rad - downhill_rad, math.tau)) < math.radians(2)


def test_the_swarm_finds_a_peak_and_keeps_to_its_box():
    rng = np.random.default_rng(0)
    particles = rng.uniform(-1, 1, (30, 3)).astype(np.float32)
    best, worth = maximise(lambda x: -((x - (0.3, -0.5, 2)) ** 2).sum(axis=1), particles, 60, rng)
    assert best == pytest.approx([0.3, -0.5, 1], abs=0.01)
    assert worth == pytest.approx(-1, abs=0.001)


@pytest.mark.parametrize("wall_m", [600, 611, 622, 633])
def test_a_path_scores_less_for_loops_claimed_ground_and_even_a_thin_wall(wall_m):
    vehicle = make_vehicle(turn_radius_m=30.0)
    straight, circling = paths = np.array([[0] * 6, [1] * 6], np.float32)

    def scores(claimed=(), **airspace):
        problem = make_problem([vehicle], size_m=(1000, 1000), **airspace)
        horizon = Horizon(problem, vehicle, legs=6)
        claims = [horizon.claim(turns, start_m, 0.0) for turns, start_m in claimed]
        return horizon.forecast(problem.prior, claims, 500 + 500j, 0.0)(paths) * 1e6

    free = scores()
    assert free[0] == pytest.approx(1, rel=0.01)  # the density of a uniform km²
    assert free[1] < 0.8
    assert scores([(straight, 500 + 500j)])[0] < 0.5
    assert scores([(circling, 500 + 100j)]) == pytest.approx(free)
    walled = scores(no_fly=shapely.box(wall_m, 100, wall_m + 1, 900))
    assert walled[0] < 0.6
    assert walled[1] == pytest.approx(free[1], rel=0.01)
