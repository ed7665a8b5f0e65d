"""Fewer waypoints for the same path."""

import numpy as np
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray, IntArray
from hedac_search_ros.search.world.free_space import legs_within


def thin(path_m: FloatArray, limit: BaseGeometry, tolerance_m: float, most: int) -> FloatArray:
    """The points that keep the path within `tolerance_m`, or the `most` that matter most.

    No new leg leaves the `limit`, so more than `most` points stay if it takes more to keep inside.
    """
    worth_m = _worth_m(path_m, limit, tolerance_m)
    cut_m = np.sort(worth_m)[-most - 1] if len(worth_m) > most > 0 else 0.0
    return path_m[(worth_m > cut_m) | np.isinf(worth_m)]


def distances_along_m(path_m: FloatArray) -> FloatArray:
    return np.concatenate([[0.0], np.cumsum(np.linalg.norm(np.diff(path_m, axis=0), axis=1))])


def resampled(path_m: FloatArray, step_m: float) -> tuple[FloatArray, IntArray]:
    """Points at most this far apart over the ground, and which of them are the path's own."""
    counts = np.ceil(np.hypot(*np.diff(path_m[:, :2], axis=0).T) / step_m).clip(min=1)
    own = np.append(0, np.cumsum(counts)).astype(np.intp)
    return np.column_stack([np.interp(np.arange(own[-1] + 1), own, x) for x in path_m.T]), own


def _worth_m(path_m: FloatArray, limit: BaseGeometry, tolerance_m: float) -> FloatArray:
    """The error that each point mends, by Douglas and Peucker's method; zero if it is not needed.

    The error is measured at equal shares of the way, so that a second pass over the same ground
    is not taken for the first. A point is worth less than the one that made its leg, but as much
    if that leg leaves the limit. So the points above any worth form a safe path.
    """
    along_m = distances_along_m(path_m)
    worth_m = np.zeros(len(path_m))
    worth_m[[0, -1]] = np.inf
    while True:
        kept = np.flatnonzero(worth_m)
        thinned_m = np.column_stack([np.interp(along_m, along_m[kept], x) for x in path_m[kept].T])
        error_m = np.linalg.norm(path_m - thinned_m, axis=1)
        error_m[kept] = -1.0
        worst_m = np.maximum.reduceat(error_m, kept[:-1])
        blocked = ~legs_within(limit, path_m[kept])
        legs = np.flatnonzero((worst_m > tolerance_m) | (blocked & (worst_m >= 0)))
        if not legs.size:
            return worth_m
        for leg in legs:
            first, last = kept[leg : leg + 2]
            most_m = min(worth_m[first], worth_m[last])
            worst = first + np.argmax(error_m[first:last])
            less_m = np.nextafter(most_m, 0)  # equals are dropped together, and could be all
            worth_m[worst] = most_m if blocked[leg] else min(less_m, worst_m[leg])
