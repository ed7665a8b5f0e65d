"""A quick lower bound on the way round obstacles, from distances to a few landmarks.

By the triangle inequality, two places are at least as far apart as their distances to any
landmark differ. Across a wall, that is far more than the straight line.
"""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra

from hedac_search_ros.arrays import BoolArray, FloatArray, Points

_LANDMARKS = 8
_RASTER_EXCESS = 1 / math.cos(math.pi / 8)  # the most that steps in eight directions overstate


class Landmarks:
    """`free` says which cells of a raster are open; `corner` is the centre of its first."""

    def __init__(self, free: BoolArray, corner: complex, cell_m: float) -> None:
        self._corner, self._cell_m = corner, cell_m
        self._distances_m = np.zeros((*free.shape, 0), np.float32)
        pieces, count = ndimage.label(free)
        if not count:
            return
        free = pieces == 1 + np.bincount(pieces[free] - 1).argmax()
        links = _links(free)
        nearest, fields = dijkstra(links, directed=False, indices=0), []
        for _ in range(_LANDMARKS):
            fields.append(dijkstra(links, directed=False, indices=nearest.argmax()))
            nearest = np.min(fields, axis=0)
        on_raster = np.zeros((*free.shape, _LANDMARKS), np.float32)
        on_raster[free] = np.transpose(fields) * cell_m / _RASTER_EXCESS
        closest = ndimage.distance_transform_edt(~free, return_distances=False, return_indices=True)
        self._distances_m = on_raster[tuple(closest)]

    def distances_m(self, points: Points) -> FloatArray:
        """To each landmark, along a new first axis."""
        rows, columns, _ = self._distances_m.shape
        cells = (points - self._corner) / self._cell_m
        row = np.clip(np.rint(cells.imag), 0, rows - 1).astype(np.intp)
        column = np.clip(np.rint(cells.real), 0, columns - 1).astype(np.intp)
        return np.moveaxis(self._distances_m[row, column], -1, 0)

    def apart_m(self, first: Points, second: Points) -> FloatArray:
        """The two arrays broadcast, and have as many axes."""
        round_m = least_way_m(self.distances_m(first), self.distances_m(second))
        return np.maximum(np.abs(first - second), round_m)


def least_way_m(first_m: FloatArray, second_m: FloatArray) -> FloatArray:
    """Between places with these distances to the landmarks."""
    return np.abs(first_m - second_m).max(axis=0, initial=0.0)


def _links(free: BoolArray) -> sparse.csr_matrix:
    """Between each open cell and its open neighbours, numbered in the raster's order."""
    count = np.count_nonzero(free)
    numbers = np.full(free.shape, -1, np.int32)
    numbers[free] = np.arange(count)
    padded = np.pad(numbers, 1, constant_values=-1)
    steps = (0, 1), (1, -1), (1, 0), (1, 1)
    ends = np.array([np.roll(padded, step, (0, 1))[1:-1, 1:-1][free] for step in steps])
    step, start = np.nonzero(ends >= 0)
    lengths = np.hypot(*np.transpose(steps))[step]
    return sparse.csr_matrix((lengths, (start, ends[step, start])), (count, count))
