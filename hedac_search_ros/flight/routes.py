"""The way home for a vehicle that nobody steers: inside the area, and round the zones."""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.ops import substring

from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.routing import Router

_FAR_M = 1e6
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
    """Tries each of `clearances_m` in turn. It is built on the ground, as that can take seconds."""

    def __init__(self, airspace: Airspace, clearances_m: list[float]) -> None:
        self._airspace = airspace
        self._fence = airspace.fence.buffer(_ON_THE_EDGE_M)
        round_zones = shapely.box(-_FAR_M, -_FAR_M, _FAR_M, _FAR_M) - airspace.no_fly
        self._routers = [
            (clearance_m, Router(airspace.flyable, clearance_m), Router(round_zones, clearance_m))
            for clearance_m in clearances_m
        ]

    def between(self, start_m: complex, goal_m: complex) -> Route | None:
        """None if no way has even the least clearance."""
        for clearance_m, inside, outside in self._routers:
            line = self._line(_point(start_m), _point(goal_m), inside, outside)
            if line is not None:
                return Route(line, clearance_m)
        return None

    def with_room(self, point_m: complex, vehicle_m: complex) -> complex:
        """The nearest point with the least clearance, inside the fence if the vehicle is."""
        _, inside, outside = self._routers[-1]
        router = inside if self._fence.covers(_point(vehicle_m)) else outside
        return complex(*router.nearest((point_m.real, point_m.imag)))

    def _line(
        self, start: shapely.Point, goal: shapely.Point, inside: Router, outside: Router
    ) -> shapely.LineString | None:
        first, last = start.coords[0], goal.coords[0]
        fenced = self._fence.covers(start), self._fence.covers(goal)
        legs = [outside.path(first, last)]
        if any(fenced):
            legs = [within := inside.path(first, last)]
            if within is not None and not fenced[0]:
                legs.insert(0, outside.path(first, within[0]))
            if within is not None and not fenced[1]:
                legs.append(outside.path(within[-1], last))
        found = [leg for leg in legs if leg is not None]
        if len(found) < len(legs):
            return None
        line = shapely.LineString(np.vstack([first, *found, last]))
        # The nearest point with room may lie beyond a thin zone, or across a narrow bay.
        zones = self._airspace.no_fly
        trespasses = zones.intersects(line) and not zones.intersects(start)
        return None if trespasses or (all(fenced) and not self._fence.covers(line)) else line


def _point(point_m: complex) -> shapely.Point:
    return shapely.Point(point_m.real, point_m.imag)
