from dataclasses import replace

import numpy as np
import pytest
import shapely
from builders import gaussian_density, make_problem, make_scenario, make_vehicle

from hedac_search_ros.results.run import simulate
from hedac_search_ros.scenario import load_scenario
from hedac_search_ros.search.controllers.hedac.controller import reach_m
from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.disturbance import PX4_QUADCOPTER
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.search import Search
from hedac_search_ros.search.sensing.sensors import DiscSensor, GaussianSensor


@pytest.mark.parametrize(
    ("name", "floor_s", "t90_s"),
    [("test1", 167.1, 187), ("test2", 547.5, 817), ("test3", 647.6, 832)],
)
def test_the_papers_tests_match_an_independent_implementation(name, floor_s, t90_s):
    scenario = replace(load_scenario(name), target_count=0)
    run = simulate(scenario, until_undetected=0.1)
    assert scenario.problem.t90_floor_s == pytest.approx(floor_s, rel=2e-3)
    assert run.t90_s == pytest.approx(t90_s, rel=0.06)
    assert (run.undetected >= scenario.problem.floor.undetected_at(run.time_s) - 1e-6).all()
    assert run.position_m.min() >= 0
    assert (run.position_m <= scenario.problem.airspace.area.bounds[2:]).all()


def test_alpha_and_beta_are_in_units_of_the_longer_side():
    assert reach_m(make_problem(size_m=(400, 1000)), {"alpha": 0.03, "beta": 4}) == pytest.approx(
        86.6, abs=0.01
    )


def test_the_default_reach_follows_the_spread_of_the_prior_and_not_the_size_of_the_map():
    small, large = (
        make_problem(size_m=(side_m, side_m), cell_m=20, density=gaussian_density(700, 700, 150))
        for side_m in (1400, 5000)
    )
    assert reach_m(small, {}) == pytest.approx(reach_m(large, {}), rel=1e-3)


def test_the_default_reach_ignores_ground_that_there_is_no_time_for_and_far_obstacles():
    def with_a_long_tail(x_m, y_m):
        return gaussian_density(700, 700, 150)(x_m, y_m) + 0.01

    vehicles, peak = [make_vehicle(start_m=(700, 700))], gaussian_density(700, 700, 150)
    plain, tailed, zoned = (
        reach_m(make_problem(vehicles, size_m=(5000, 5000), cell_m=20, **changes), {})
        for changes in (
            {"density": peak},
            {"density": with_a_long_tail},
            {"density": peak, "no_fly": shapely.box(2000, 2000, 4500, 4500)},
        )
    )
    assert tailed == pytest.approx(plain, rel=0.05)
    assert zoned == pytest.approx(plain, rel=0.15)


@pytest.mark.parametrize("turn_radius_m", [0, 8])
def test_probability_in_the_corner_of_a_large_area_is_searched_without_a_stall(turn_radius_m):
    sensor = DiscSensor(20, 0.5)  # far narrower than the blocks that so large an area is solved on
    problem = make_problem(
        [make_vehicle(start_m=(300, 200), sensor=sensor, turn_radius_m=turn_radius_m)],
        area=shapely.Polygon([(0, 0), (16_000, 3000), (6000, 12_000)]),
        cell_m=25,
        density=gaussian_density(0, 0, 250),
        duration_s=480,
        step_s=1,
    )
    each_minute = simulate(make_scenario(problem)).undetected[::60]
    assert (each_minute[1:] < 0.97 * each_minute[:-1]).all()


def test_on_a_flat_map_vehicles_keep_their_headings():
    problem = make_problem(
        [make_vehicle(heading_rad=1.0), make_vehicle(start_m=(90, 310), heading_rad=-2.0)]
    )
    fleet = FleetState.at_start(problem.vehicles)
    assert Search(problem, ControllerChoice()).steer(fleet) == pytest.approx([1, -2])


@pytest.mark.parametrize("solver", ["fast", "full"])
def test_where_the_potential_has_vanished_vehicles_head_for_the_probability(solver):
    problem = make_problem(
        [make_vehicle(heading_rad=3.0)],
        size_m=(4000, 3000),
        cell_m=20,
        density=gaussian_density(3800, 2600, 30),
    )
    search = Search(problem, ControllerChoice("hedac", {"reach": 40, "solver": solver}))
    assert search.steer(FleetState.at_start(problem.vehicles)) == pytest.approx(
        np.arctan2(2400, 3600), abs=0.02
    )


def test_a_map_searched_to_nothing_still_gives_a_finite_flight():
    vehicle = make_vehicle(sensor=GaussianSensor(1e9, 150, 150))
    run = simulate(make_scenario(make_problem([vehicle], cell_m=20)))
    assert run.undetected[-1] == 0
    assert ((run.position_m > 0) & (run.position_m < 400)).all()


@pytest.mark.parametrize("turn_radius_m", [0, 15])
def test_vehicles_that_start_on_one_spot_part(turn_radius_m):
    fleet = [make_vehicle(turn_radius_m=turn_radius_m)] * 5
    end = simulate(make_scenario(make_problem(fleet, duration_s=20))).position_m[-1] @ (1, 1j)
    assert np.abs(end[:, None] - end)[np.triu_indices(5, 1)].min() > 15


def test_one_seed_gives_one_result():
    scenario = make_scenario(
        make_problem(duration_s=30), target_count=300, disturbance=PX4_QUADCOPTER
    )
    first, again, other = (simulate(scenario, seed=seed, random_starts=True) for seed in (1, 1, 2))
    assert first.detections == again.detections != other.detections
    assert np.array_equal(first.position_m, again.position_m)
