"""Probability that is even within each of some shapes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.search.world.grid import Grid, Window

Circle = Sequence[float]
"""x, y and radius, in metres."""

_SIDES_PER_QUARTER_CIRCLE = 64  # within 0.01 % of the radius


@dataclass(frozen=True)
class RegionsPrior:
    """Shapes and their probabilities, on any scale. Where shapes overlap, both count."""

    regions: Sequence[tuple[BaseGeometry, float]]

    def probability(self, grid: Grid) -> FloatArray:
        probability = np.zeros(grid.shape)
        total = sum(share for _, share in self.regions)
        frame = shapely.box(0, 0, grid.width_m, grid.height_m)
        for shape, share in self.regions:
            on_grid = shape & frame
            if on_grid.area > 0:
                window, inside = cells_of(grid, on_grid)
                each = share / total * on_grid.area / shape.area / np.count_nonzero(inside)
                np.add(probability[window], each, out=probability[window], where=inside)
        return probability


def cells_of(grid: Grid, shape: BaseGeometry) -> tuple[Window, BoolArray]:
    """A window round the shape, and its cells in that: at least one, if it is on the grid."""
    rows, columns = grid.window(*shape.bounds)
    shapely.prepare(shape)
    inside = shapely.intersects_xy(shape, grid.x_m[None, columns], grid.y_m[rows, None])
    if not inside.any():
        # It slips between the cells' centres.
        x_m, y_m = shape.representative_point().coords[0]
        row, column = int(y_m // grid.cell_m), int(x_m // grid.cell_m)
        if 0 <= row < grid.rows and 0 <= column < grid.columns:
            return (slice(row, row + 1), slice(column, column + 1)), np.ones((1, 1), dtype=bool)
    return (rows, columns), inside


def union_of_circles(circles: Sequence[Circle]) -> BaseGeometry:
    return shapely.union_all(
        [
            shapely.Point(x_m, y_m).buffer(radius_m, _SIDES_PER_QUARTER_CIRCLE)
            for x_m, y_m, radius_m in circles
        ]
    )
