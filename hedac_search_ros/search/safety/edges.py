"""Distance to the edge of a region."""

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray, Points

_FEW_SEGMENTS = 64  # up to here, picking out the near ones costs more than it saves


class Edges:
    def __init__(self, region: BaseGeometry, keep_inside: bool) -> None:
        self._region, self._keep_inside = region, keep_inside
        shapely.prepare(region)
        rings = [
            np.array(ring.coords)[:, :2] @ (1, 1j)
            for ring in shapely.get_rings(shapely.get_parts(region))
        ]
        starts = np.concatenate([ring[:-1] for ring in rings])
        spans = np.concatenate([np.diff(ring) for ring in rings])
        self._starts, self._spans = starts[spans != 0], spans[spans != 0]

    def clearance_m(self, points: Points) -> FloatArray:
        """Each point's distance from the edge, negative on the wrong side. Fast for a cluster."""
        starts, spans = self._starts, self._spans
        if len(starts) > _FEW_SEGMENTS and points.size > 1:
            from_first_m = _distances_m(points.ravel()[:1], starts, spans)[0]
            spread_m = np.abs(points - points.flat[0]).max()
            near = from_first_m <= from_first_m.min() + 2 * spread_m
            starts, spans = starts[near], spans[near]
        distance_m = _distances_m(points, starts, spans).min(axis=-1)
        inside = shapely.intersects_xy(self._region, points.real, points.imag)
        return np.where(inside == self._keep_inside, distance_m, -distance_m)


def _distances_m(points: Points, starts: Points, spans: Points) -> FloatArray:
    offsets = points[..., None] - starts
    along = np.minimum(np.maximum((offsets / spans).real, 0), 1)
    return np.abs(offsets - along * spans)
