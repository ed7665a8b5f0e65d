"""The stages and the ending of a search, with no ROS."""

import logging
from contextlib import contextmanager
from dataclasses import replace

import pytest
from builders import make_problem, make_scenario, make_vehicle

from hedac_search_ros.results.logbook import Logbook
from hedac_search_ros.results.operation import DETECTOR_PATIENCE_S, Operation
from hedac_search_ros.results.stepping import LockStep
from hedac_search_ros.search.fleet.orders import Motion, Order
from hedac_search_ros.search.sortie_scheduler import Stage

PROBLEM = make_problem([make_vehicle(start_m=(60.0, 200.0))], cell_m=10)
SCENARIO = make_scenario(replace(PROBLEM, step_s=1.0, duration_s=10.0), target_count=0)
WAITING, RUNNING, PAUSED, ENDING = Stage


@contextmanager
def operating(folder, scenario=SCENARIO, **options):
    logbook = Logbook(scenario, 0, folder)
    try:
        stepping = LockStep(logbook, lambda _: None)
        yield Operation(logbook, stepping, logging.getLogger("operator"), **options)
    finally:
        logbook.close()


def report(operation, time_s):
    return operation.hear_motion(0, Motion(time_s, 60 + 10 * time_s, 200.0, 30.0, 0.0, 10.0))


@pytest.mark.parametrize(
    ("asked", "answers", "stage"),
    [
        ([PAUSED], [False], WAITING),
        ([RUNNING, RUNNING, PAUSED, PAUSED], [True] * 4, PAUSED),
        ([RUNNING, PAUSED, RUNNING, WAITING], [True, True, True, False], RUNNING),
        ([ENDING, RUNNING, PAUSED, ENDING], [True, False, False, True], ENDING),
    ],
)
def test_only_allowed_changes_of_stage_are_made_and_they_outlive_a_restart(
    tmp_path, asked, answers, stage
):
    with operating(tmp_path, autostart=False) as operation:
        assert [operation.request(each, "asked") for each in asked] == answers
    with operating(tmp_path, autostart=False) as successor:
        assert successor.stage is stage


def test_only_a_running_search_steps_and_it_ends_when_the_time_is_up(tmp_path):
    with operating(tmp_path, autostart=False) as operation:
        assert report(operation, 0.0) == []
        operation.request(RUNNING, "asked")
        for time_s in range(10):
            assert [each.order for each in report(operation, float(time_s))] == [Order.SEARCH]
            assert not operation.review()
        report(operation, 10.0)
        assert operation.stage is ENDING
        assert operation.review()


def test_it_ends_at_the_first_step_that_reaches_the_goal(tmp_path):
    with operating(tmp_path, until_undetected=0.99) as operation:
        for time_s in range(9):
            report(operation, float(time_s))
            assert (operation.stage is ENDING) == (operation.logbook.search.map.undetected <= 0.99)
        assert operation.stage is ENDING


def test_the_end_waits_for_the_simulated_detector_to_report_every_find(tmp_path):
    with operating(tmp_path, replace(SCENARIO, target_count=5)) as operation:
        report(operation, 3.0)
        operation.request(ENDING, "asked")
        operation.hear_tally(2.0, 0)
        assert not operation.review()
        operation.hear_tally(3.0, 1)
        assert not operation.review()
        operation.hear_find("uav", *operation.logbook.targets_m[0].tolist(), 2.5, 3.0)
        assert operation.review()


def test_a_silent_detector_delays_the_end_only_so_long_and_is_reported(tmp_path, caplog):
    wall_s = [0.0]
    scenario = replace(SCENARIO, target_count=5)
    with operating(tmp_path, scenario, wall_s=lambda: wall_s[0]) as operation:
        report(operation, 3.0)
        operation.request(ENDING, "asked")
        assert not operation.review()
        wall_s[0] = DETECTOR_PATIENCE_S + 1
        assert operation.review()
    assert "last finds may be missing" in caplog.text


@pytest.mark.parametrize(("stamp_s", "time_s"), [(2.5, 2.5), (0.0, 4.0), (1.8e9, 4.0), (-7.0, 0.0)])
def test_a_find_is_timed_within_the_search(tmp_path, stamp_s, time_s):
    with operating(tmp_path) as operation:
        report(operation, 3.0)
        operation.hear_find("uav", 1.0, 2.0, stamp_s, now_s=4.0)
        assert [find.time_s for find in operation.logbook.detections] == [time_s]


def test_a_controllers_fault_is_told_at_once_and_only_once(tmp_path, caplog):
    with operating(tmp_path) as operation:
        operation.logbook.search.controller.faults = ["the planner crashed"]
        for time_s in range(3):
            report(operation, float(time_s))
            operation.review()
    (alert,) = [each for each in caplog.records if each.levelno == logging.ERROR]
    assert "the planner crashed" in alert.getMessage()
