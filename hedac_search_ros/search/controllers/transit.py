"""Flying to a place round the no-fly zones. Points are complex: east + i·north."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.navigator import Navigator, length_m
from hedac_search_ros.search.safety.operating_space import operating_spaces
from hedac_search_ros.search.safety.reachability import reaches


def leads_m(problem: SearchProblem, fleet: FleetState) -> list[complex]:
    """Where each vehicle is bound to get to before a new command tells."""
    ahead_m = fleet.position_m + problem.safety.response_s * fleet.velocity_mps
    return (ahead_m @ (1, 1j)).tolist()


def open_ground(problem: SearchProblem, sight: float = 1.0) -> BaseGeometry:
    """The area outside the zones, within this share of a sensor's range of where it can fly."""
    in_sight = [reach.flown.buffer(sight * reach.sight_m) for reach in reaches(problem)]
    return (problem.airspace.area - problem.airspace.no_fly) & shapely.union_all(in_sight)


def has_open_air(problem: SearchProblem) -> bool:
    """Whether every vehicle has the whole of a rectangle, with no zone and no closed ground."""
    return all(space.airspace.is_open_rectangle for space in operating_spaces(problem))


def nearest_piece(region: BaseGeometry, point_m: complex) -> BaseGeometry:
    pieces = shapely.get_parts(region)
    return pieces[shapely.distance(pieces, shapely.Point(point_m.real, point_m.imag)).argmin()]


class Progress:
    """Notices that a distance has stopped shrinking, as when the guard bars the way."""

    def __init__(self, patience_s: float) -> None:
        self._patience_s = patience_s
        self._least_m = self._deadline_s = math.inf

    def stalled(self, to_go_m: float, time_s: float) -> bool:
        if to_go_m < self._least_m - 1:
            self._least_m, self._deadline_s = to_go_m, time_s + self._patience_s
        return time_s > self._deadline_s


class Transit:
    """One flight to a place. It ends there, or where the vehicle stops getting nearer."""

    def __init__(
        self, navigator: Navigator, goal_m: complex, reach_m: float, patience_s: float
    ) -> None:
        self.goal_m = navigator.nearest(goal_m)
        self._navigator, self._reach_m = navigator, reach_m
        # In a narrow passage it may take a full circle to line up, and another if that fails.
        self._progress = Progress(patience_s * (1 if navigator.space.is_convex else 3))

    def heading_rad(self, position_m: complex, time_s: float) -> float | None:
        """The way to fly, or None once the flight is over."""
        navigator, path_m = self._navigator, np.array([position_m, self.goal_m])
        if not navigator.space.is_convex:
            path_m = navigator.path_to(position_m, self.goal_m)
        to_go_m = length_m(path_m)
        if to_go_m <= self._reach_m or self._progress.stalled(to_go_m, time_s):
            return None
        return navigator.heading_along_rad(position_m, path_m)


class Transits:
    """Plans transits that each vehicle can fly."""

    def __init__(self, problem: SearchProblem) -> None:
        rules = problem.safety
        reaction_s = problem.step_s + rules.response_s
        self.reach_m = [
            vehicle.turn_radius_m + vehicle.speed_mps * reaction_s + rules.margin_m
            for vehicle in problem.vehicles
        ]
        """How near each vehicle is sure to get to a point."""
        self.patience_s = [
            math.tau * reach_m / vehicle.speed_mps
            for vehicle, reach_m in zip(problem.vehicles, self.reach_m, strict=True)
        ]
        """Time enough for each vehicle to fly a full circle."""
        self.navigators = [Navigator(problem, index) for index in range(len(problem.vehicles))]

    def transit(self, index: int, start_m: complex, goal_m: complex) -> Transit:
        """A flight to the goal, or to the nearest place that the vehicle can get to."""
        return Transit(self.navigators[index], goal_m, self.reach_m[index], self.patience_s[index])

    def distance_m(self, index: int, start_m: complex, goal_m: complex) -> float:
        """Along the route, between the places nearest to these that the vehicle can get to."""
        return length_m(self.navigators[index].path_to(start_m, goal_m))
