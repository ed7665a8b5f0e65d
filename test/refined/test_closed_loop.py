"""Searches in which the unforeseen happens, and planning in another process."""

import math
import os
import subprocess
import time
from contextlib import closing

import numpy as np
import pytest
from builders import gaussian_density, make_problem, make_vehicle

from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.controllers.refined.planning_grid import PlanningGrid
from hedac_search_ros.search.disturbance import Disturbance
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.search import Search
from hedac_search_ros.simulation.vehicles import SimulatedFleet

REFINED, HEDAC = ControllerChoice("refined", {"effort": 0.2}), ControllerChoice("hedac")
VEHICLES = make_vehicle("a", (200, 150)), make_vehicle("b", (400, 150))
PROBLEM = make_problem(
    VEHICLES,
    size_m=(600, 600),
    density=gaussian_density(300, 300, 70),
    step_s=1.0,
    duration_s=600.0,
)
PATIENCE_S = 120  # of wall time, so that a fault fails a test and does not hang it


@pytest.fixture
def children(monkeypatch):
    """The processes started during the test."""
    started, start = [], subprocess.Popen

    def noted(*arguments, **options):
        started.append(start(*arguments, **options))
        return started[-1]

    monkeypatch.setattr(subprocess, "Popen", noted)
    return started


def t90_s(choice, second_flies=lambda _: True, wind_mps=(0.0, 0.0), live=False):
    """Live, each plan takes one step of the search's time, however busy the machine is."""
    simulator = SimulatedFleet(VEHICLES, Disturbance(wind_mps=wind_mps), seed=0)
    with closing(Search(PROBLEM, choice, live=live)) as search:
        for _ in range(PROBLEM.steps):
            time_s = simulator.truth.time_s
            second = Duty.SEARCHING if second_flies(time_s) else Duty.GROUNDED
            simulator.set_duties(np.array([Duty.SEARCHING, second]))
            fleet = simulator.reported()
            search.observe(fleet)
            if search.map.undetected <= 0.1:
                return time_s
            simulator.advance(search.steer(fleet), PROBLEM.step_s)
            if live and (job := search.controller._planner._job):
                job.future.result(PATIENCE_S)
    return math.inf


@pytest.mark.parametrize(
    ("events", "live"),
    [
        pytest.param({"second_flies": lambda s: s < 25}, False, id="one drops out"),
        pytest.param({"second_flies": lambda s: not 20 < s < 50}, True, id="one rejoins, live"),
        pytest.param({"wind_mps": (1.0, -0.5)}, True, id="wind, live"),
    ],
)
def test_it_stays_ahead_of_hedac_through_the_unforeseen(events, live, caplog):
    assert t90_s(REFINED, live=live, **events) < 0.99 * t90_s(HEDAC, **events)
    assert not caplog.records


def test_hedac_steers_until_a_plan_is_ready(children):
    fleet = FleetState.at_start(VEHICLES)
    hedac_rad = Search(PROBLEM, HEDAC).controller.headings(fleet)
    with closing(Search(PROBLEM, REFINED, live=True)) as search:
        assert np.array_equal(search.controller.headings(fleet), hedac_rad)
        give_up_s = time.monotonic() + PATIENCE_S
        while np.array_equal(search.controller.headings(fleet), hedac_rad):
            assert time.monotonic() < give_up_s
            time.sleep(0.05)
    (planner,) = children
    with pytest.raises(ProcessLookupError):
        os.kill(planner.pid, 0)


def test_hedac_takes_over_from_a_planner_that_dies(children, caplog):
    fleet = FleetState.at_start(VEHICLES)
    hedac_rad = Search(PROBLEM, HEDAC).controller.headings(fleet)
    with closing(Search(PROBLEM, REFINED, live=True)) as search:
        children[0].kill()
        give_up_s = time.monotonic() + PATIENCE_S
        while "planner stopped" not in caplog.text:
            assert np.array_equal(search.controller.headings(fleet), hedac_rad)
            assert time.monotonic() < give_up_s
            time.sleep(0.01)
        assert np.array_equal(search.controller.headings(fleet), hedac_rad)
        (fault,) = search.controller.faults
        assert "planner stopped" in fault


@pytest.mark.parametrize("live", [False, True])
def test_a_planner_that_raises_is_on_record(live, monkeypatch):
    monkeypatch.setattr(PlanningGrid, "of", lambda *_: None)
    fleet = FleetState.at_start(VEHICLES)
    with closing(Search(PROBLEM, REFINED, live=live)) as search:
        for _ in range(3):
            search.controller.headings(fleet)
            if live and (job := search.controller._planner._job):
                job.future.result(PATIENCE_S)
        (fault,) = search.controller.faults
    assert fault.startswith("At 0 s refined's planner failed (AttributeError: ")
