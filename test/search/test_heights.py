"""The heights that any controller's track is given, and its patience on a climb."""

import pickle
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from builders import make_problem, make_scenario, make_vehicle
from hills import camera_drone, lattice_of, terrain_of

from hedac_search_ros.errors import InputError
from hedac_search_ros.search.controllers.cruise_clocks import CruiseClocks
from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.disturbance import Disturbance
from hedac_search_ros.search.safety.envelope import envelopes
from hedac_search_ros.search.safety.operating_space import has_room_over_its_pad
from hedac_search_ros.search.search import Search
from hedac_search_ros.simulation.offline import fly_offline
from hedac_search_ros.simulation.variation import varied
from hedac_search_ros.simulation.vehicles import SimulatedFleet
from hedac_search_ros.study.fingerprints import scenario_fingerprint
from hedac_search_ros.study.plan import Series, Study
from hedac_search_ros.study.store import Store
from hedac_search_ros.study.trial import fly


def over(z_at, vehicle=None, **changes):
    vehicles = [vehicle or camera_drone(start_m=(50, 400))]
    terrain = terrain_of(lambda x, _: z_at(x), 800)
    return make_problem(
        vehicles, size_m=(800, 800), cell_m=20, step_s=1.0, terrain=terrain, **changes
    )


def flown_east(problem):
    """The fleet at each step, as far as x = 750 m."""
    search, states = Search(problem, ControllerChoice("hedac")), []
    simulator = SimulatedFleet(problem.vehicles, Disturbance(), 0, envelopes(problem))
    while simulator.truth.position_m[0, 0] < 750 and len(states) < 400:
        states.append(simulator.reported())
        simulator.advance(np.zeros(1), 1.0, search.climbs(states[-1], np.zeros(1)))
    return states


def above_ground_m(problem, states):
    return np.array([each.z_m[0] - problem.ground_z_m(*each.position_m[0]) for each in states])


def test_on_a_plain_it_keeps_its_altitude():
    problem = over(lambda x: 500 + 0 * x)
    assert above_ground_m(problem, flown_east(problem)) == pytest.approx(70, abs=0.01)


@pytest.mark.parametrize("rise_m", [60, -50])
def test_a_step_that_the_band_has_room_for_costs_no_time(rise_m):
    problem = over(lambda x: 500 + rise_m * np.clip((x - 400) / 80, 0, 1))
    assert len(flown_east(problem)) == 70


def test_on_a_long_climb_a_camera_slows_before_its_swath_narrows():
    def ramp(x_m):
        return 0.6 * np.clip(x_m - 100, 0, 600)

    camera, other = over(ramp), over(ramp, make_vehicle(start_m=(50, 400), altitude_m=70.0))
    states, others = flown_east(camera), flown_east(other)
    assert above_ground_m(camera, states).min() > 57
    assert above_ground_m(other, others).min() < 46
    assert len(states) <= (360 - 10) / 3 + 8  # its climb, and the level ground at the top


def test_a_controller_may_plan_its_heights():
    problem = over(lambda x: 500 + 0 * x)
    search = Search(problem, ControllerChoice("hedac"))
    fleet = SimulatedFleet(problem.vehicles, Disturbance(), 0, envelopes(problem)).truth
    for z_m, wanted_m in ((572.0, 572), (900.0, 573), (np.nan, 570)):
        search.controller = SimpleNamespace(
            track_ahead_m=lambda _, distances_m: 50 + 400j + distances_m,
            heights_ahead_m=lambda _, distances_m, z_m=z_m: np.full(len(distances_m), z_m),
        )
        assert search.climbs(fleet, np.zeros(1)).z_m[0] == pytest.approx(wanted_m)
    search.controller = SimpleNamespace(track_ahead_m=lambda *_: np.zeros(2))
    with pytest.raises(ValueError, match="shape"):
        search.climbs(fleet, np.zeros(1))


def test_a_cruise_clock_counts_the_way_made_on_a_climb():
    problem = over(lambda x: 1.2 * np.clip(x - 200, 0, 300))
    clocks, states = CruiseClocks(problem), flown_east(problem)
    times_s = [clocks.times_s(each)[0] for each in states]
    assert states[-1].time_s > 130
    assert times_s[-1] == pytest.approx(70, abs=3)


def test_a_slow_climb_to_the_probability_is_no_stall():
    slow = camera_drone(start_m=(50, 400), climb_mps=1.0)
    problem = over(
        lambda x: np.clip(x - 60, 0, 200), slow, density=lambda x, y: 0.01 + (x > 600) * (y > 600)
    )
    search = Search(problem, ControllerChoice("hedac"))
    simulator = SimulatedFleet(problem.vehicles, Disturbance(), 0, envelopes(problem))
    for _ in range(100):
        search.observe(fleet := simulator.reported())
        assert search.controller._stalls.headings(fleet, np.zeros(1)) == 0
        simulator.advance(np.zeros(1), 1.0, search.climbs(fleet, np.zeros(1)))
    assert simulator.truth.position_m[0, 0] < 250


def test_random_starts_are_where_the_ground_lets_a_vehicle_take_off():
    wing = camera_drone(airframe="fixed_wing", turn_radius_m=25.0)
    scenario = make_scenario(over(lambda x: 2 * np.maximum(x - 300, 0), wing))
    for seed in range(4):
        assert has_room_over_its_pad(varied(scenario, seed=seed, random_starts=True).problem, 0)
    with pytest.raises(InputError, match="too steep for 'uav'"):
        varied(make_scenario(over(lambda x: 30 * x)), random_starts=True)


def test_a_study_flies_over_terrain_and_tells_one_ground_from_another(tmp_path):
    scenario = make_scenario(over(lambda x: 0.5 * x, duration_s=20.0))
    series = Series(scenario, "hedac")
    trial = Store(tmp_path, Study((series,), 1)).trial(series, 0, 0.0)
    run = fly_offline(varied(scenario, random_starts=True))
    assert np.array_equal(fly(trial, pickle.dumps(scenario)).undetected, run.undetected)

    problem = scenario.problem
    others = [
        over(lambda x: 0.51 * x, duration_s=20.0),
        replace(problem, terrain=replace(problem.terrain, ceiling_m=110.0)),
        replace(problem, cover=lattice_of(lambda *_: 0.5, 800)),
    ]
    prints = {scenario_fingerprint(make_scenario(each)) for each in (problem, *others)}
    assert len(prints) == 4
    assert scenario_fingerprint(pickle.loads(pickle.dumps(scenario))) in prints
