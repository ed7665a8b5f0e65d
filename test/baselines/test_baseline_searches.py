"""Whole searches that every baseline must manage."""

from dataclasses import replace

import jsonschema
import numpy as np
import pytest
import shapely
from builders import gaussian_density, make_problem, make_scenario, make_vehicle

from hedac_search_ros.results.run import simulate
from hedac_search_ros.scenario import load_scenario
from hedac_search_ros.search.controllers import settings_schema
from hedac_search_ros.search.disturbance import Disturbance
from hedac_search_ros.search.sensing.sensors import DiscSensor, GaussianSensor

pytestmark = pytest.mark.parametrize("name", ["lawnmower", "smc", "rhc"])

STRONG = GaussianSensor(2000.0, 20.0, 20.0)
PAPER_T90_S = {  # arXiv:1911.09137, Test 1, by turn radius
    "lawnmower": {30.0: 478.9, 0.0: 441.7},
    "smc": {30.0: 284.1, 0.0: 283.5},
    "rhc": {30.0: 370.3, 0.0: 204.7},
}


def vehicle(name="uav", start_m=(60.0, 60.0), **changes):
    return make_vehicle(name, start_m, **{"speed_mps": 15.0, "sensor": STRONG} | changes)


def problem_of(*vehicles, **changes):
    return make_problem(vehicles, **{"cell_m": 8.0, "step_s": 1.0, "duration_s": 300.0} | changes)


def search(name, problem, until_undetected=0.1, seed=0, **changes):
    scenario = make_scenario(problem, name, **changes)
    return simulate(scenario, seed=seed, until_undetected=until_undetected)


@pytest.mark.parametrize("turn_radius_m", [30.0, 0.0])
def test_is_about_as_quick_as_the_paper_says_on_its_first_test(name, turn_radius_m):
    problem = load_scenario("test1").problem
    vehicles = tuple(replace(each, turn_radius_m=turn_radius_m) for each in problem.vehicles)
    run = search(name, replace(problem, vehicles=vehicles, step_s=0.5))
    assert problem.t90_floor_s < run.t90_s < 1.15 * PAPER_T90_S[name][turn_radius_m]


@pytest.mark.parametrize("turn_radius_m", [15.0, 0.0])
def test_leaves_a_cup_to_search_behind_it(name, turn_radius_m):
    cup = shapely.box(120, 120, 380, 300) - shapely.box(140, 110, 360, 280)
    problem = problem_of(
        vehicle(start_m=(250.0, 220.0), turn_radius_m=turn_radius_m),
        size_m=(500, 500),
        no_fly=cup,
        density=gaussian_density(250, 400, 30),
    )
    run = search(name, problem)
    assert run.t90_s < 150
    assert not shapely.contains_xy(cup, *run.position_m[:, 0].T).any()


def test_searches_both_sides_of_a_zone_that_cuts_the_area_in_two(name):
    west, east = vehicle("west"), vehicle("east", (440.0, 60.0))
    problem = problem_of(west, east, size_m=(500, 200), no_fly=shapely.box(245, -10, 255, 210))
    assert search(name, problem).t90_s < 2.5 * problem.t90_floor_s


def test_ignores_probability_that_it_cannot_get_to(name):
    def density(x_m, y_m):
        return 20 * gaussian_density(500, 150, 30)(x_m, y_m) + gaussian_density(150, 200, 30)(
            x_m, y_m
        )

    wall = shapely.box(300, -10, 340, 310)
    problem = problem_of(vehicle(), size_m=(600, 300), no_fly=wall, density=density, duration_s=80)
    run, west = search(name, problem), problem.grid.x_m < 300
    assert run.probability[:, west].sum() < 0.15 * problem.prior[:, west].sum()


def test_does_not_orbit_with_a_sensor_that_looks_sideways(name):
    sideways = vehicle(sensor=GaussianSensor(2000.0, 15.0, 15.0, left_m=50.0))
    problem = problem_of(sideways, size_m=(500, 500), density=gaussian_density(250, 250, 55))
    assert search(name, problem).t90_s < 3 * problem.t90_floor_s + 20


def test_copes_with_lag_wind_and_separation(name):
    disturbance = Disturbance(0.25, 0.6, (1.5, 0.0), 0.3, 1.0)
    problem = problem_of(
        vehicle("a", (100.0, 100.0)),
        vehicle("b", (400.0, 100.0), turn_radius_m=0.0),
        size_m=(500, 500),
        density=gaussian_density(250, 250, 65),
        safety=disturbance.safety_rules(10.0, half_turn_s=3.0),
    )
    assert search(name, problem, disturbance=disturbance).t90_s < 3 * problem.t90_floor_s


def test_carries_on_as_vehicles_leave_and_join(name):
    early = vehicle("early", endurance_s=60.0)
    late = vehicle("late", (340.0, 340.0), start_time_s=30.0)
    problem = problem_of(early, late)
    run = search(name, problem)
    assert len(np.unique(run.duty, axis=0)) >= 4
    assert run.t90_s < 3 * problem.t90_floor_s


def test_leaves_alone_what_an_earlier_search_covered(name):
    problem = problem_of(vehicle(start_m=(540.0, 60.0)), size_m=(600, 300))
    searched = np.where(problem.grid.x_m < 300, 6.0, 0.0) * np.ones(problem.grid.shape)
    run = search(name, replace(problem, searched=searched))
    assert run.t90_s is not None
    assert np.mean(run.position_m[:, 0, 0] > 280) > 0.9


def test_vehicles_that_start_on_one_spot_part(name):
    sharp = {"turn_radius_m": 0.0, "sensor": DiscSensor(20.0, 10.0)}
    problem = problem_of(*(vehicle(each, (200.0, 200.0), **sharp) for each in "abc"))
    # Three need 80 s to pass over 90 % of the square once; flying as one they would need 240 s.
    assert search(name, problem).t90_s < 160


def test_finds_a_target_known_to_the_cell_and_flies_on_when_nothing_is_left(name):
    problem = problem_of(
        vehicle(sensor=DiscSensor(20.0, 1000.0), turn_radius_m=30.0),
        density=lambda x_m, y_m: (x_m == 300) & (y_m == 204),
        duration_s=80.0,
    )
    run = search(name, problem, until_undetected=None)
    assert run.undetected[-1] == pytest.approx(0, abs=1e-9)
    assert np.isfinite(run.position_m).all()


def test_only_the_swarm_depends_on_the_seed(name):
    problem = problem_of(vehicle(), duration_s=15.0)
    first, again, other = (search(name, problem, seed=seed).position_m for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert np.array_equal(first, other) == (name != "rhc")


def test_each_setting_has_an_effect(name):
    unusual = {"containment": 0.3, "detection": 0.999, "direction_deg": 45}
    problem = problem_of(vehicle(), duration_s=25.0, density=gaussian_density(220, 200, 40))
    usual = search(name, problem).position_m
    for key, rule in settings_schema(name).items():
        value = unusual[key] if key in unusual else rule["minimum"]
        jsonschema.validate(value, rule)
        jsonschema.validate(rule.get("default", value), rule)
        assert not np.array_equal(search(name, problem, settings={key: value}).position_m, usual)
