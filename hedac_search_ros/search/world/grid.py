"""The square cells on which probability is kept."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import BoolArray, FloatArray

Window = tuple[slice, slice]
"""Rows, then columns."""


@dataclass(frozen=True)
class Grid:
    """Cells over the `map` frame: row 0 is south, column 0 is west, the corner is (0, 0)."""

    rows: int
    columns: int
    cell_m: float

    @classmethod
    def covering(cls, width_m: float, height_m: float, cell_m: float) -> "Grid":
        """The smallest grid that holds the rectangle."""
        rounding = 1e-9
        rows, columns = (
            max(1, math.ceil(side / cell_m - rounding)) for side in (height_m, width_m)
        )
        return cls(rows, columns, cell_m)

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def width_m(self) -> float:
        return self.columns * self.cell_m

    @property
    def height_m(self) -> float:
        return self.rows * self.cell_m

    @property
    def cell_area_m2(self) -> float:
        return self.cell_m**2

    @cached_property
    def x_m(self) -> FloatArray:
        """The centre of each column."""
        return (np.arange(self.columns) + 0.5) * self.cell_m

    @cached_property
    def y_m(self) -> FloatArray:
        """The centre of each row."""
        return (np.arange(self.rows) + 0.5) * self.cell_m

    def window(self, west_m: float, south_m: float, east_m: float, north_m: float) -> Window:
        """The cells whose centres lie in the box. Off the grid, a slice has start >= stop."""
        cell_m = self.cell_m
        first_row, end_row = math.ceil(south_m / cell_m - 0.5), math.floor(north_m / cell_m + 0.5)
        first, end = math.ceil(west_m / cell_m - 0.5), math.floor(east_m / cell_m + 0.5)
        if not (0 <= first_row <= end_row <= self.rows and 0 <= first <= end <= self.columns):
            first_row, end_row = max(0, first_row), max(0, min(self.rows, end_row))
            first, end = max(0, first), max(0, min(self.columns, end))
        return slice(first_row, end_row), slice(first, end)

    def mask(self, shape: BaseGeometry) -> BoolArray:
        """Which cells have their centre in the shape."""
        inside = np.zeros(self.shape, dtype=bool)
        if shape.is_empty:
            return inside
        rows, columns = self.window(*shape.bounds)
        if shape.equals(shape.envelope):
            inside[rows, columns] = True
        else:
            shapely.prepare(shape)
            inside[rows, columns] = shapely.intersects_xy(
                shape, self.x_m[None, columns], self.y_m[rows, None]
            )
        return inside

    def coarsened(self, factor: int) -> "Grid":
        """The grid of `block_sum(field, factor)`."""
        return Grid(-(-self.rows // factor), -(-self.columns // factor), self.cell_m * factor)


def block_sum(field: NDArray[Any], factor: int) -> FloatArray:
    """Add up squares of `factor` × `factor` cells. Those on the far edges may be short."""
    return _sum_rows(_sum_rows(field, factor).T.copy(), factor).T.copy()


def _sum_rows(field: FloatArray, factor: int) -> FloatArray:
    rows, columns = field.shape
    whole = rows // factor
    sums = field[: whole * factor].reshape(whole, factor, columns).sum(axis=1)
    return np.vstack([sums, field[whole * factor :].sum(axis=0)]) if rows % factor else sums
