"""Flying to a place round the no-fly zones. Points are complex: east + i·north."""

import cmath
import math

import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.escape import Escape
from hedac_search_ros.search.safety.reachability import reaches
from hedac_search_ros.search.world.free_space import FreeSpace


def leads_m(problem: SearchProblem, fleet: FleetState) -> list[complex]:
    """Where each vehicle is bound to get to before a new command tells."""
    ahead_m = fleet.position_m + problem.safety.response_s * fleet.velocity_mps
    return (ahead_m @ (1, 1j)).tolist()


def open_ground(problem: SearchProblem, sight: float = 1.0) -> BaseGeometry:
    """The area outside the zones, within this share of a sensor's range of where it can fly."""
    in_sight = [reach.flown.buffer(sight * reach.sight_m) for reach in reaches(problem)]
    return (problem.airspace.area - problem.airspace.no_fly) & shapely.union_all(in_sight)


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
    """One flight through waypoints. A waypoint that cannot be approached is passed over."""

    def __init__(self, waypoints_m: list[complex], reach_m: float, patience_s: float) -> None:
        self.goal_m = waypoints_m[-1]
        self._ahead_m, self._reach_m, self._patience_s = waypoints_m, reach_m, patience_s
        self._progress = Progress(patience_s)

    def heading_rad(self, position_m: complex, time_s: float) -> float | None:
        """The way to fly, or None once the flight is over."""
        while self._ahead_m:
            to_go_m = self._ahead_m[0] - position_m
            if abs(to_go_m) > self._reach_m and not self._progress.stalled(abs(to_go_m), time_s):
                return cmath.phase(to_go_m)
            del self._ahead_m[0]
            self._progress = Progress(self._patience_s)
        return None


class Navigator:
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
        rooms_m = [Escape.of(problem, vehicle).passing_m for vehicle in problem.vehicles]
        routers = {room_m: _router(problem, room_m) for room_m in set(rooms_m)}
        self.routers = [routers[room_m] for room_m in rooms_m]

    def transit(self, index: int, start_m: complex, goal_m: complex) -> Transit | None:
        """A flight to the goal, or as near as there is room to turn. None if there is no way."""
        path_m = self.routers[index].path((start_m.real, start_m.imag), (goal_m.real, goal_m.imag))
        if path_m is None:
            return None
        waypoints_m = [complex(x_m, y_m) for x_m, y_m in path_m[1:].tolist()]
        return Transit(waypoints_m, self.reach_m[index], self.patience_s[index])


def _router(problem: SearchProblem, room_m: float) -> FreeSpace:
    """With less room if the area is too cramped for it."""
    router = FreeSpace(problem.airspace.flyable, room_m)
    return _router(problem, room_m // 2) if router.core.is_empty and room_m else router
