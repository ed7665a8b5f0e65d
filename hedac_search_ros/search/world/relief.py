"""How low and how steep the ground is round a place, and what it hides from there."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.search.world.lattice import Lattice

_BLOCK_M = 15.0  # small beside a footprint, and large enough to keep the tables small
_GRAZING_M = 2e-3  # for rounding, where a line of sight runs along the ground
_NEARLY_THERE = 0.995  # of a ray: a point may be hidden by the very slope that it lies on
_SAMPLES_AT_ONCE = 1 << 15  # they stay in the processor's cache


class Relief:
    """The ground, with tables that answer for one place without the cost of arrays."""

    def __init__(self, ground: Lattice) -> None:
        self.ground = ground
        heights_m = ground.values
        self._last_row, self._last_column = (count - 1 for count in heights_m.shape)
        east_m, north_m = np.abs(np.diff(heights_m, axis=1)), np.abs(np.diff(heights_m, axis=0))
        rises_m = np.hypot(
            np.maximum(east_m[1:], east_m[:-1]), np.maximum(north_m[:, 1:], north_m[:, :-1])
        )
        lows_m = np.minimum(heights_m[1:], heights_m[:-1])
        lows_m = np.minimum(lows_m[:, 1:], lows_m[:, :-1])
        self.steepest_within = _Extreme(ground, rises_m / ground.spacing_m, np.maximum).within
        """Given x, y and a distance: a rise over run that no ground so near exceeds."""
        self.lowest_within = _Extreme(ground, lows_m, np.minimum).within
        """Given x, y and a distance: a z that no ground so near is below."""
        self.lowest_z_m = float(heights_m.min())

    def ground_z_m(self, x_m: float, y_m: float) -> float:
        """`ground.at` for one point."""
        ground, height_m = self.ground, self.ground.values.item
        column, east = _split((x_m - ground.west_m) / ground.spacing_m, self._last_column)
        row, north = _split((y_m - ground.south_m) / ground.spacing_m, self._last_row)
        south_m = height_m(row, column) * (1 - east) + height_m(row, column + 1) * east
        north_m = height_m(row + 1, column) * (1 - east) + height_m(row + 1, column + 1) * east
        return south_m + (north_m - south_m) * north

    def deepest_m(self, eye_m: tuple[float, float, float], spread: float, beyond_m: float) -> float:
        """A depth below the eye that no ground in a cone exceeds.

        The cone's radius is `beyond_m`, plus `spread` times the depth.
        """
        x_m, y_m, z_m = eye_m
        depth_m = z_m - self.lowest_z_m
        while depth_m > 0:  # a bound on the depth gives a smaller cone, and that a better bound
            lesser_m = z_m - self.lowest_within(x_m, y_m, beyond_m + spread * depth_m)
            if not lesser_m < depth_m:
                return depth_m
            depth_m = lesser_m
        return 0.0

    def hides(
        self,
        eye_m: tuple[float, float, float],
        east_m: FloatArray,
        north_m: FloatArray,
        depth_m: FloatArray,
    ) -> BoolArray:
        """Which points the ground hides. They are in flat arrays, and measured from the eye."""
        ground, (x_m, y_m, z_m) = self.ground, eye_m
        start = np.array([[[y_m - ground.south_m]], [[x_m - ground.west_m]]]) / ground.spacing_m
        runs = np.array([[north_m], [east_m]], dtype=float) / ground.spacing_m
        # Crests lie on the lattice's lines, so a ray is tested where it crosses them.
        lengths = np.abs(runs) + 1e-9
        firsts = np.where(runs > 0, -start, start) % 1
        lines = np.arange(math.ceil(lengths.max()) + 1)[:, None]
        hidden = np.empty(len(depth_m), dtype=bool)
        rays = max(1, _SAMPLES_AT_ONCE // (2 * len(lines)))
        for first in range(0, len(hidden), rays):
            some = np.s_[..., first : first + rays]
            shares = np.minimum((firsts[some] + lines) / lengths[some], _NEARLY_THERE)
            shares = shares.reshape(2 * len(lines), -1)
            under_m = ndimage.map_coordinates(
                ground.values, start + shares * runs[some], float, order=1, mode="nearest"
            )
            hidden[some] = (under_m + shares * depth_m[some]).max(axis=0) > z_m + _GRAZING_M
        return hidden


@lru_cache(maxsize=2)
def relief_of(ground: Lattice) -> Relief:
    """All who ask of one ground share it."""
    return Relief(ground)


class _Extreme:
    """The least or the most of a value, given for each square of a lattice, round any place."""

    def __init__(self, ground: Lattice, values: FloatArray, pick: np.ufunc) -> None:
        side = max(1, round(_BLOCK_M / ground.spacing_m))
        for axis in (0, 1):
            values = pick.reduceat(values, np.arange(0, values.shape[axis], side), axis)
        self._blocks, self._block_m = values, side * ground.spacing_m
        self._west_m, self._south_m = ground.west_m, ground.south_m
        self._filter: Callable[..., FloatArray] = (
            ndimage.maximum_filter if pick is np.maximum else ndimage.minimum_filter
        )
        self._tables: dict[int, FloatArray] = {}

    def within(self, x_m: float, y_m: float, distance_m: float) -> float:
        rows, columns = self._blocks.shape
        blocks = int(distance_m / self._block_m) + 1
        if blocks > 8:  # rounded up, to keep the tables few
            blocks = min(blocks, rows + columns)
            blocks += -blocks % (1 << blocks.bit_length() - 3)
        if blocks not in self._tables:
            self._tables[blocks] = self._filter(self._blocks, 2 * blocks + 1, mode="nearest")
        row, _ = _split((y_m - self._south_m) / self._block_m, rows)
        column, _ = _split((x_m - self._west_m) / self._block_m, columns)
        return self._tables[blocks].item(row, column)


def _split(place: float, count: int) -> tuple[int, float]:
    """Which of `count` unit steps holds a place, and how far along. Beyond them, the nearest."""
    if 0 <= place < count:
        return int(place), place % 1
    return (0, 0.0) if place < 0 else (count - 1, 1.0)
