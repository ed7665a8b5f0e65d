"""The floor, the best case and what is out of sight, under cover and over terrain."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from builders import gaussian_density, make_problem, make_scenario, make_vehicle
from ray_casting import bilinear, camera_coverage
from scipy.optimize import brentq

from hedac_search_ros.results.run import simulate
from hedac_search_ros.search.best_case import most_found
from hedac_search_ros.search.safety.reachability import cells_out_of_sight, unreachable_probability
from hedac_search_ros.search.sensing.camera import CameraSensor
from hedac_search_ros.search.sensing.sensors import DiscSensor
from hedac_search_ros.search.world.lattice import Lattice
from hedac_search_ros.search.world.terrain import Terrain

NODES_M = np.arange(-297.5, 900, 5)  # on the centres of 5 m cells


def lattice(of_x_and_y):
    return Lattice(of_x_and_y(*np.meshgrid(NODES_M, NODES_M)).astype(float), -297.5, -297.5, 5.0)


def terrain(of_x_and_y):
    return Terrain.sampled(lattice(of_x_and_y), 30.0, 120.0)


def drone(fov_deg=(70, 50), altitude_m=70.0, **changes):
    camera = CameraSensor(*map(math.radians, fov_deg), 0.0, altitude_m, 10.0, 0.7, 70.0)
    return make_vehicle(
        **{"sensor": camera, "altitude_m": altitude_m, "turn_radius_m": 0.0} | changes
    )


def test_even_cover_stretches_the_floor():
    bare = make_problem(density=gaussian_density(200, 200, 60))
    covered = replace(bare, cover=lattice(lambda x, y: 0 * x + 0.25))
    assert covered.t90_floor_s == pytest.approx(4 * bare.t90_floor_s, rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_the_floor_under_any_cover_is_koopmans_allocation(seed):
    rng = np.random.default_rng(seed)
    cover = lattice(lambda x, y: rng.choice([0, 0.05, 0.4, 1], x.shape, p=[0.04, 0.3, 0.3, 0.36]))
    problem = make_problem(density=gaussian_density(150, 220, 80), cover=cover)
    prior, factor = problem.prior, np.maximum(cover.values[60:140, 60:140], 1e-300)

    def effort_s(log_level):
        return np.maximum(np.log(prior * factor + 1e-300) - log_level, 0) / factor

    def left(log_level):
        return prior * np.exp(-factor * effort_s(log_level))

    log_level = brentq(lambda guess: left(guess).sum() - 0.1, -30, 0)
    assert problem.t90_floor_s == pytest.approx(effort_s(log_level).sum() * 25 / 600, rel=1e-3)
    kept = np.minimum(prior, problem.floor.level_at(problem.t90_floor_s))
    assert kept == pytest.approx(left(log_level), rel=1e-2)


@pytest.mark.parametrize(("open_m", "hidden"), [(300, 0.25), (-500, 1.0)])
def test_cover_that_hides_everything_is_out_of_sight(open_m, hidden):
    problem = make_problem([drone()], cover=lattice(lambda x, y: x < open_m), duration_s=1e5)
    assert not problem.floor.reaches(0.1)
    assert unreachable_probability(problem) == pytest.approx(hidden)
    assert most_found(problem) == pytest.approx(1 - hidden, abs=1e-6)
    nine_tenths_s = (1 - hidden) * 400**2 * math.log(10) / problem.intensity_m2ps
    assert problem.t90_floor_s == pytest.approx(nine_tenths_s, rel=1e-3)


@pytest.mark.parametrize("altitude_m", [40.0, 70.0, 110.0])
def test_over_terrain_the_floor_is_that_of_the_best_height_on_level_ground(altitude_m):
    hilly = make_problem([drone(altitude_m=altitude_m)], terrain=terrain(lambda x, y: 0.3 * x))
    assert hilly.t90_floor_s == pytest.approx(make_problem([drone()]).t90_floor_s)


@pytest.mark.parametrize("slope", [0.0, 0.4])
def test_the_best_case_allows_for_the_more_that_a_picture_holds_of_a_slope(slope):
    problem = make_problem([drone((110, 20))], terrain=terrain(lambda x, y: slope * y))
    # One pass along the slope, from 120 m.
    left_m = np.arange(-800, 200, 0.1)
    depth_m = 120 - slope * left_m
    swath = np.abs(left_m) < depth_m * math.tan(math.radians(55))
    effort_m = -math.log(0.3) * np.minimum(1, 70 / depth_m[swath]).sum() * 0.1
    needed = effort_m * 10 * 100 / 400**2
    assert 0.97 * needed < -math.log(1 - most_found(problem)) < 1.08 * needed


@pytest.mark.parametrize(
    ("sensor", "beyond", "farthest_m"),
    [
        (None, lambda east_m: 0 * east_m, 120 * 0.7),
        (None, lambda east_m: -0.5 * east_m, 120 * 0.7 / (1 - 0.5 * 0.7)),
        (None, lambda east_m: 0.5 * east_m, 120 * 0.7 / (1 + 0.5 * 0.7)),
        (DiscSensor(100, 0.1), lambda east_m: 0 * east_m, 100),
        (DiscSensor(100, 0.1), lambda east_m: 150 * (abs(east_m - 50) < 5), 50),
    ],
    ids=["level", "falling", "rising", "disc", "wall"],
)
def test_how_far_into_a_zone_is_in_sight_depends_on_its_ground(sensor, beyond, farthest_m):
    problem = make_problem(
        [drone(start_m=(50.0, 200.0), **({"sensor": sensor} if sensor else {}))],
        no_fly=shapely.box(150, -50, 450, 450),
        terrain=terrain(lambda x, y: 500 + beyond(np.maximum(x - 150, 0))),
    )
    hidden = cells_out_of_sight(problem)[40]
    assert 5 * np.count_nonzero(~hidden) - 150 == pytest.approx(farthest_m, abs=8)


def test_a_vehicle_that_the_terrain_keeps_down_sees_nothing():
    cliff = terrain(lambda x, y: 500 + 300 * (x > 200))
    below, on_the_edge = drone(start_m=(50.0, 200.0)), drone(name="b", start_m=(200.0, 200.0))
    alone, both, stuck = (
        make_problem(fleet, terrain=cliff)
        for fleet in ([below], [below, on_the_edge], [on_the_edge])
    )
    assert unreachable_probability(alone) == pytest.approx(0.5, abs=0.02)
    assert unreachable_probability(both) == unreachable_probability(alone)
    assert most_found(both) == pytest.approx(most_found(alone), rel=1e-3)
    assert (unreachable_probability(stuck), most_found(stuck)) == pytest.approx((1, 0), abs=1e-9)


def test_a_search_of_steep_hills_agrees_with_ray_casting_and_with_its_targets():
    hills = terrain(lambda x, y: 900 + 45 * np.sin(x / 55) * np.cos(y / 70) + 0.2 * y)
    cover = lattice(lambda x, y: np.where(x + y < 600, 1.0, 0.4))
    fleet = [
        drone((100, 70), name=name, start_m=(x_m, 100.0)) for name, x_m in (("a", 90), ("b", 400))
    ]
    problem = make_problem(
        fleet,
        size_m=(600, 600),
        cell_m=10.0,
        density=gaussian_density(300, 300, 150),
        terrain=hills,
        cover=cover,
        step_s=1.0,
        duration_s=150.0,
    )
    run = simulate(make_scenario(problem, target_count=30_000))
    x_m, y_m = (each.ravel() for each in np.meshgrid(problem.grid.x_m, problem.grid.y_m))
    tracks = np.dstack([run.position_m, run.z_m]).swapaxes(0, 1)
    coverage = bilinear(cover)(x_m, y_m) * sum(
        camera_coverage(bilinear(hills.ground), track, x_m, y_m, (100, 70), 0.7, 70, stride_m=4)
        for track in tracks
    )
    left = problem.prior.ravel() @ np.exp(-coverage)
    assert 0.2 < left < 0.6
    assert run.undetected[-1] == pytest.approx(left, abs=0.005)
    assert 1 - len(run.detections) / 30_000 == pytest.approx(left, abs=0.01)
    assert 1 - left < most_found(problem)
