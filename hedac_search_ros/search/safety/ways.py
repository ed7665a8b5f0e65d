"""The way into the area, back from its edge, and home."""

from functools import cached_property

import numpy as np
import shapely

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.world.free_space import FreeSpace
from hedac_search_ros.search.world.routing import path_length_m


class Ways:
    """Routes for vehicles that need `clearance_m` all round. Each is a path of (x, y) rows."""

    def __init__(self, problem: SearchProblem, clearance_m: float) -> None:
        self._airspace, self._clearance_m = problem.airspace, clearance_m

    @cached_property
    def _inside(self) -> FreeSpace:
        for share in (1, 0.5, 0.25):
            router = FreeSpace(self._airspace.flyable, share * self._clearance_m)
            if not router.core.is_empty:
                return router
        return FreeSpace(self._airspace.flyable)

    @cached_property
    def _round_zones(self) -> FreeSpace:
        return FreeSpace(self._airspace.outside_zones, self._clearance_m)

    def nearest_room(self, position_m: FloatArray) -> FloatArray:
        return self._inside.nearest(position_m)

    def outside(self, position_m: FloatArray, goal_m: FloatArray) -> FloatArray:
        """Round the zones, heedless of the fence."""
        return _or_straight(self._round_zones, position_m, goal_m)

    def inside(self, position_m: FloatArray, goal_m: FloatArray) -> FloatArray:
        """As near to the goal as there is room, within the fence."""
        return _or_straight(self._inside, position_m, goal_m)


def _or_straight(router: FreeSpace, position_m: FloatArray, goal_m: FloatArray) -> FloatArray:
    # With no way through, the guard still stops the vehicle at whatever is in between.
    path_m = router.path(position_m, goal_m)
    return np.vstack([position_m, goal_m if path_m is None else path_m])


def heading_along_rad(path_m: FloatArray, look_ahead_m: float) -> float:
    """From the path's start toward the point `look_ahead_m` along it."""
    ahead_m = shapely.LineString(path_m).interpolate(min(look_ahead_m, path_length_m(path_m)))
    return float(np.arctan2(ahead_m.y - path_m[0, 1], ahead_m.x - path_m[0, 0]))
