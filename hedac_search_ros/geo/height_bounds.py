"""A DEM's height at each node of a lattice, and bounds that hold between the nodes too."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import FloatArray

_CORNERS = np.s_[:-1, :-1], np.s_[:-1, 1:], np.s_[1:, :-1], np.s_[1:, 1:]
_MOST_PIXELS_FOR_SLOPES = 3  # across a cell. With more, the bound by slopes is seldom the closer

Span = tuple[np.ndarray, np.ndarray]
"""For each cell of the lattice, the first and the last index along one axis of the pixels."""


class NodeHeights(NamedTuple):
    """At each node, in metres. Not finite where the DEM has no data."""

    ground_m: FloatArray
    highest_m: FloatArray
    lowest_m: FloatArray


def bounded_heights(pixels_m: FloatArray, column: FloatArray, row: FloatArray) -> NodeHeights:
    """Of ground that is bilinear between the pixels' centres, which are at whole numbers.

    Two bounds hold in a cell of the lattice, and the closer is taken. One is its highest pixel. The
    other follows a slope: a curve strays from its chord by at most a quarter of the chord's length
    times the range of its gradient.
    """
    ground_m = ndimage.map_coordinates(pixels_m, [row, column], order=1)
    (rows, tall), (columns, wide) = _span(row), _span(column)
    next_rows, next_columns = (rows[0], rows[1] + 1), (columns[0], columns[1] + 1)
    stray_m = np.full(tall.shape, np.inf)
    if min(tall.min(), wide.min()) > 0 and max(tall.max(), wide.max()) <= _MOST_PIXELS_FOR_SLOPES:
        stray_m = (
            tall * _range(np.diff(pixels_m, axis=0), rows, next_columns)
            + wide * _range(np.diff(pixels_m, axis=1), next_rows, columns)
        ) / 4

    def bound_m(sign: int) -> FloatArray:
        top_m = _greatest(sign * pixels_m, next_rows, next_columns)
        corners_m = [sign * ground_m[corner] for corner in _CORNERS]
        follows = sum(corners_m) / 4 + stray_m < top_m
        nodes_m = np.full(ground_m.shape, -np.inf)
        for corner, corner_m in zip(_CORNERS, corners_m, strict=True):
            needed_m = np.where(follows, corner_m + stray_m, top_m)
            np.maximum(nodes_m[corner], needed_m, out=nodes_m[corner])
        return sign * nodes_m

    return NodeHeights(ground_m, bound_m(1), bound_m(-1))


def _span(places: FloatArray) -> tuple[Span, FloatArray]:
    """The gaps between pixels' centres that each cell lies over, and its width in pixels."""
    corners = [places[corner] for corner in _CORNERS]
    least, most = np.minimum.reduce(corners), np.maximum.reduce(corners)
    return (least.astype(np.intp), most.astype(np.intp)), most - least


def _range(values: FloatArray, rows: Span, columns: Span) -> FloatArray:
    return _greatest(values, rows, columns) + _greatest(-values, rows, columns)


def _greatest(values: FloatArray, rows: Span, columns: Span) -> FloatArray:
    """Over each cell's block of values; infinite if any is missing.

    The blocks are nearly of a size, so each is covered by a few windows of the smallest one's.
    """
    size = [int((last - first).min()) + 1 for first, last in (rows, columns)]
    pooled = ndimage.maximum_filter(
        np.where(np.isnan(values), np.inf, values), size, origin=[-(n // 2) for n in size]
    )
    starts = [
        [np.minimum(first + step, last + 1 - n) for step in range(0, (last - first).max() + 1, n)]
        for (first, last), n in zip((rows, columns), size, strict=True)
    ]
    return np.maximum.reduce([pooled[row, column] for row in starts[0] for column in starts[1]])
