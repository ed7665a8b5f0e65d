"""Heights and routes planned together, on invented ground."""

import math
import pickle
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from builders import gaussian_density, make_problem, make_scenario, make_vehicle
from click.testing import CliRunner
from hills import camera_drone, cone, lattice_of, terrain_of

from hedac_search_ros.benchmarks import terrain as benchmark
from hedac_search_ros.benchmarks.faults import faults
from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.controllers.refined.allocation import Allocation
from hedac_search_ros.search.controllers.refined.distance_field import DistanceField
from hedac_search_ros.search.controllers.refined.footprints import Footprints, strip_of
from hedac_search_ros.search.controllers.refined.forecast import Forecast
from hedac_search_ros.search.controllers.refined.height_bands import bands_of
from hedac_search_ros.search.controllers.refined.plan_executor import PlanExecutor
from hedac_search_ros.search.controllers.refined.planner import Planner, PlanRequest
from hedac_search_ros.search.controllers.refined.planning_grid import PlanningGrid
from hedac_search_ros.search.controllers.refined.rollout import projected
from hedac_search_ros.search.controllers.refined.strokes import Strokes
from hedac_search_ros.search.controllers.refined.terrain_cost import TerrainTrackCost
from hedac_search_ros.search.controllers.refined.tracks import distances_along_m, times_along_s
from hedac_search_ros.search.controllers.refined.trajectory_cost import CandidatePlan, TrackCost
from hedac_search_ros.search.disturbance import Disturbance
from hedac_search_ros.search.problem import SafetyRules
from hedac_search_ros.search.safety.energy import CLIMB_S_PER_M, EnergyBudget
from hedac_search_ros.search.safety.envelope import envelopes
from hedac_search_ros.search.safety.guard import Guard
from hedac_search_ros.search.search import Search
from hedac_search_ros.search.sensing.detection import DetectionModel
from hedac_search_ros.search.sensing.looks import Leg, Pose
from hedac_search_ros.simulation.offline import fly_offline
from hedac_search_ros.simulation.vehicles import SimulatedFleet

QUICK = {"effort": 0.1}
BOX = 0j, 800 + 800j


def mountain(vehicles=None, z_at=cone, **changes):
    usual = {
        "size_m": (800, 800),
        "cell_m": 10.0,
        "density": gaussian_density(400, 400, 140),
        "step_s": 1.0,
        "duration_s": 900.0,
        "terrain": terrain_of(z_at, 800),
    }
    return make_problem(
        vehicles or [camera_drone(), camera_drone("b", (600, 300))], **usual | changes
    )


def forest_in_the_west(x_m, _y_m):
    return np.where(x_m < 400, 0.1, 1.0)


def at_start(problem):
    simulator = SimulatedFleet(problem.vehicles, Disturbance(), 0, envelopes(problem))
    executor = PlanExecutor(problem)
    executor.note(simulator.truth)
    return (
        simulator,
        executor,
        replace(PlanningGrid.of(problem.grid, problem.prior), cover=problem.cover),
    )


def first_plan(problem):
    simulator, executor, grid = at_start(problem)
    request = PlanRequest(simulator.truth, executor, 0.1, 0.1, afresh=True)
    plan = Planner(problem, np.random.default_rng(0)).plan(request, grid)
    assert plan.tracks
    return plan


@pytest.mark.parametrize(
    "cover", [None, lattice_of(forest_in_the_west, 800)], ids=["open", "forest"]
)
@pytest.mark.parametrize("above_ground_m", [50, 80, 115])
def test_the_forecast_is_what_the_map_credits_along_a_slope(above_ground_m, cover):
    problem = mountain([camera_drone()], cover=cover)
    simulator, executor, grid = at_start(problem)
    flights = executor.expected_flights(simulator.truth)
    track = 400 + 400j + 170 * np.exp(1j * np.linspace(0, math.tau, 45))
    z_m = float(cone(570, 400)) + above_ground_m
    strokes = Strokes.along([track], [math.pi / 2])
    forecast = Forecast(grid, BOX, 16.0, [strip_of(flights[0])])
    footprints = Footprints(forecast, bands_of(problem, 26.0)[0].ground, flights, strokes.owners)
    expected = footprints.outlook(
        strokes.beside(0j), strokes.directions, strokes.lengths, np.full(44, z_m)
    )

    real, detection = ProbabilityMap(problem.grid, problem.prior), DetectionModel(problem)
    columns = distances_along_m(track) / 10, track.real, track.imag, np.angle(np.gradient(track))
    for start, end in pairwise(map(Pose, *columns, np.full(45, z_m))):
        real.observe(detection.looks(problem.vehicles[0], Leg(start, end, curved=True)))
    assert 1 - expected.outlook.undetected == pytest.approx(1 - real.undetected, rel=0.1)


@pytest.mark.parametrize("response_s", [0, 1.2], ids=["prompt", "lagging"])
@pytest.mark.parametrize("part", ["points", "heights"])
@pytest.mark.parametrize("is_wild", [False, True], ids=["in the band", "out of it"])
def test_the_gradient_matches_finite_differences(response_s, part, is_wild):
    vehicles = [
        camera_drone("a", (150, 300), tilt_rad=0.3),
        camera_drone("b", (150, 420), endurance_s=160),
        make_vehicle("c", (150, 540)),
    ]
    cover = lattice_of(forest_in_the_west, 800)
    problem = mountain(vehicles, safety=SafetyRules(0, response_s), cover=cover)
    simulator, executor, grid = at_start(problem)
    flights, along_m = executor.expected_flights(simulator.truth), np.linspace(0, 500, 40)
    tracks = [flight.start + along_m + 40j * np.sin(along_m / 70) for flight in flights]
    heights_m = [
        cone(t.real, t.imag) + 78 + (12, 55)[is_wild] * np.sin(along_m / 50) for t in tracks
    ]
    cost = TerrainTrackCost(
        CandidatePlan(tracks, 110.0, heights_m=heights_m),
        flights,
        Forecast(grid, BOX, 16.0, list(map(strip_of, flights))),
        [DistanceField(problem.airspace.flyable, 26)],
        bands_of(problem, 26.0),
    )

    rng = np.random.default_rng(0)
    shifts = rng.normal(0, 0.1, cost.size)
    is_moved = (np.arange(cost.size) < cost.size * 2 / 3) == (part == "points")
    directions = rng.normal(0, 1e-3, (12, cost.size)) * is_moved
    differences = np.array([cost(shifts + d)[0] - cost(shifts - d)[0] for d in directions]) / 2
    error = directions @ cost(shifts)[1] - differences
    assert np.linalg.norm(error) < 0.01 * np.linalg.norm(differences)


def test_it_flies_along_the_slopes_and_loses_little_to_them():
    problem = mountain()
    run = fly_offline(make_scenario(problem, "refined", QUICK), until_undetected=0.1)
    level = make_scenario(replace(problem, terrain=None), "refined", QUICK)
    assert run.time_s[-1] < 1.06 * fly_offline(level, until_undetected=0.1).time_s[-1]
    # On random headings, the ground under it would rise and fall by 2/π of the slope.
    rises_m = np.abs(np.diff(cone(*run.position_m.T)))
    steps_m = np.linalg.norm(np.diff(run.position_m, axis=0), axis=-1)
    assert rises_m.sum() / steps_m.sum() < 0.6 * 0.7 * 2 / math.pi
    assert faults(run) == []
    assert not run.controller_faults


def test_a_plan_is_flown_on_time_and_the_rollout_foresees_it():
    # Whatever its route, it has 200 m to climb.
    problem = mountain([camera_drone(start_m=(100, 100))], density=gaussian_density(400, 400, 60))
    plan, (simulator, executor, grid) = first_plan(problem), at_start(problem)
    (flight, track), (z_m,) = *plan.tracks, plan.heights_m
    times_s = times_along_s(track, z_m, flight, problem.vehicles[0])
    assert times_s[-1] == pytest.approx(plan.end_s, rel=0.05)
    executor.take_up(plan, simulator.truth)
    foreseen, left = projected(
        problem, Guard(problem), simulator.truth, pickle.loads(pickle.dumps(executor)), grid, 80
    )

    search = Search(problem, ControllerChoice("hedac"))
    search.controller = executor
    for _ in range(80):
        search.observe(fleet := simulator.reported())
        headings_rad = search.guard.safe_headings(fleet, executor.headings(fleet, None))
        simulator.advance(headings_rad, 1.0, search.climbs(fleet, headings_rad))
    search.observe(fleet := simulator.reported())
    assert abs(complex(*fleet.position_m[0]) - np.interp(80, times_s, track)) < 30
    assert fleet.z_m[0] == pytest.approx(np.interp(80, times_s, z_m), abs=8)
    assert foreseen.position_m == pytest.approx(fleet.position_m, abs=2)
    assert foreseen.z_m == pytest.approx(fleet.z_m, abs=1)
    assert left.total == pytest.approx(search.map.undetected, abs=0.01)


def test_a_plan_keeps_back_what_the_climb_home_will_take():
    # From the summit, the richest ground lies 150 m below.
    drone = camera_drone(start_m=(400, 400), endurance_s=400.0)
    problem = mountain([drone], density=gaussian_density(660, 400, 70))
    plan, budget = first_plan(problem), EnergyBudget(problem, 0)
    (flight, track), (z_m,) = *plan.tracks, plan.heights_m
    spent_s = times_along_s(track, z_m, flight, drone)
    spent_s[1:] += CLIMB_S_PER_M * np.cumsum(np.maximum(np.diff(z_m), 0))
    spare_s = [
        budget.spare_s(each_s, np.array([point, flight.home]), 10.0)
        for each_s, point in zip(spent_s, track, strict=True)
    ]
    assert min(spare_s) == pytest.approx(0, abs=8)


@pytest.mark.parametrize("has_terrain", [True, False], ids=["terrain", "level"])
def test_a_track_far_beyond_its_range_is_shortened(has_terrain):
    problem = mountain([camera_drone(start_m=(400, 400))])
    problem = problem if has_terrain else replace(problem, terrain=None)
    simulator, executor, grid = at_start(problem)
    flights = [replace(executor.expected_flights(simulator.truth)[0], range_m=5.0)]
    track = flights[0].start + np.linspace(0, 390, 30)
    common = (
        CandidatePlan([track], 100.0),
        flights,
        Forecast(grid, BOX, 6.0, list(map(strip_of, flights))),
        [DistanceField(problem.airspace.flyable, 10)],
    )
    cost = TerrainTrackCost(*common, bands_of(problem, 10.0)) if has_terrain else TrackCost(*common)
    assert distances_along_m(cost.minimised(150).tracks[0])[-1] < 300


def test_ground_closed_to_a_fixed_wing_goes_to_the_multicopter():
    wing = camera_drone("wing", (150, 400), airframe="fixed_wing", turn_radius_m=25.0)
    problem = mountain(
        [wing, camera_drone("copter", (200, 300))],
        z_at=lambda x, _: np.clip(0.8 * (x - 400), 0, 200),
    )
    closed = envelopes(problem)[0].closed
    (_, of_wing), (_, of_copter) = first_plan(problem).tracks
    assert distances_along_m(of_wing)[-1] > 1500
    assert not shapely.intersects_xy(closed, of_wing.real, of_wing.imag).any()
    assert shapely.intersects_xy(closed, of_copter.real, of_copter.imag).mean() > 0.4


def test_the_background_planner_gives_heights_and_is_sent_the_ground_once():
    problem, sizes = mountain(), []
    simulator = at_start(problem)[0]
    with closing(Search(problem, ControllerChoice("refined", QUICK), live=True)) as search:
        planner = search.controller._planner
        exchange = planner._exchange
        planner._exchange = lambda sent, belief: sizes.append(len(sent)) or exchange(sent, belief)
        for _ in range(40):
            search.observe(fleet := simulator.reported())
            headings_rad = search.steer(fleet)
            simulator.advance(headings_rad, 1.0, search.climbs(fleet, headings_rad))
            if planner._job:
                planner._job.future.result(120)
        plan = search.controller._executor.plan
        assert not search.controller.faults
        assert not plan.is_stopgap
        planned_m = search.controller.heights_ahead_m(0, np.zeros(1))
    assert fleet.z_m[0] == pytest.approx(planned_m[0], abs=5)
    assert sizes[0] < problem.terrain.ground.values.nbytes / 2


def test_the_allocation_under_cover_leaves_every_searched_cell_equally_worth_more():
    problem = mountain(
        [make_vehicle()], terrain=None, cover=lattice_of(lambda x, _: 0.2 + abs(x) / 2000, 800)
    )
    simulator, executor, grid = at_start(problem)
    effort = Allocation(grid, executor.expected_flights(simulator.truth)).spent_by(600)
    worth = grid.factors * grid.probability * np.exp(-grid.factors * effort)
    assert worth[effort > 0] == pytest.approx(worth.max(), rel=1e-6)
    assert (effort > 0).mean() > 0.1


@pytest.mark.parametrize("controller", ["refined", "hedac", "smc", "rhc", "lawnmower"])
def test_planning_with_the_cover_finds_more(controller):
    cover = lattice_of(forest_in_the_west, 800)
    problem = mountain(
        [camera_drone(start_m=(400, 200))], terrain=None, cover=cover, duration_s=200.0
    )
    gain = benchmark.cover_gain(
        make_scenario(problem, controller, QUICK if controller == "refined" else {})
    )
    assert gain.with_cover > gain.without + 0.01


def test_the_benchmark_scores_a_run_as_its_own_map_did(monkeypatch):
    problem = mountain(cover=lattice_of(forest_in_the_west, 800), duration_s=30.0)
    run = fly_offline(make_scenario(problem))
    assert benchmark.found_by(run, problem) == pytest.approx(1 - run.undetected[-1], abs=1e-4)

    monkeypatch.setattr(benchmark, "load_scenario", lambda _: make_scenario(problem))
    printed = CliRunner().invoke(benchmark.main, ["hill", "--controllers", "hedac"]).output
    assert "| not reached | not reached |" in printed
    assert f"| {1 - run.undetected[-1]:.1%} |" in printed
