"""Keeps series and shapes down to what a picture can show."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import IntArray

Lines = list[list[list[float]]]
"""A shape's rings, lines and lone points, each a list of [x, y]."""

_MOST_SHAPE_POINTS = 50_000


def spread(count: int, most: int) -> IntArray:
    """At most `most` evenly spread indices, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def round_step(least: float) -> float:
    """The smallest of 1, 2 or 5 times a power of ten that is at least this."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(each * power for each in (1, 2, 5, 10) if each * power >= least)


def outlines(shapes: list[BaseGeometry], cell_m: float) -> list[Lines]:
    """Shapes far smaller than a cell may come out with no lines."""
    tolerance_m = cell_m / 10
    for _ in range(12):
        simple = shapely.simplify(shapes, tolerance_m, preserve_topology=False)
        if shapely.get_num_coordinates(simple).sum() <= _MOST_SHAPE_POINTS:
            break
        tolerance_m *= 2
    return [_lines(shape) for shape in simple]


def _lines(shape: BaseGeometry) -> Lines:
    if shape.is_empty:
        return []
    if hasattr(shape, "geoms"):
        return [path for part in shape.geoms for path in _lines(part)]
    lines = shapely.get_rings(shape) if isinstance(shape, shapely.Polygon) else [shape]
    return [shapely.get_coordinates(line).round(1).tolist() for line in lines]
