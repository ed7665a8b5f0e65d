"""The probability of detection over the ground, as few polygons."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.world.grid import Grid, block_sum

LEVELS = (0.25, 0.5, 0.75, 1.0)

_MOST_SIDE_CELLS = 400
_MOST_RINGS = 400  # CalTopo makes an object of each, and slows with thousands


class Band(NamedTuple):
    least: float
    most: float
    polygon: BaseGeometry


def coverage_bands(coverage: FloatArray, grid: Grid, area: BaseGeometry) -> list[Band]:
    """Patches of the area by their mean probability of detection, in squares as small as can be.

    They have no holes, so that a program that drops holes never shows a gap as searched.
    """
    from rasterio import Affine, features

    inside = grid.mask(area).astype(float)
    pod = -np.expm1(-coverage) * inside
    factor = math.ceil(max(grid.shape) / _MOST_SIDE_CELLS)
    while True:
        mean = block_sum(pod, factor) / np.maximum(block_sum(inside, factor), 1)
        band = np.digitize(mean, LEVELS[:-1]).astype(np.uint8)
        scale = Affine.scale(grid.cell_m * factor)
        patches = list(features.shapes(band, mask=band > 0, transform=scale))
        if sum(len(patch["coordinates"]) for patch, _ in patches) <= _MOST_RINGS:
            break
        factor = math.ceil(1.25 * factor)
    limits = list(pairwise(LEVELS))
    return [
        Band(*limits[int(number) - 1], polygon)
        for patch, number in sorted(patches, key=lambda pair: pair[1])
        for polygon in _without_holes(shapely.geometry.shape(patch).buffer(0) & area)
    ]


def _without_holes(shape: BaseGeometry) -> Iterator[BaseGeometry]:
    for polygon in shapely.get_parts(shape):
        if polygon.area < 1:
            continue
        if not polygon.interiors:
            yield polygon
            continue
        west, south, east, north = polygon.bounds
        cut_m = polygon.interiors[len(polygon.interiors) // 2].centroid.x
        for left_m, right_m in ((west, cut_m), (cut_m, east)):
            yield from _without_holes(polygon & shapely.box(left_m, south, right_m, north))
