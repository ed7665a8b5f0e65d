"""A logbook of one vehicle on a straight track, whose coverage says how long it has flown."""

from contextlib import closing

import pytest
from builders import make_problem, make_scenario, make_vehicle

from hedac_search_ros.record.finds import Detection
from hedac_search_ros.results.logbook import Logbook
from hedac_search_ros.search.fleet.state import FleetState

SCENARIO = make_scenario(
    make_problem([make_vehicle(start_m=(60.0, 200.0))], cell_m=10), target_count=5
)
FIND = Detection(3.0, 12.5, 40.0, "Žuti", None)
INTENSITY_M2PS, CELL_M2 = 600.0, 100.0


def opened(folder, scenario=SCENARIO, seed=0, **options):
    book = Logbook(scenario, seed, folder, **options)
    list(book.replay())
    return closing(book)


def fly(book, times_s):
    """East along y = 200, at 10 m/s."""
    for time_s in times_s:
        fleet = FleetState.at_start(SCENARIO.problem.vehicles)
        fleet.time_s = fleet.pose_time_s[:] = float(time_s)
        fleet.position_m[0, 0] += 10 * time_s
        book.step(fleet, lambda seen: seen.heading_rad)


def seconds_in(coverage):
    return pytest.approx(coverage.sum() * CELL_M2 / INTENSITY_M2PS, abs=0.1)
