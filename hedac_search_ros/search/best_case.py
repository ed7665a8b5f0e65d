"""The most that a search could find in its duration, given where and when vehicles can fly."""

import math

import numpy as np

from hedac_search_ros.search.belief.floor import Floor
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.reachability import cells_out_of_sight


def most_found(problem: SearchProblem) -> float:
    """1 − E under the best allocation. Unlike the floor, it credits no time on the ground."""
    unsearched, hidden = problem.unsearched, cells_out_of_sight(problem)
    floor, left_hidden = problem.floor, 0.0
    if hidden is not None:
        left_hidden = float(unsearched.sum(where=hidden))
        floor = Floor(unsearched * ~hidden, problem.grid.cell_area_m2, problem.intensity_m2ps)
    return 1 - left_hidden - float(floor.undetected_at(np.array(fleet_aloft_s(problem))))


def fleet_aloft_s(problem: SearchProblem) -> float:
    """The vehicles' mean time in the air, weighted by their sensors' intensity."""
    effort_m2 = sum(
        vehicle.sensor.intensity_m2ps * _aloft_s(vehicle, problem.duration_s)
        for vehicle in problem.vehicles
    )
    return effort_m2 / problem.intensity_m2ps


def _aloft_s(vehicle: Vehicle, duration_s: float) -> float:
    at_hand_s = max(0.0, duration_s - vehicle.start_time_s)
    cycle_s = vehicle.endurance_s + vehicle.turnaround_s
    if math.isinf(cycle_s):
        return min(at_hand_s, vehicle.endurance_s)
    cycles, rest_s = divmod(at_hand_s, cycle_s)
    return cycles * vehicle.endurance_s + min(rest_s, vehicle.endurance_s)
