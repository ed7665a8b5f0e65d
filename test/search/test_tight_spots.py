"""Vehicles that lag, in wind, where there is not room for all of them."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from builders import make_problem, make_scenario, make_vehicle
from scipy.spatial.distance import pdist

from hedac_search_ros.benchmarks.safety import GUSTY, closest, crowded_scenario
from hedac_search_ros.results.run import simulate
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.problem import SafetyRules
from hedac_search_ros.search.safety.guard import Guard
from hedac_search_ros.simulation.vehicles import SimulatedFleet

RULES = GUSTY.safety_rules(30, 2 * math.pi)
SPEEDS_AND_RADII = [(8, 0), (12, 20), (20, 40)]


def mixed_fleet(starts_m):
    kinds = SPEEDS_AND_RADII * 2
    return [
        make_vehicle(start_m=start_m, speed_mps=speed_mps, turn_radius_m=radius_m)
        for start_m, (speed_mps, radius_m) in zip(starts_m, kinds, strict=False)
    ]


def blowing(toward_rad):
    return replace(GUSTY, wind_mps=(0.5 * math.cos(toward_rad), 0.5 * math.sin(toward_rad)))


def flown_at(aim_m, problem, disturbance, seed, steps, uncertainty_m=None):
    """True tracks. Given `uncertainty_m(time_s)`, the last vehicle is silent and stays put."""
    guard, simulator = Guard(problem), SimulatedFleet(problem.vehicles, disturbance, seed)
    if uncertainty_m:
        simulator.set_duties(
            np.array([Duty.SEARCHING] * (len(problem.vehicles) - 1) + [Duty.UNSTEERED])
        )
    track_m = []
    for _ in range(steps):
        fleet = simulator.reported()
        if uncertainty_m:
            fleet.uncertainty_m[-1] = uncertainty_m(fleet.time_s)
        wanted_rad = np.angle(complex(*aim_m) - fleet.position_m @ (1, 1j))
        simulator.advance(guard.safe_headings(fleet, wanted_rad), problem.step_s)
        track_m.append(simulator.truth.position_m)
    return np.array(track_m)


def least_m(track_m, problem):
    """Between vehicles, and to any edge."""
    flyable = problem.airspace.flyable
    lines = shapely.multilinestrings(shapely.linestrings(track_m.transpose(1, 0, 2)))
    return min(pdist(each).min() for each in track_m), lines.distance(flyable.boundary)


def into_a_wedge(seed):
    rng = np.random.default_rng(seed)
    half_width_m = 700 * math.tan(math.radians(rng.uniform(2, 25)) / 2)
    apex_m, gap_m = (1500, 600), rng.uniform(100, 200)
    walls = shapely.MultiLineString(
        [
            [(800, 600 + side * (gap_m / 2 + half_width_m)), (1500, 600 + side * gap_m / 4)]
            for side in (1, -1)
        ]
    )
    starts_m = [(150 + 250 * (i // 3), 350 + 250 * (i % 3)) for i in rng.permutation(6)]
    problem = make_problem(
        mixed_fleet(starts_m), size_m=(1800, 1200), cell_m=60, no_fly=walls.buffer(4), safety=RULES
    )
    return least_m(flown_at(apex_m, problem, blowing(0), seed, 600), problem)


def cornered_by_a_silent_vehicle(seed):
    rng = np.random.default_rng(seed)
    starts_m = [[(100, 100), (100, 330), (330, 100)][i] for i in rng.permutation(3)]
    vehicles = mixed_fleet([*starts_m, tuple(rng.uniform(330, 400, 2))])
    problem = make_problem(vehicles, size_m=(1200, 1200), cell_m=60, safety=RULES)
    most_m, wind = rng.uniform(100, 350), blowing(rng.uniform(0, math.tau))

    def uncertainty_m(time_s):
        return np.clip(20 * (time_s - 40), 0, most_m)

    return least_m(flown_at((-50, -50), problem, wind, seed, 400, uncertainty_m), problem)


def behind_a_pad(seed):
    rng = np.random.default_rng(seed)
    speed_mps, radius_m = SPEEDS_AND_RADII[seed % 3]
    vehicle = make_vehicle(
        start_m=tuple(rng.uniform(90, 220, 2)),
        heading_rad=rng.uniform(-math.pi, math.pi),
        speed_mps=speed_mps,
        turn_radius_m=radius_m,
    )
    problem = make_problem(
        [vehicle] * 4, size_m=(1000, 1000), cell_m=25, safety=RULES, duration_s=300
    )
    wind = blowing(rng.uniform(0, math.tau))
    return simulate(make_scenario(problem, disturbance=wind), seed=seed)


def test_a_crowd_does_not_press_a_vehicle_through_a_narrowing_gap():
    least = closest(simulate(crowded_scenario(224), seed=224))
    assert min(least.fence_m, least.zones_m) > RULES.margin_m


@pytest.mark.parametrize("seed", [0, 9])
def test_a_fleet_that_the_wind_blows_into_a_wedge_keeps_its_margins(seed):
    apart_m, edge_m = into_a_wedge(seed)
    assert apart_m > RULES.min_separation_m
    assert edge_m > RULES.margin_m


@pytest.mark.parametrize("seed", [9, 14])
def test_the_growing_disc_of_a_silent_vehicle_presses_no_one_over_an_edge(seed):
    apart_m, edge_m = cornered_by_a_silent_vehicle(seed)
    assert apart_m > RULES.min_separation_m
    assert edge_m > RULES.margin_m


@pytest.mark.parametrize("seed", [17, 23])
def test_all_take_off_from_a_pad_that_shuts_off_a_corner(seed):
    run = behind_a_pad(seed)
    assert (run.duty[-1] == Duty.SEARCHING).all()
    assert closest(run).vehicles_m > RULES.min_separation_m
    assert closest(run).fence_m > RULES.margin_m


def test_a_take_off_waits_for_a_vehicle_that_is_coming_in_to_land():
    def may_join(duty, x_m):
        vehicles = [make_vehicle(), make_vehicle(start_m=(x_m, 200))]
        fleet = FleetState.at_start(vehicles)
        fleet.duty[:] = Duty.WAITING, duty
        problem = make_problem(vehicles, size_m=(900, 400), safety=SafetyRules(30))
        return Guard(problem).may_join(fleet, 0)

    assert may_join(Duty.SEARCHING, 330)
    assert not may_join(Duty.HOMING, 330)
    assert may_join(Duty.HOMING, 600)


@pytest.mark.parametrize(("duty", "gives_way"), [(Duty.SEARCHING, True), (Duty.HOMING, False)])
def test_those_waiting_on_a_pad_do_not_keep_a_vehicle_from_landing(duty, gives_way):
    vehicles = [make_vehicle()] * 2
    guard, fleet = (
        Guard(make_problem(vehicles, safety=SafetyRules(30))),
        FleetState.at_start(vehicles),
    )
    fleet.duty[:] = duty, Duty.WAITING
    fleet.position_m[0] = 145, 200
    heading_rad = guard.safe_headings(fleet, np.zeros(2))[0]
    assert (abs(heading_rad) > 0.01) == gives_way


@pytest.mark.parametrize(("pad_m", "heading_rad"), [((37, 106), -1.5), ((104, 104), -1.4)])
def test_a_vehicle_short_of_an_edge_does_not_swing_into_another(pad_m, heading_rad):
    vehicle = make_vehicle(start_m=pad_m, heading_rad=heading_rad, speed_mps=12, turn_radius_m=20)
    problem = make_problem(
        [vehicle] * 4, size_m=(800, 800), cell_m=25, safety=SafetyRules(30), duration_s=60
    )
    assert closest(simulate(make_scenario(problem))).vehicles_m >= 30
