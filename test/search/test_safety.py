import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from builders import gaussian_density, make_problem, make_scenario, make_vehicle
from scipy.spatial.distance import pdist

from hedac_search_ros.benchmarks.safety import GUSTY, SEPARATION_M, closest, crowded_scenario
from hedac_search_ros.results.run import simulate
from hedac_search_ros.search.disturbance import Disturbance
from hedac_search_ros.search.fleet.motion import fly
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.problem import SafetyRules
from hedac_search_ros.search.safety.guard import Guard
from hedac_search_ros.search.safety.reachability import unreachable_probability
from hedac_search_ros.simulation.vehicles import SimulatedFleet

both_models = pytest.mark.parametrize("turn_radius_m", [0, 15], ids=["kinematic", "dubins"])
POCKET = shapely.box(250, 150, 400, 450) - shapely.box(240, 170, 380, 430)


def fly_guarded(problem, wanted, steps, fleet=None):
    """The positions of a fleet that always asks for `wanted(fleet)`."""
    guard, fleet = Guard(problem), fleet or FleetState.at_start(problem.vehicles)
    radii_m = np.array([vehicle.turn_radius_m for vehicle in problem.vehicles], dtype=float)
    track_m = [fleet.position_m]
    for _ in range(steps):
        headings_rad = guard.safe_headings(fleet, wanted(fleet))
        distance_m = fleet.cruise_mps * problem.step_s * fleet.searching
        fleet.position_m, fleet.heading_rad = fly(
            fleet.position_m, fleet.heading_rad, headings_rad, distance_m, radii_m
        )
        track_m.append(fleet.position_m)
    return np.array(track_m)


def toward(x_m, y_m):
    return lambda fleet: np.angle(complex(x_m, y_m) - fleet.position_m @ (1, 1j))


@pytest.mark.parametrize(("seed", "disturbance"), [(0, GUSTY), (1, GUSTY), (2, Disturbance())])
def test_a_crowded_search_breaches_nothing(seed, disturbance):
    run = simulate(crowded_scenario(seed, disturbance, duration_s=100), seed=seed)
    least = closest(run)
    assert least.vehicles_m >= SEPARATION_M
    assert min(least.fence_m, least.zones_m) > 0
    assert run.undetected[-1] < 0.7


def test_the_measure_of_breaches_sees_them():
    scenario = crowded_scenario(2, Disturbance(), duration_s=60)
    problem = scenario.problem
    heedless = replace(
        problem,
        safety=SafetyRules(),
        airspace=replace(
            problem.airspace, area=shapely.box(0, 0, 1800, 1800), no_fly=shapely.Polygon()
        ),
    )
    least = closest(replace(simulate(replace(scenario, problem=heedless)), scenario=scenario))
    assert least.vehicles_m < SEPARATION_M
    assert least.zones_m == 0


@pytest.mark.parametrize("seed", range(6))
def test_no_controller_can_force_a_breach(seed):
    rng = np.random.default_rng(seed)
    zone = shapely.box(290, 100, 292, 500)
    starts_m = [(100, 100), (100, 500), (500, 100), (500, 500), (100, 300)]
    fleet = [
        make_vehicle(
            start_m=start_m,
            speed_mps=rng.uniform(5, 35),
            turn_radius_m=rng.choice([0, 2, 15, 30]),
            heading_rad=rng.uniform(-3, 3),
        )
        for start_m in starts_m
    ]
    problem = make_problem(fleet, size_m=(600, 600), no_fly=zone, safety=SafetyRules(20))
    track_m = fly_guarded(problem, toward(*[(291, 300), (900, 900), (150, 300)][seed % 3]), 200)
    lines = shapely.linestrings(track_m.transpose(1, 0, 2))
    assert shapely.covers(problem.airspace.flyable, lines).all()
    apart_m = np.linalg.norm(track_m[:, :, None] - track_m[:, None], axis=-1) + 1e3 * np.eye(5)
    assert apart_m.min() >= 20


@pytest.mark.parametrize("seed", range(3))
def test_a_jam_that_the_wind_blows_into_a_corner_keeps_its_margins(seed):
    kinds = [(8, 0), (12, 20), (20, 40), (12, 20), (8, 0), (12, 20)]
    vehicles = [
        make_vehicle(
            start_m=(150 + 260 * (i % 2), 130 + 260 * (i // 2)), speed_mps=v, turn_radius_m=r
        )
        for i, (v, r) in enumerate(kinds)
    ]
    rules = GUSTY.safety_rules(30, 2 * math.pi)
    problem = make_problem(vehicles, size_m=(560, 800), cell_m=40, safety=rules)
    guard, simulator, track_m = Guard(problem), SimulatedFleet(vehicles, GUSTY, seed), []
    for _ in range(600):
        fleet = simulator.reported()
        simulator.advance(guard.safe_headings(fleet, toward(600, -40)(fleet)), problem.step_s)
        track_m.append(simulator.truth.position_m)
    assert min(pdist(each).min() for each in track_m) > 30 + 3 * rules.margin_m
    assert np.minimum(track_m, np.subtract((560, 800), track_m)).min() > rules.margin_m


def test_a_vehicle_that_answers_late_does_not_dither_into_an_edge():
    rng = np.random.default_rng(0)
    for _ in range(60):
        start_m, heading_rad = (200, rng.uniform(320, 340)), math.pi / 2 + rng.normal(0, 0.05)
        vehicle = make_vehicle(
            start_m=start_m, heading_rad=heading_rad, speed_mps=12, turn_radius_m=10
        )
        problem = make_problem([vehicle], cell_m=40, safety=SafetyRules(0, 0.5, 2))
        guard, fleet = Guard(problem), FleetState.at_start([vehicle])
        late_rad = fleet.heading_rad
        for _ in range(20):
            acting_rad = late_rad
            late_rad = guard.safe_headings(fleet, math.pi / 2 + rng.normal(0, 0.3, 1))
            fleet.position_m, fleet.heading_rad = fly(
                fleet.position_m, fleet.heading_rad, acting_rad, np.full(1, 6.0), np.full(1, 10.0)
            )
            fleet.velocity_mps = 12 * np.c_[np.cos(fleet.heading_rad), np.sin(fleet.heading_rad)]
            assert fleet.position_m[0, 1] < 398


def test_vehicles_at_other_altitudes_need_less_room_or_none():
    def closest_m(height_m):
        fleet = [
            make_vehicle(start_m=(80, 200), turn_radius_m=0),
            make_vehicle(start_m=(320, 200), turn_radius_m=0, altitude_m=50 + height_m),
        ]
        track_m = fly_guarded(make_problem(fleet, safety=SafetyRules(50)), toward(200, 200), 60)
        return np.linalg.norm(track_m[:, 0] - track_m[:, 1], axis=1).min()

    assert 30 <= closest_m(40) < 40
    assert closest_m(50) < 1


@both_models
def test_others_keep_clear_of_a_silent_vehicle_by_its_uncertainty(turn_radius_m):
    problem = make_problem(
        [
            make_vehicle(start_m=(50, 300), turn_radius_m=turn_radius_m),
            make_vehicle(start_m=(300, 305)),
        ],
        size_m=(600, 600),
        safety=SafetyRules(10),
    )
    fleet = FleetState.at_start(problem.vehicles)
    fleet.duty[1], fleet.uncertainty_m[1] = Duty.UNSTEERED, 70
    track_m = fly_guarded(problem, toward(550, 300), 160, fleet)
    assert np.linalg.norm(track_m[:, 0] - (300, 305), axis=1).min() >= 80
    assert track_m[:, 0, 0].max() > 500


@pytest.mark.parametrize("rival_y_m", [50, 55, 60])
def test_giving_way_never_takes_a_vehicle_over_an_edge(rival_y_m):
    vehicles = [make_vehicle(start_m=(200, 22)), make_vehicle(start_m=(200, rival_y_m))]
    problem = make_problem(vehicles, safety=SafetyRules(10))
    fleet = FleetState.at_start(problem.vehicles)
    fleet.duty[1] = Duty.UNSTEERED
    assert fly_guarded(problem, toward(200, -100), 40, fleet)[:, 0, 1].min() > 0


def test_a_column_is_clear_unless_someone_is_near_it_and_low_enough():
    def is_clear(x_m, altitude_m):
        problem = make_problem(
            [make_vehicle(), make_vehicle(start_m=(x_m, 200), altitude_m=altitude_m)],
            safety=SafetyRules(10),
        )
        return Guard(problem).column_is_clear(FleetState.at_start(problem.vehicles), 0)

    assert [is_clear(220, 30), is_clear(220, 60), is_clear(350, 30)] == [False, True, True]


def test_vehicles_that_share_a_pad_take_off_one_by_one():
    run = simulate(
        make_scenario(make_problem([make_vehicle()] * 4, size_m=(600, 600), safety=SafetyRules(25)))
    )
    assert (run.duty[0] == Duty.SEARCHING).sum() == 1
    assert (run.duty[-1] == Duty.SEARCHING).all()
    assert closest(run).vehicles_m >= 25


@both_models
@pytest.mark.parametrize(
    ("start_m", "heading_deg"), [((0, 200), 0), ((0, 0), 45), ((-150, 200), 180), ((-5, 200), 90)]
)
def test_a_vehicle_on_the_edge_or_outside_flies_in_and_stays(turn_radius_m, start_m, heading_deg):
    vehicle = make_vehicle(
        start_m=start_m, heading_rad=math.radians(heading_deg), turn_radius_m=turn_radius_m
    )
    zone = shapely.box(-80, 150, -60, 250)
    problem = make_problem([vehicle], no_fly=zone, density=gaussian_density(0, 0, 80))
    track_m = simulate(make_scenario(problem)).position_m[:, 0]
    inside = ((track_m >= 0) & (track_m <= 400)).all(axis=1)
    assert inside[inside.argmax() :].all()
    assert inside.argmax() < 80
    assert not shapely.LineString(track_m).intersects(zone)
    assert np.linalg.norm(np.diff(track_m, axis=0), axis=1) == pytest.approx(5, rel=0.01)


@both_models
def test_a_vehicle_in_a_pocket_finds_the_way_round(turn_radius_m):
    vehicle = make_vehicle(start_m=(300, 300), turn_radius_m=turn_radius_m)
    problem = make_problem(
        [vehicle],
        size_m=(600, 600),
        no_fly=POCKET,
        density=gaussian_density(500, 300, 20),
        duration_s=150,
    )
    run = simulate(make_scenario(problem))
    assert run.t90_s is not None
    assert closest(run).zones_m > 0


@both_models
def test_probability_out_of_sight_is_reported_and_traps_no_one(turn_radius_m):
    def density(x_m, y_m):
        return 3 * gaussian_density(150, 300, 15)(x_m, y_m) + gaussian_density(500, 300, 15)(
            x_m, y_m
        )

    vehicle = make_vehicle(start_m=(150, 480), turn_radius_m=turn_radius_m)
    problem = make_problem(
        [vehicle], size_m=(600, 600), no_fly=shapely.box(50, 200, 250, 400), density=density
    )
    assert unreachable_probability(problem) == pytest.approx(0.75, abs=0.01)
    assert simulate(make_scenario(problem)).undetected[-1] == pytest.approx(0.75, abs=0.02)


def test_a_gap_too_narrow_to_turn_in_is_not_taken_for_a_way_through():
    wall = shapely.box(295, 0, 305, 280) | shapely.box(295, 315, 305, 470)
    problem = make_problem(
        [make_vehicle(start_m=(200, 300))],
        size_m=(600, 600),
        no_fly=wall,
        density=gaussian_density(420, 300, 20),
        duration_s=150,
    )
    assert simulate(make_scenario(problem)).t90_s is not None


@both_models
def test_a_vehicle_crosses_to_a_separate_piece(turn_radius_m):
    area = shapely.box(0, 0, 150, 150) | shapely.box(400, 100, 550, 250)
    vehicle = make_vehicle(start_m=(75, 75), turn_radius_m=turn_radius_m)
    run = simulate(
        make_scenario(make_problem([vehicle], area=area, duration_s=400)), until_undetected=0.1
    )
    assert run.t90_s is not None
    assert closest(run).fence_m > 0


@both_models
@pytest.mark.parametrize("home_m", [(100, 300), (0, 0), (-100, 300)])
def test_vehicles_come_home_in_time_round_the_zones_and_fly_again(turn_radius_m, home_m):
    vehicle = make_vehicle(
        start_m=home_m,
        heading_rad=0.7,
        turn_radius_m=turn_radius_m,
        endurance_s=250,
        turnaround_s=20,
        start_time_s=5,
    )
    problem = make_problem(
        [vehicle],
        size_m=(600, 600),
        cell_m=10,
        no_fly=POCKET,
        density=gaussian_density(500, 300, 40),
        duration_s=300,
    )
    run = simulate(make_scenario(problem))
    airborne = run.duty[:, 0] >= Duty.SEARCHING
    take_off, landing, second_take_off = np.flatnonzero(np.diff(airborne)) + 1
    assert run.time_s[take_off] == 5
    assert 150 < run.time_s[landing] - 5 <= 250
    assert run.time_s[second_take_off] - run.time_s[landing] == 20
    assert math.dist(run.position_m[landing, 0], home_m) < 3 * turn_radius_m + 12
    assert run.undetected[landing] == run.undetected[second_take_off] < 0.7
    assert closest(run).zones_m > 0
