"""The most that a search could find in its duration, given where and when vehicles can fly."""

import math
from itertools import product
from types import SimpleNamespace

import numpy as np

from hedac_search_ros.search.belief.floor import Floor
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.operating_space import has_room_over_its_pad
from hedac_search_ros.search.safety.reachability import cells_out_of_sight
from hedac_search_ros.search.sensing.camera import CameraSensor
from hedac_search_ros.search.sensing.detection import DetectionModel
from hedac_search_ros.search.sensing.looks import Leg, Pose

# Along each side of the area, and of a view. Few, to keep `check` quick.
_PLACES, _POINTS = 10, 24


def most_found(problem: SearchProblem) -> float:
    """1 − E under the best allocation. Unlike the floor, it credits no time on the ground."""
    unsearched, hidden = problem.unsearched, cells_out_of_sight(problem)
    floor, left_hidden = problem.floor, 0.0
    if hidden is not None:
        left_hidden = float(unsearched.sum(where=hidden))
        fleet_m2ps = sum(map(problem.best_intensity_m2ps, problem.vehicles))
        cell_m2 = problem.grid.cell_area_m2
        floor = Floor(unsearched * ~hidden, cell_m2, fleet_m2ps, problem.cover_factors)
    worth_s = fleet_aloft_s(problem) * _slope_gain(problem)
    return 1 - left_hidden - float(floor.undetected_at(np.array(worth_s)))


def fleet_aloft_s(problem: SearchProblem) -> float:
    """The vehicles' mean time in the air, weighted by their sensors' intensity."""
    effort_m2 = sum(
        problem.best_intensity_m2ps(vehicle) * _aloft_s(vehicle, problem.duration_s)
        for index, vehicle in enumerate(problem.vehicles)
        if has_room_over_its_pad(problem, index)
    )
    return effort_m2 / sum(map(problem.best_intensity_m2ps, problem.vehicles))


def _aloft_s(vehicle: Vehicle, duration_s: float) -> float:
    at_hand_s = max(0.0, duration_s - vehicle.start_time_s)
    cycle_s = vehicle.endurance_s + vehicle.turnaround_s
    if math.isinf(cycle_s):
        return min(at_hand_s, vehicle.endurance_s)
    cycles, rest_s = divmod(at_hand_s, cycle_s)
    return cycles * vehicle.endurance_s + min(rest_s, vehicle.endurance_s)


def _slope_gain(problem: SearchProblem) -> float:
    """How much more effort than on level ground a camera can spend: the most in sampled views.

    Ground that falls away from a camera holds more area in one picture than level ground does.
    """
    if problem.terrain is None:
        return 1.0
    model = DetectionModel(SimpleNamespace(terrain=problem.terrain, cover=None))
    highest = (each.at_altitude(problem.terrain.ceiling_m) for each in problem.vehicles)
    cameras = {each.sensor: each for each in highest if isinstance(each.sensor, CameraSensor)}
    shares, gain = (np.arange(_PLACES) + 0.5) / _PLACES, 1.0
    for number, (east, north) in enumerate(product(shares, shares)):
        x_m, y_m = float(east * problem.grid.width_m), float(north * problem.grid.height_m)
        z_m = float(problem.ground_z_m(x_m, y_m)) + problem.terrain.ceiling_m
        for vehicle, quarter in product(cameras.values(), range(4)):
            pose = Pose(0.0, x_m, y_m, (quarter + number % 2 / 2) * math.pi / 2, z_m)
            seen_m2ps = _intensity_from_m2ps(model, vehicle, pose)
            gain = max(gain, seen_m2ps / vehicle.sensor.intensity_m2ps)
    return gain


def _intensity_from_m2ps(model: DetectionModel, vehicle: Vehicle, pose: Pose) -> float:
    """∫γ over the real ground, in one second of level flight from the pose."""
    end = pose._replace(
        time_s=1.0,
        x_m=pose.x_m + vehicle.speed_mps * math.cos(pose.heading_rad),
        y_m=pose.y_m + vehicle.speed_mps * math.sin(pose.heading_rad),
    )
    shares, total_m2 = (np.arange(_POINTS) + 0.5) / _POINTS, 0.0
    for look in model.looks(vehicle, Leg(pose, end, curved=False)):
        west_m, south_m, east_m, north_m = look.bounds_m()
        wide_m, high_m = east_m - west_m, north_m - south_m
        coverage = look.coverage(
            west_m - look.x_m + shares * wide_m, south_m - look.y_m + shares[:, None] * high_m
        )
        total_m2 += float(coverage.mean()) * wide_m * high_m
    return total_m2
