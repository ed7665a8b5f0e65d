import math
from itertools import pairwise

import numpy as np
import pytest
from builders import gaussian_density, make_problem, make_scenario, make_vehicle

from hedac_search_ros.results.run import simulate
from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.fleet.legs import LegTracker
from hedac_search_ros.search.sensing.looks import Leg, Pose, cut_into_looks
from hedac_search_ros.search.sensing.sensors import DiscSensor, GaussianSensor, TableSensor
from hedac_search_ros.search.sensing.sweep_width import resolved_on_grid, sweep_width_m
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.simulation.targets import Targets

SENSORS = {
    "gaussian": GaussianSensor(500, 12, 12),
    "sideways": GaussianSensor(500, 6, 15, forward_m=20, left_m=30),
    "disc": DiscSensor(25, 0.3),
    "table": TableSensor(np.random.default_rng(0).random((5, 3)), 8.0, forward_m=10, left_m=-4),
}
each_sensor = pytest.mark.parametrize("sensor", SENSORS.values(), ids=SENSORS)


def empty_map(cell_m=2.0, side_m=400):
    grid = Grid.covering(side_m, side_m, cell_m)
    return ProbabilityMap(grid, np.full(grid.shape, 1 / (grid.rows * grid.columns)))


def plain_coverage(sensor, grid, poses, duration_s):
    """γ at many poses, added up."""
    total = np.zeros(grid.shape)
    for x_m, y_m, heading in poses:
        body = (grid.x_m - x_m + 1j * (grid.y_m[:, None] - y_m)) * np.exp(-1j * heading)
        total += sensor.rate(body.real, body.imag)
    return total * duration_s / len(poses)


@each_sensor
def test_intensity_is_the_integral_of_the_rate_at_any_travel(sensor):
    forward_m, left_m = np.meshgrid(*[np.arange(-150, 150, 0.5) + 0.25] * 2)
    for travel_m in (0, 3, 60):
        assert sensor.rate(forward_m, left_m, travel_m).sum() * 0.25 == pytest.approx(
            sensor.intensity_m2ps, rel=2e-3
        )


def test_the_body_frame_is_forward_and_left():
    searched = empty_map()
    facing_north = math.pi / 2
    searched.observe(
        cut_into_looks(
            SENSORS["sideways"],
            Leg(Pose(0, 201, 201, facing_north), Pose(1, 201, 201, facing_north), True),
        )
    )
    row, column = np.unravel_index(searched.coverage.argmax(), searched.grid.shape)
    assert (searched.grid.x_m[column], searched.grid.y_m[row]) == (171, 221)


@each_sensor
@pytest.mark.parametrize("turn_rad", [0.0, 0.3, -2.0])
def test_one_long_leg_equals_many_glances_along_its_arc(sensor, turn_rad):
    shares = (np.arange(150) + 0.5) / 150
    headings = 0.4 + turn_rad * shares
    steps = 120 / 150 * np.exp(1j * headings)
    path = 140 + 220j + np.cumsum(steps)
    searched = empty_map(cell_m=4)
    searched.observe(
        cut_into_looks(
            sensor,
            Leg(
                Pose(0, 140, 220, 0.4), Pose(6, path[-1].real, path[-1].imag, 0.4 + turn_rad), True
            ),
        )
    )
    middles = path - steps / 2
    expected = plain_coverage(
        sensor, searched.grid, list(zip(middles.real, middles.imag, headings, strict=True)), 6
    )
    assert np.abs(searched.coverage - expected).sum() < 0.05 * expected.sum()
    assert searched.undetected == pytest.approx((searched.prior * np.exp(-searched.coverage)).sum())


@pytest.mark.parametrize(
    "sensor",
    [GaussianSensor(50, 5, 5), GaussianSensor(5, 0.3, 0.3), DiscSensor(1, 2), DiscSensor(12, 0.1)],
    ids=repr,
)
@pytest.mark.parametrize("leg_m", [3, 17, 90])
@pytest.mark.parametrize("crab_rad", [0, 1.2])
def test_a_fast_vehicle_or_small_sensor_leaves_no_stripes(sensor, leg_m, crab_rad):
    searched = empty_map(cell_m=5)
    resolved = resolved_on_grid(sensor, 30, 5)
    poses = [Pose(x_m / 30, x_m, 200.7, crab_rad) for x_m in np.arange(-50, 540, leg_m)]
    for start, end in pairwise(poses):
        searched.observe(cut_into_looks(resolved, Leg(start, end, True)))
    per_column = searched.coverage.sum(axis=0)
    assert per_column == pytest.approx(sensor.intensity_m2ps / 30 / 5, rel=0.09)
    assert per_column.std() < 0.03 * per_column.mean()


def test_sweep_width_of_a_weak_and_of_a_certain_sensor():
    assert sweep_width_m(GaussianSensor(1, 10, 20), 10) == pytest.approx(0.1, rel=2e-3)
    assert sweep_width_m(DiscSensor(30, 1e3), 10) == pytest.approx(60, rel=1e-3)


def test_a_small_certain_sensor_clears_its_own_strip_and_not_whole_cells():
    searched = empty_map(cell_m=10)
    sensor = resolved_on_grid(DiscSensor(1, 1e3), 10, 10)
    searched.observe(
        cut_into_looks(sensor, Leg(Pose(0, -100, 203, 0), Pose(60, 500, 203, 0), False))
    )
    assert 1 - searched.undetected == pytest.approx(2 / 400, rel=0.02)


def test_a_gap_breaks_the_path_and_an_old_pose_is_ignored():
    tracker = LegTracker([make_vehicle()])
    first, second, third = (Pose(time_s, time_s, 0, 0) for time_s in (1, 2, 3))
    assert tracker.leg_to(0, second) is None
    assert tracker.leg_to(0, first) is None
    assert tracker.leg_to(0, third) == Leg(second, third, True)
    assert tracker.leg_to(0, None) is None
    assert tracker.leg_to(0, Pose(4, 4, 0, 0)) is None


def test_targets_follow_the_prior():
    problem = make_problem(size_m=(600, 400), density=gaussian_density(350, 150, 30))
    position_m = Targets(problem, 20_000, seed=1).position_m
    assert position_m.mean(axis=0) == pytest.approx((350, 150), abs=1)
    assert position_m.std(axis=0) == pytest.approx((30, 30), abs=1)


@pytest.mark.parametrize(
    "sensor", [*SENSORS.values(), DiscSensor(20, 10)], ids=[*SENSORS, "certain"]
)
def test_the_detected_share_follows_one_minus_e(sensor):
    count = 5000
    fleet = [
        make_vehicle("a", (100, 120), sensor=sensor),
        make_vehicle("b", (300, 250), sensor=sensor, turn_radius_m=0),
    ]
    problem = make_problem(fleet, cell_m=4, density=gaussian_density(200, 200, 90), duration_s=160)
    run = simulate(make_scenario(problem, target_count=count), seed=3)
    found = (
        np.searchsorted([found.time_s for found in run.detections], run.time_s, side="right")
        / count
    )
    assert run.undetected[-1] < 0.7
    # Kolmogorov–Smirnov at one in a thousand.
    assert np.abs(found - (1 - run.undetected)).max() < 1.95 / math.sqrt(count)
    assert len({found.target for found in run.detections}) == len(run.detections)
