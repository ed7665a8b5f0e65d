"""How low and how steep the ground is round a place, and what it hides from there."""

import math
from functools import lru_cache

import numpy as np

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.search.world.lattice import Lattice

Box = tuple[float, float, float, float]
"""West, south, east and north, in metres."""

_BLOCK_M = 20.0  # small beside a footprint, and few enough to one that a look-up is quick
_GRAZING_M = 1e-3  # for rounding, where a line of sight runs along the ground
_NEARLY_THERE = 0.995  # of a ray: a point may be hidden by the very slope that it lies on
_SAMPLES_AT_ONCE = 1 << 15  # they stay in the processor's cache


class Relief:
    """Bounds on the ground in any box, from a table of blocks."""

    def __init__(self, ground: Lattice) -> None:
        self.ground = ground
        heights_m, nodes = ground.values, max(1, round(_BLOCK_M / ground.spacing_m))
        self._block_m = nodes * ground.spacing_m
        east_m, north_m = np.abs(np.diff(heights_m, axis=1)), np.abs(np.diff(heights_m, axis=0))
        rises_m = np.hypot(
            np.maximum(east_m[1:], east_m[:-1]), np.maximum(north_m[:, 1:], north_m[:, :-1])
        )
        self._slopes = _blocks(np.maximum, rises_m, nodes) / ground.spacing_m
        lows_m = np.minimum(heights_m[1:], heights_m[:-1])
        self._lows_m = _blocks(np.minimum, np.minimum(lows_m[:, 1:], lows_m[:, :-1]), nodes)
        self.lowest_z_m = float(heights_m.min())

    def ground_z_m(self, x_m: float, y_m: float) -> float:
        """`ground.at` for one point, without the cost of arrays."""
        ground, height_m = self.ground, self.ground.values.item
        rows, columns = ground.values.shape
        x = min(max((x_m - ground.west_m) / ground.spacing_m, 0), columns - 1)
        y = min(max((y_m - ground.south_m) / ground.spacing_m, 0), rows - 1)
        column, row = min(int(x), columns - 2), min(int(y), rows - 2)
        east, north = x - column, y - row
        south_m = height_m(row, column) * (1 - east) + height_m(row, column + 1) * east
        north_m = height_m(row + 1, column) * (1 - east) + height_m(row + 1, column + 1) * east
        return south_m + (north_m - south_m) * north

    def lowest_in(self, box_m: Box) -> float:
        """A z that no ground in the box is below."""
        return float(self._lows_m[self._window(box_m)].min())

    def steepest_in(self, box_m: Box) -> float:
        """A slope, as rise over run, that no ground in the box exceeds."""
        return float(self._slopes[self._window(box_m)].max())

    def hides(
        self,
        eye_m: tuple[float, float, float],
        east_m: FloatArray,
        north_m: FloatArray,
        depth_m: FloatArray,
    ) -> BoolArray:
        """Which points the ground hides. They are in flat arrays, and measured from the eye."""
        ground, z_m = self.ground, eye_m[2]
        column = (eye_m[0] - ground.west_m) / ground.spacing_m
        row = (eye_m[1] - ground.south_m) / ground.spacing_m
        east, north = east_m / ground.spacing_m, north_m / ground.spacing_m
        hidden = np.empty(len(depth_m), dtype=bool)
        rays = max(1, int(_SAMPLES_AT_ONCE / (np.abs(east).max() + np.abs(north).max() + 2)))
        for first in range(0, len(hidden), rays):
            some = slice(first, first + rays)
            # Crests lie on the lattice's lines, so a ray is tested where it crosses them.
            shares = np.vstack([_crossings(column, east[some]), _crossings(row, north[some])])
            under_m = ground.at(eye_m[0] + shares * east_m[some], eye_m[1] + shares * north_m[some])
            hidden[some] = (under_m + shares * depth_m[some]).max(axis=0) > z_m + _GRAZING_M
        return hidden

    def _window(self, box_m: Box) -> tuple[slice, slice]:
        west_m, south_m, east_m, north_m = box_m
        rows, columns = self._slopes.shape
        return (
            self._span(south_m - self.ground.south_m, north_m - self.ground.south_m, rows),
            self._span(west_m - self.ground.west_m, east_m - self.ground.west_m, columns),
        )

    def _span(self, from_m: float, to_m: float, count: int) -> slice:
        """Never empty: beyond the lattice, the ground carries on as at its edge."""
        first = min(max(int(from_m / self._block_m), 0), count - 1)
        return slice(first, max(int(to_m / self._block_m), first) + 1)


@lru_cache(maxsize=2)
def relief_of(ground: Lattice) -> Relief:
    """All who ask of one ground share it."""
    return Relief(ground)


def _blocks(pick: np.ufunc, values: FloatArray, side: int) -> FloatArray:
    for axis in (0, 1):
        values = pick.reduceat(values, np.arange(0, values.shape[axis], side), axis)
    return values


def _crossings(start: float, runs: FloatArray) -> FloatArray:
    """A column for each run: the shares of it at which it passes a whole number, then its end."""
    lengths = np.maximum(np.abs(runs, dtype=float), 1e-9)
    first = np.where(runs > 0, -start % 1, start % 1)
    passed = first + np.arange(math.ceil(lengths.max()) + 1)[:, None]
    return np.minimum(passed / lengths, _NEARLY_THERE)
