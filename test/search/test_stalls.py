"""No controller lets a vehicle circle, or polish poor ground, while much is left."""

import math

import numpy as np
import pytest
from builders import gaussian_density, make_problem, make_scenario, make_vehicle

from hedac_search_ros.results.run import simulate
from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.controllers.aim import aim_offset_m
from hedac_search_ros.search.controllers.protocol import ControllerContext
from hedac_search_ros.search.controllers.stalls import StallWatch
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.sensing.sensors import GaussianSensor, TableSensor


def found(problem, controller):
    return 1 - simulate(make_scenario(problem, controller, target_count=0)).undetected[-1]


def on_a_hill(turn_radius_m, forward_m=0.0, left_m=0.0):
    sensor = GaussianSensor(1200.0, 12.0, 12.0, forward_m, left_m)
    vehicle = make_vehicle(speed_mps=15.0, turn_radius_m=turn_radius_m, sensor=sensor)
    density = gaussian_density(400, 400, 100)
    return make_problem(
        [vehicle], size_m=(800, 800), cell_m=10, density=density, step_s=1.0, duration_s=360.0
    )


@pytest.mark.parametrize("controller", ["hedac", "smc"])
@pytest.mark.parametrize(
    ("turn_radius_m", "forward_m", "left_m"),
    [(40, 0, 35), (40, 0, -80), (40, 60, 0), (20, 150, 0), (40, -50, 0), (0, 0, 35), (0, 60, 0)],
)
def test_an_offset_sensor_finds_near_the_most_that_its_effort_could(
    controller, turn_radius_m, forward_m, left_m
):
    problem = on_a_hill(turn_radius_m, forward_m, left_m)
    # Koopman's best for a Gaussian prior, in closed form.
    depth = math.sqrt(1200 * 360 / (math.pi * 100**2))
    assert found(problem, controller) > 0.8 * (1 - (1 + depth) * math.exp(-depth))


def test_a_sensor_that_looks_to_both_sides_is_aimed_by_one_of_them():
    lobes = TableSensor(np.array([[1.0, 0, 0, 0, 0, 0, 1.0]] * 3), spacing_m=10.0)
    assert abs(aim_offset_m(make_vehicle(sensor=lobes)).imag) == pytest.approx(30, abs=1)


@pytest.mark.parametrize("controller", ["hedac", "smc", "rhc", "lawnmower"])
def test_a_faint_region_nearby_does_not_hold_a_vehicle_from_a_rich_one(controller):
    def density(x_m, y_m):
        near, far = gaussian_density(90, 90, 60), gaussian_density(520, 480, 20)
        return 0.005 * near(x_m, y_m) + far(x_m, y_m)

    vehicles = [make_vehicle(start_m=(90.0, 90.0), turn_radius_m=10.0)]
    problem = make_problem(vehicles, size_m=(600, 600), density=density, step_s=1, duration_s=180)
    assert found(problem, controller) > 0.8


@pytest.mark.parametrize(("is_finding", "heading_rad"), [(False, math.pi / 4), (True, 3.0)])
def test_a_circling_vehicle_is_moved_only_if_it_finds_nothing(is_finding, heading_rad):
    density = gaussian_density(300, 300, 150 if is_finding else 15)
    problem = make_problem([make_vehicle(start_m=(100.0, 100.0))], density=density)
    belief, fleet = (
        ProbabilityMap(problem.grid, problem.prior),
        FleetState.at_start(problem.vehicles),
    )
    watch = StallWatch(ControllerContext(problem, belief, {}, np.random.default_rng(0)))
    for fleet.time_s in range(22):
        belief.probability[10:30, 10:30] *= 0.9
        headings_rad = watch.headings(fleet, np.array([3.0]))
    assert headings_rad[0] == pytest.approx(heading_rad, abs=0.05)
