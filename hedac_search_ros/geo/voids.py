"""What to take for the ground where a DEM has no data."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.geo.dem import DemSamples
from hedac_search_ros.geo.height_bounds import NodeHeights

# All of these are judgements, on the side of refusing.
WIDEST_VOID_M = 200.0
_STEEPER, _LEAST_SLOPE = 1.25, 0.3  # what a void may hide, against the steepest ground round it
_LOW_SHORE_M = 15.0  # half of a shore must be this near to 0 for nodata to be taken as the sea
_HIGHEST_SHORE_M, _HIGHEST_STATED_SHORE_M = 50.0, 200.0
_CALM_M = 2.0  # a tile ends in open water where its edge is this near to the sea's level

_ALL_ROUND = np.ones((3, 3), bool)


class MendedDem(NamedTuple):
    heights: NodeHeights
    """Still NaN where nothing can be assumed."""
    is_filled: BoolArray
    """The nodes in small voids."""
    is_sea: BoolArray


def mended(dem: DemSamples, spacing_m: float, sea_level_m: float | None = None) -> MendedDem:
    """Fill small voids, and take a large one that has a low shore as the sea.

    If `sea_level_m` is given, shores may be cliffs, the sea runs on beyond the tiles, and any lower
    ground is under water.
    """
    heights_m = np.array(dem.heights)
    is_missing = np.isnan(heights_m[0])
    is_filled, is_sea = np.zeros_like(is_missing), np.zeros_like(is_missing)
    if is_missing.all():
        if sea_level_m is not None:
            is_sea = dem.is_on_a_tile
            heights_m[:, is_sea] = sea_level_m
    elif is_missing.any():
        is_filled, is_sea = _mend(heights_m, dem, spacing_m, sea_level_m)
    if sea_level_m is not None:
        np.maximum(heights_m, sea_level_m, out=heights_m)
    return MendedDem(NodeHeights(*heights_m), is_filled, is_sea)


def _mend(
    heights_m: FloatArray, dem: DemSamples, spacing_m: float, sea_level_m: float | None
) -> tuple[BoolArray, BoolArray]:
    is_missing, pixel_m = np.isnan(heights_m[0]), dem.source.pixel_m
    depth_m, nearest = ndimage.distance_transform_edt(is_missing, spacing_m, return_indices=True)
    shore_m = heights_m[:, nearest[0], nearest[1]]
    # Ground is known from one pixel's centre to the next, and then only in whole cells.
    edge_m = pixel_m / 2 + 2.5 * spacing_m
    voids, _ = ndimage.label(is_missing, _ALL_ROUND)
    is_large = is_missing & (_greatest_in_each(voids, depth_m) > WIDEST_VOID_M / 2 + edge_m)

    # The last half pixel of a tile lies on it, though it is no void.
    is_blank = is_large & dem.is_on_a_tile
    is_blank &= _within(is_blank & (depth_m > edge_m), edge_m + spacing_m, spacing_m)
    level_m = sea_level_m or 0.0
    if sea_level_m is None:
        is_rim, above_m = is_blank & (depth_m <= spacing_m), np.abs(shore_m[0])
        votes = np.bincount(voids.ravel(), (is_rim * np.sign(_LOW_SHORE_M - above_m)).ravel())
        is_sea = is_blank & (votes[voids] > 0) & (above_m <= _HIGHEST_SHORE_M)
    else:
        is_sea = is_blank & (shore_m[0] <= level_m + _HIGHEST_STATED_SHORE_M)
        is_water = is_sea | (heights_m[0] <= level_m + _CALM_M)
        is_sea |= is_large & ~is_blank & is_water[_nearest(is_sea | ~is_missing)]

    ashore = np.clip(1 - depth_m / (edge_m + pixel_m / 2), 0, 1)
    sea_m = [
        level_m + ashore * (shore_m[0] - level_m),
        np.maximum(np.where(ashore > 0, shore_m[1], level_m), level_m),
        np.minimum(np.where(ashore > 0, shore_m[2], level_m), level_m),
    ]
    heights_m[:, is_sea] = np.array(sea_m)[:, is_sea]
    is_small = is_missing & ~is_large
    is_edge = is_large & ~is_sea & _within(~is_missing, edge_m - spacing_m / 2, spacing_m)
    _fill(heights_m, is_small | is_edge, spacing_m, pixel_m)
    return is_small & dem.is_on_a_tile, is_sea


def _within(flags: BoolArray, distance_m: float, spacing_m: float) -> BoolArray:
    return ndimage.maximum_filter(flags, 2 * math.ceil(distance_m / spacing_m) + 1)


def _nearest(flags: BoolArray) -> tuple[np.ndarray, ...]:
    return tuple(
        ndimage.distance_transform_edt(~flags, return_distances=False, return_indices=True)
    )


def _fill(heights_m: FloatArray, is_wanted: BoolArray, spacing_m: float, pixel_m: float) -> None:
    """With the highest ground that could be there, were it a little steeper than any round it."""
    slopes = np.nan_to_num(np.hypot(*np.gradient(heights_m[0], spacing_m)))
    nearby = ndimage.maximum_filter(slopes, 2 * math.ceil(pixel_m / spacing_m) + 5)
    steepest = _greatest_in_each(ndimage.label(is_wanted, _ALL_ROUND)[0], nearby)[is_wanted]
    rise_m = np.maximum(_STEEPER * steepest, _LEAST_SLOPE) * spacing_m
    inside = np.flatnonzero(np.pad(is_wanted, 1))
    down, across = np.mgrid[-1:2, -1:2].reshape(2, -1, 1)
    around = inside + down * (is_wanted.shape[1] + 2) + across
    rises_m = np.hypot(down, across) * rise_m
    for sign, bound_m in ((1, heights_m[1]), (-1, heights_m[2])):
        padded_m = np.pad(sign * bound_m, 1, constant_values=np.nan).ravel()
        padded_m[np.isnan(padded_m)] = np.inf
        while (
            (lower_m := (padded_m[around] + rises_m).min(axis=0)) < padded_m[inside] - 1e-3
        ).any():
            padded_m[inside] = lower_m
        bound_m[is_wanted] = sign * (padded_m[inside] + rise_m / 2)
    # Across a cliff the two can cross.
    heights_m[1:, is_wanted] = np.sort(heights_m[1:, is_wanted], axis=0)[::-1]
    heights_m[0, is_wanted] = heights_m[1, is_wanted]


def _greatest_in_each(labels: np.ndarray, values: FloatArray) -> FloatArray:
    """For each node, over all that have its label; 0 for those with none."""
    greatest, has_label = np.zeros(labels.max() + 1), labels > 0
    np.maximum.at(greatest, labels[has_label], values[has_label])
    return greatest[labels]
