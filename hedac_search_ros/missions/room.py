"""Where a mission's legs may lie: far enough from every edge for an autopilot's errors."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.missions.thinning import legs_within
from hedac_search_ros.search.world.routing import Router

_MOST_CORNERS = 400  # the router's work grows with their square
_SLACK_M = 3.0  # with none, a path along a round edge would need every one of its corners


class NoMissionError(Exception):
    """The message says why a vehicle can have no mission."""


class Room:
    """Ways lead through one of the `cores`. Thinning may then cut corners, within `shape`."""

    def __init__(self, core: BaseGeometry) -> None:
        self._router = Router(core)
        self.shape = core.buffer(_SLACK_M)
        shapely.prepare(self.shape)

    def way(self, start_m: FloatArray, goal_m: FloatArray) -> FloatArray:
        """The shortest path between the points of the room nearest to these."""
        path_m = self._router.path(start_m, goal_m)
        if path_m is None:
            raise NoMissionError("no way through the area was found")
        return path_m

    def nearest(self, point_m: FloatArray) -> FloatArray:
        return self._router.nearest(point_m)

    def confine(self, track_m: FloatArray) -> FloatArray:
        """The track with its points moved into the room, and its legs led round the corners."""
        track_m = track_m.copy()
        outside = ~shapely.intersects_xy(self.shape, *track_m.T)
        links = shapely.shortest_line(self._router.region, shapely.points(track_m[outside]))
        track_m[outside] = shapely.get_coordinates(links)[::2]
        breaks = np.flatnonzero(~legs_within(self.shape, track_m)) + 1
        first, *others = np.split(track_m, breaks)
        pieces = [first]
        for piece in others:
            pieces += [self.way(pieces[-1][-1], piece[0])[1:-1], piece]
        return np.vstack(pieces)


def cores(region: BaseGeometry, clearance_m: float) -> list[BaseGeometry]:
    """Connected polygons with few corners, whose rooms lie `clearance_m` inside the region."""
    limit = region.buffer(-clearance_m - _SLACK_M, join_style="mitre", mitre_limit=1.2)
    shrunk, tolerance_m = limit, 1.0
    while shapely.get_num_coordinates(shrunk) > _MOST_CORNERS and tolerance_m < 100:
        inner = limit.buffer(-tolerance_m, join_style="mitre", mitre_limit=1.2)
        shrunk = inner.simplify(tolerance_m) & limit
        tolerance_m *= 2
    pieces = shapely.get_parts(shrunk)
    return list(pieces[shapely.area(pieces) > 0])
