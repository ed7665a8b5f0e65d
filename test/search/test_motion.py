import math

import numpy as np
import pytest
from builders import make_vehicle

from hedac_search_ros.search.disturbance import Disturbance
from hedac_search_ros.search.fleet.altitudes import with_stacked_altitudes
from hedac_search_ros.search.fleet.motion import fly
from hedac_search_ros.simulation.vehicles import SimulatedFleet


def test_each_vehicle_turns_the_short_way_within_its_own_limit():
    position_m, heading_rad = fly(
        np.zeros((3, 2)),
        np.zeros(3),
        np.array([3.0, -math.pi / 2, math.tau]),
        np.full(3, 5 * math.pi),
        np.array([10.0, 0, 10]),
    )
    assert position_m == pytest.approx(np.array([[10, 10], [0, -5 * math.pi], [5 * math.pi, 0]]))
    assert heading_rad == pytest.approx([math.pi / 2, -math.pi / 2, 0])


@pytest.mark.parametrize("step_s", [0.1, 0.5])
def test_velocity_follows_a_command_after_the_delay_with_the_lag(step_s):
    disturbance = Disturbance(delay_s=0.24, lag_s=0.6, wind_mps=(1.0, 0.0))
    fleet = SimulatedFleet([make_vehicle(start_m=(0, 0), turn_radius_m=0)], disturbance, seed=0)
    for _ in range(round(2 / step_s)):
        fleet.advance(np.array([math.pi / 2]), step_s)
    left = math.exp(-(2 - 0.24) / 0.6)
    late_s = 0.24 + 0.6 * (1 - left)
    assert fleet.truth.velocity_mps[0] == pytest.approx([10 * left + 1, 10 * (1 - left)])
    assert fleet.truth.position_m[0] == pytest.approx([10 * late_s + 2, 10 * (2 - late_s)])


def test_gusts_and_noise_have_the_stated_spread():
    fleet = SimulatedFleet(
        [make_vehicle()] * 2000, Disturbance(gust_mps=0.5, position_noise_m=2), seed=0
    )
    for _ in range(20):
        fleet.advance(np.zeros(2000), 0.5)
    assert fleet.truth.velocity_mps.std(axis=0) == pytest.approx(0.5, rel=0.05)
    assert (fleet.reported().position_m - fleet.truth.position_m).std() == pytest.approx(
        2, rel=0.05
    )


def test_stacking_keeps_given_altitudes_and_fits_the_rest_between():
    fleet = [
        make_vehicle(),
        make_vehicle(altitude_m=64, altitude_is_default=False),
        make_vehicle(),
        make_vehicle(),
    ]
    assert [vehicle.altitude_m for vehicle in with_stacked_altitudes(fleet, 10)] == [50, 64, 74, 84]
