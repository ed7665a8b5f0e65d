"""A surface within the band that is gentle enough for a fixed-wing to follow on any heading.

It is grown outward from the pad. It rises toward high ground in good time, and ends where it would
leave the band. The vehicle turns away there, as at any edge.
"""

import math

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.search.world.lattice import Lattice

_FORESIGHT = 0.25  # of the distance in which it could climb through the whole band


def flight_surface(
    wanted: Lattice, floor: Lattice, ceiling: Lattice, slope: float, pad_m: tuple[float, float]
) -> tuple[Lattice, BoolArray]:
    """The surface, and the nodes that it reaches. Elsewhere it has the height of the nearest."""
    band_m = max(float((ceiling.values - floor.values).max()), 0.0)
    smooth_m = ndimage.gaussian_filter(
        wanted.values, _FORESIGHT * band_m / slope / wanted.spacing_m
    )
    # A rim of closed nodes gives every other node four neighbours.
    aims_m, floors_m = (np.pad(each, 1).ravel() for each in (smooth_m, floor.values))
    ceilings_m = np.pad(ceiling.values, 1, constant_values=-np.inf).ravel()
    rows, columns = wanted.values.shape
    around = np.array([[1], [-1], [columns + 2], [-columns - 2]])
    rise_m = slope * wanted.spacing_m / math.sqrt(2)  # along each axis, so no more in any direction
    column = np.abs(wanted.x_m - pad_m[0]).argmin() + 1
    front = np.array([(np.abs(wanted.y_m - pad_m[1]).argmin() + 1) * (columns + 2) + column])
    aims_m[front] = wanted.at(*pad_m) / 2 + aims_m[front] / 2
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
