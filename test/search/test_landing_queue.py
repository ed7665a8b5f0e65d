"""Vehicles that share a launch site and an altitude land one by one, and in time."""

import pytest
from builders import make_problem, make_vehicle

from hedac_search_ros.benchmarks.landings import (
    ENDURANCE_S,
    longest_flight_s,
    shared_site_scenario,
)
from hedac_search_ros.benchmarks.safety import SEPARATION_M, closest
from hedac_search_ros.results.run import simulate
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.problem import SafetyRules
from hedac_search_ros.search.safety.guard import Guard
from hedac_search_ros.search.safety.sites import queueing_s

SITE_M = (500.0, 500.0)


def pair(separation_m=SEPARATION_M, **changes):
    second = {"start_m": SITE_M, "altitude_m": 50.0} | changes
    vehicles = [make_vehicle("a", SITE_M, altitude_m=50.0), make_vehicle("b", **second)]
    return make_problem(vehicles, size_m=(1000, 1000), cell_m=50, safety=SafetyRules(separation_m))


def flies_on(guard, fleet):
    """Both head east, for home, and their altitudes leave the rest of the guard nothing to do."""
    return (abs(guard.safe_headings(fleet, fleet.heading_rad)) < 0.01).tolist()


# Seed 1 needs the queue, and 7 the time kept for it. 106 and 133 jam where they leave the area.
@pytest.mark.parametrize("seed", [1, 7, 106, 133])
def test_a_random_fleet_is_down_within_its_endurance(seed):
    run = simulate(shared_site_scenario(seed), seed=seed)
    assert ENDURANCE_S / 2 < longest_flight_s(run) <= ENDURANCE_S
    assert closest(run).vehicles_m >= SEPARATION_M


@pytest.mark.parametrize(
    "changes", [{"separation_m": 0.0}, {"altitude_m": 80.0}, {"start_m": (900.0, 500.0)}]
)
def test_no_time_is_kept_for_a_vehicle_that_is_never_in_the_way(changes):
    assert queueing_s(pair(), 0) > 0
    assert queueing_s(pair(**changes), 0) == 0


def test_the_nearest_goes_first_and_one_that_gets_no_nearer_loses_its_turn():
    problem = pair()
    guard, fleet = Guard(problem), FleetState.at_start(problem.vehicles)
    fleet.duty[:], fleet.heading_rad[:] = Duty.HOMING, 0.0
    fleet.position_m[:, 0] -= 70, 60
    fleet.altitude_band_m[1] += 100
    assert flies_on(guard, fleet) == [False, True]
    fleet.time_s = 20.0
    assert flies_on(guard, fleet) == [False, True]
    fleet.time_s = 30.0
    flies_on(guard, fleet)
    assert flies_on(guard, fleet) == [True, False]
    fleet.duty[0] = Duty.GROUNDED
    assert flies_on(guard, fleet)[1]
