"""The cell, step and duration of a scenario that states none."""

import math
from collections.abc import Sequence

import shapely

from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.swath import swath_of

_ROUND_NUMBERS = (1, 2, 2.5, 4, 5, 8, 10)
# These are judgements of speed against accuracy, and any scenario may state its own values.
_MOST_CELLS, _LEAST_CELLS_ALONG = 1_000_000, 50
_CELLS_PER_SWATH = 6
_LEAST_STEP_S, _MOST_STEP_S = 0.05, 2.0
_FLOORS_TO_FLY = 3


def swath_m(vehicle: Vehicle) -> float:
    return swath_of(vehicle.sensor, vehicle.speed_mps).even_width_m


def default_cell_m(width_m: float, height_m: float, vehicles: Sequence[Vehicle]) -> float:
    """Fine enough for the narrowest sensor, unless that makes over a million cells."""
    wanted_m = min(map(swath_m, vehicles)) / _CELLS_PER_SWATH
    wanted_m = round_down(min(wanted_m, max(width_m, height_m) / _LEAST_CELLS_ALONG))
    return max(wanted_m, round_up(math.sqrt(width_m * height_m / _MOST_CELLS)))


def default_step_s(vehicles: Sequence[Vehicle]) -> float:
    """In a step, no vehicle flies over a third of its swath, or turns over half a radian."""
    step_s = min(
        min(swath_m(vehicle) / 3, vehicle.turn_radius_m / 2 or math.inf) / vehicle.speed_mps
        for vehicle in vehicles
    )
    return round_down(min(max(step_s, _LEAST_STEP_S), _MOST_STEP_S))


def default_duration_s(problem: SearchProblem) -> float:
    """Whole minutes in which the search should pass t90, or by which all must have landed."""
    area, vehicles = problem.airspace.area, problem.vehicles
    across_m = area.envelope.length / 4
    under_way_s = max(
        each.start_time_s + (area.distance(shapely.Point(each.start_m)) + across_m) / each.speed_mps
        for each in vehicles
    )
    # Sweeping the same ground harder finds no more, so a strong sensor counts by its swath.
    level = problem.floor.level_at(problem.t90_floor_s)
    searched_m2 = int((problem.prior >= level).sum()) * problem.grid.cell_area_m2
    sweep_s = searched_m2 / sum(swath_m(each) * each.speed_mps for each in vehicles)
    searching_s = max(_FLOORS_TO_FLY * problem.t90_floor_s, 2 * sweep_s)
    aloft = min(map(_share_aloft, vehicles))
    duration_s = under_way_s + searching_s / aloft
    landed_s = max(
        each.start_time_s + each.endurance_s if math.isinf(each.turnaround_s) else math.inf
        for each in vehicles
    )
    return 60.0 * math.ceil(min(duration_s, landed_s) / 60)


def _share_aloft(vehicle: Vehicle) -> float:
    if math.isinf(vehicle.endurance_s) or math.isinf(vehicle.turnaround_s):
        return 1.0
    return vehicle.endurance_s / (vehicle.endurance_s + vehicle.turnaround_s)


def round_down(value: float) -> float:
    """To 1, 2, 2.5, 4, 5 or 8 times a power of ten, as is `round_up`."""
    return max(each for each in _round_numbers_near(value) if each <= value * (1 + 1e-6))


def round_up(value: float) -> float:
    return min(each for each in _round_numbers_near(value) if each >= value * (1 - 1e-6))


def _round_numbers_near(value: float) -> list[float]:
    return [float(f"{digits}e{math.floor(math.log10(value))}") for digits in _ROUND_NUMBERS]
