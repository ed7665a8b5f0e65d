"""The way from one place to another: round the zones, and inside the fence where it can be."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.ops import substring

from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.free_space import FreeSpace

_ON_THE_EDGE_M = 0.5


@dataclass(frozen=True)
class Route:
    line: shapely.LineString
    clearance_m: float
    """From every edge, but for its first and last legs."""

    def ahead_m(self, position_m: complex, distance_m: float) -> complex:
        """The next point that is about `distance_m` from the vehicle, or the end.

        That is as the crow flies: one just round a bend could lie inside a fixed-wing's turn.
        """
        along_m, short_m = self.line.project(_point(position_m)), distance_m
        while True:
            along_m += short_m
            point_m = complex(*self.line.interpolate(along_m).coords[0])
            short_m = distance_m - abs(point_m - position_m)
            if short_m <= 0.1 * distance_m or along_m >= self.line.length:
                return point_m

    def passing_m(self, position_m: complex, distance_m: float, other_m: complex) -> float:
        """How near the next `distance_m` of it comes to `other_m`."""
        along_m = self.line.project(_point(position_m))
        return float(substring(self.line, along_m, along_m + distance_m).distance(_point(other_m)))


class Routes:
    """Routes that keep one clearance from every edge."""

    def __init__(self, airspace: Airspace, clearance_m: float) -> None:
        self._airspace, self._clearance_m = airspace, clearance_m
        self._fence = airspace.fence.buffer(_ON_THE_EDGE_M)
        shapely.prepare(self._fence)
        self.inside = FreeSpace(airspace.flyable, clearance_m)
        self.outside = FreeSpace(airspace.outside_zones, clearance_m)
        """Heedless of the fence."""

    def between(self, start_m: complex, goal_m: complex) -> Route | None:
        """None if there is no way with the clearance."""
        start, goal = _point(start_m), _point(goal_m)
        first, last = start.coords[0], goal.coords[0]
        fenced = self._fence.covers(start), self._fence.covers(goal)
        legs = [(self.inside if any(fenced) else self.outside).path(first, last)]
        if any(fenced) and (within := legs[0]) is not None:
            if not fenced[0]:
                legs.insert(0, self.outside.path(first, within[0]))
            if not fenced[1]:
                legs.append(self.outside.path(within[-1], last))
        found = [leg for leg in legs if leg is not None]
        if len(found) < len(legs):
            return None
        line = shapely.LineString(np.vstack([first, *found, last]))
        # The nearest point with the clearance may lie beyond a thin zone, or across a narrow bay.
        zones = self._airspace.no_fly
        trespasses = zones.intersects(line) and not zones.intersects(start)
        if trespasses or (all(fenced) and not self._fence.covers(line)):
            return None
        return Route(line, self._clearance_m)

    def nearest_clear_m(self, point_m: complex, vehicle_m: complex) -> complex:
        """The nearest point with the clearance, inside the fence if the vehicle is."""
        space = self.inside if self._fence.covers(_point(vehicle_m)) else self.outside
        return complex(*space.nearest((point_m.real, point_m.imag)))


def widest_route(choices: Iterable[Routes], start_m: complex, goal_m: complex) -> Route | None:
    """By the first of `choices` that has one."""
    return next(filter(None, (routes.between(start_m, goal_m) for routes in choices)), None)


def _point(point_m: complex) -> shapely.Point:
    return shapely.Point(point_m.real, point_m.imag)
