"""A surface within the band that is gentle enough for a fixed-wing to follow on any heading.

It is grown outward from the pad. It rises toward high ground in good time, and ends where it would
leave the band. The vehicle turns away there, as at any edge.
"""

import math

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.search.world.lattice import Lattice

_FAR_M = 1e6
_IN_HAND_M = 5.0  # aimed at the very edge of the band, the surface would end at any small setback


def flight_surface(
    wanted: Lattice, floor: Lattice, ceiling: Lattice, slope: float, pad_m: tuple[float, float]
) -> tuple[Lattice, BoolArray]:
    """The surface, and the nodes that it reaches. Elsewhere it has the height of the nearest."""
    rise_m = slope * wanted.spacing_m / math.sqrt(2)  # along each axis, so no more in any direction
    aim_m = _aim_m(wanted.values, floor.values, ceiling.values, rise_m)
    # A rim of closed nodes gives every other node four neighbours.
    aims_m, floors_m = (np.pad(each, 1).ravel() for each in (aim_m, floor.values))
    ceilings_m = np.pad(ceiling.values, 1, constant_values=-np.inf).ravel()
    rows, columns = wanted.values.shape
    around = np.array([[1], [-1], [columns + 2], [-columns - 2]])
    column = np.abs(wanted.x_m - pad_m[0]).argmin() + 1
    front = np.array([(np.abs(wanted.y_m - pad_m[1]).argmin() + 1) * (columns + 2) + column])
    heights_m: FloatArray = np.full(aims_m.shape, np.nan)
    is_untried = floors_m <= ceilings_m
    # The nodes of one front are never neighbours, as on a chessboard, so each is free of the rest.
    while len(front := front[is_untried[front]]):
        is_untried[front] = False
        beside_m = heights_m[front + around]
        low_m = np.fmax(floors_m[front], np.fmax.reduce(beside_m) - rise_m)
        high_m = np.fmin(ceilings_m[front], np.fmin.reduce(beside_m) + rise_m)
        fits = low_m <= high_m
        heights_m[front[fits]] = np.clip(aims_m[front], low_m, high_m)[fits]
        front = np.unique(front[fits] + around)
    heights_m = heights_m.reshape(rows + 2, columns + 2)[1:-1, 1:-1]
    is_open = ~np.isnan(heights_m)
    if not is_open.any():
        return wanted, is_open
    nearest = ndimage.distance_transform_edt(~is_open, return_distances=False, return_indices=True)
    return wanted.holding(heights_m[tuple(nearest)]), is_open


def _aim_m(
    wanted_m: FloatArray, floor_m: FloatArray, ceiling_m: FloatArray, rise_m: float
) -> FloatArray:
    """The wanted height, raised before high ground and lowered before low ground.

    It looks as far as it takes to climb through the band. Where the two conflict, it keeps between.
    """
    is_band = floor_m <= ceiling_m
    nodes = max(float((ceiling_m - floor_m).max()), 0.0) / rise_m
    least_m = _cones_m(np.where(is_band, floor_m + _IN_HAND_M, -_FAR_M), rise_m, nodes)
    most_m = -_cones_m(np.where(is_band, _IN_HAND_M - ceiling_m, -_FAR_M), rise_m, nodes)
    return np.where(least_m <= most_m, np.clip(wanted_m, least_m, most_m), (least_m + most_m) / 2)


def _cones_m(heights_m: FloatArray, rise_m: float, nodes: float) -> FloatArray:
    """The least height from which every node about this near can be climbed to."""
    for _ in range(2):
        heights_m, stride = heights_m.T.copy(), 1
        while stride < min(nodes, len(heights_m)):
            lowered_m = heights_m - stride * rise_m
            np.maximum(heights_m[stride:], lowered_m[:-stride], out=heights_m[stride:])
            np.maximum(heights_m[:-stride], lowered_m[stride:], out=heights_m[:-stride])
            stride *= 2
    return heights_m
