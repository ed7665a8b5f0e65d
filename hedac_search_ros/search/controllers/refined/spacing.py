"""Which strokes of different flights could come closer than the guard allows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from hedac_search_ros.arrays import FloatArray, IntArray, Points
from hedac_search_ros.search.controllers.refined.tracks import PlannedFlight

_WATCHED = 1.5  # times the distance needed; pairs further apart will not meet in one round


class Encounters(NamedTuple):
    first: IntArray
    second: IntArray
    needed_m: FloatArray


def encounters(
    flights: Sequence[PlannedFlight],
    owners: IntArray,
    points: Points,
    times_s: FloatArray,
    span_s: float,
) -> Encounters:
    """The pairs of points, passed within `span_s` of each other, that are near their limit."""
    altitudes_m = np.array([flight.altitude_m for flight in flights])
    discs_m = np.array([flight.escape.radius_m for flight in flights])
    level_m2 = flights[0].separation_m ** 2 - np.subtract.outer(altitudes_m, altitudes_m) ** 2
    np.fill_diagonal(level_m2, 0)
    needed_m = (np.sqrt(np.abs(level_m2)) + np.add.outer(discs_m, discs_m)) * (level_m2 > 0)
    pairs = np.empty((0, 2), dtype=np.intp)
    if watched_m := _WATCHED * needed_m.max():
        events = np.column_stack([points.real, points.imag, times_s * watched_m / span_s])
        pairs = KDTree(events).query_pairs(watched_m, p=np.inf, output_type="ndarray")
    first, second = pairs.T
    needed_m = needed_m[owners[first], owners[second]]
    near = np.abs(points[first] - points[second]) < _WATCHED * needed_m
    return Encounters(first[near], second[near], needed_m[near])
