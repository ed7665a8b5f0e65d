"""Shortest paths inside a polygon with holes."""

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from hedac_search_ros.arrays import FloatArray

Point = tuple[float, float] | FloatArray

_GRAZE_M = 1e-3  # lets a path run along an edge in spite of rounding


class Router:
    """Finds shortest paths that keep `clearance_m` inside `region`, on its visibility graph."""

    def __init__(self, region: BaseGeometry, clearance_m: float = 0.0) -> None:
        self.region = region
        if clearance_m > 0:
            # Simplifying keeps the graph small; shrinking by as much more keeps the clearance.
            tolerance_m = clearance_m / 8
            shrunk = region.buffer(-clearance_m - tolerance_m, join_style="mitre", mitre_limit=1.5)
            self.region = shrunk.simplify(tolerance_m)
        self._open = self.region.buffer(_GRAZE_M, join_style="mitre")
        shapely.prepare(self._open)
        self._corners_m = _reflex_corners(self.region)
        if len(self._corners_m):
            sight_m = np.array([self._sight_m(corner) for corner in self._corners_m])
            self._between_m, self._previous = shortest_path(sight_m, return_predecessors=True)

    def nearest(self, point_m: Point) -> FloatArray:
        """The point itself, or the nearest one that keeps the clearance."""
        if self.region.is_empty or shapely.intersects_xy(self._open, *point_m):
            return np.asarray(point_m, dtype=float)
        return np.array(shapely.shortest_line(self.region, shapely.Point(point_m)).coords[0])

    def path(self, start_m: Point, goal_m: Point) -> FloatArray | None:
        """Rows of (x, y) from `nearest(start_m)` to `nearest(goal_m)`; None if there is no way."""
        start, goal = self.nearest(start_m), self.nearest(goal_m)
        if self._open.covers(shapely.LineString([start, goal])):
            return np.array([start, goal])
        if not len(self._corners_m):
            return None
        total_m = self._sight_m(start)[:, None] + self._between_m + self._sight_m(goal)
        first, last = np.unravel_index(np.argmin(total_m), total_m.shape)
        if np.isinf(total_m[first, last]):
            return None
        backwards = [last]
        while backwards[-1] != first:
            backwards.append(self._previous[first, backwards[-1]])
        return np.vstack([start, self._corners_m[backwards[::-1]], goal])

    def _sight_m(self, point_m: FloatArray) -> FloatArray:
        """The distance to each corner, infinite where the way is blocked."""
        ends = np.stack(np.broadcast_arrays(point_m, self._corners_m), axis=1)
        visible = shapely.covers(self._open, shapely.linestrings(ends))
        return np.where(visible, np.linalg.norm(self._corners_m - point_m, axis=1), np.inf)


def path_length_m(path_m: FloatArray) -> float:
    return float(np.linalg.norm(np.diff(path_m, axis=0), axis=1).sum())


def _reflex_corners(region: BaseGeometry) -> FloatArray:
    """The corners that jut into the region; a shortest path bends nowhere else."""
    corners = [np.empty((0, 2))]
    for piece in shapely.get_parts(region):
        if piece.is_empty:
            continue
        for ring in shapely.get_rings(orient(piece)):
            points = np.array(ring.coords)[:-1]
            arriving = points - np.roll(points, 1, axis=0)
            leaving = np.roll(arriving, -1, axis=0)
            corners.append(points[arriving[:, 0] * leaving[:, 1] < arriving[:, 1] * leaving[:, 0]])
    return np.vstack(corners)
