"""Steers vehicles where no controller does: in from outside, home, and out of another's way."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.fleet.state import unit_vectors
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.escape import Escape
from hedac_search_ros.search.safety.ways import Ways, heading_along_rad
from hedac_search_ros.search.world.routing import path_length_m

_ALL_ROUND = unit_vectors(np.linspace(0, math.tau, 24, endpoint=False))


class Ring(NamedTuple):
    centre_m: tuple[float, float]
    radius_m: float

    def holds(self, position_m: FloatArray) -> bool:
        return math.dist(position_m, self.centre_m) < self.radius_m


class Navigator:
    """For one vehicle."""

    def __init__(
        self, problem: SearchProblem, escape: Escape, home_m: FloatArray, ways: Ways
    ) -> None:
        self._fence, self._ways, self._home_m = problem.airspace.fence, ways, home_m
        self._passing_m, self._arrival_m = escape.passing_m, escape.arrival_m
        self._home_is_outside = not self.is_inside(home_m)

    def is_inside(self, position_m: FloatArray) -> bool:
        return bool(shapely.intersects_xy(self._fence, *position_m))

    def is_home(self, position_m: FloatArray) -> bool:
        return math.dist(position_m, self._home_m) <= self._arrival_m

    def heading_in_rad(self, position_m: FloatArray) -> float:
        path_m = self._ways.outside(position_m, self._ways.nearest_room(position_m))
        return heading_along_rad(path_m, self._passing_m)

    def heading_home(self, position_m: FloatArray) -> tuple[float, bool]:
        """The heading in radians, and whether the fence still applies."""
        path_m, fenced = self._way_home(position_m)
        return heading_along_rad(path_m, self._passing_m), fenced

    def distance_home_m(self, position_m: FloatArray) -> float:
        return path_length_m(self._way_home(position_m)[0])

    def heading_out_rad(self, position_m: FloatArray, rings: Sequence[Ring], fenced: bool) -> float:
        """Straight away from a ring's centre could lead into a corner, or into another ring."""
        ways = self._ways
        places_m = np.vstack(
            [ring.centre_m + (ring.radius_m + self._passing_m) * _ALL_ROUND for ring in rings]
        )
        if fenced:
            places_m = np.array([ways.nearest_room(place_m) for place_m in places_m])
        depths_m = [
            ring.radius_m - np.linalg.norm(places_m - ring.centre_m, axis=1) for ring in rings
        ]
        within_m = np.max(depths_m, axis=0, initial=0.0)
        best = np.lexsort([np.linalg.norm(places_m - position_m, axis=1), within_m])[0]
        path_m = (ways.inside if fenced else ways.outside)(position_m, places_m[best])
        return heading_along_rad(path_m, self._passing_m)

    def _way_home(self, position_m: FloatArray) -> tuple[FloatArray, bool]:
        ways, home_m = self._ways, self._home_m
        if not self.is_inside(position_m):
            return np.vstack([ways.outside(position_m, home_m), home_m]), False
        within_m = ways.inside(position_m, home_m)
        if not self._home_is_outside:
            return np.vstack([within_m, home_m]), True
        if path_length_m(within_m) > 2 * self._arrival_m:
            return np.vstack([within_m, ways.outside(within_m[-1], home_m), home_m]), True
        return np.vstack([ways.outside(position_m, home_m), home_m]), False
