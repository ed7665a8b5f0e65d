"""Probability given cell by cell, on a grid of its own."""

import math
from dataclasses import dataclass

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.search.world.regridding import regrid_aligned

_ROWS_AT_ONCE = 64


@dataclass(frozen=True, eq=False)
class RasterPrior:
    """Each value is shared among the cells that it overlaps, so none is lost or made."""

    values: FloatArray
    """Row 0 is south. Their scale does not matter."""
    bounds_m: tuple[float, float, float, float]
    """West, south, east, north."""

    def probability(self, grid: Grid) -> FloatArray:
        west_m, south_m, east_m, north_m = self.bounds_m
        rows, columns = self.values.shape
        row_edges, column_edges = (
            np.clip((np.arange(cells + 1) * grid.cell_m - low_m) / (high_m - low_m), 0, 1) * pixels
            for cells, low_m, high_m, pixels in (
                (grid.rows, south_m, north_m, rows),
                (grid.columns, west_m, east_m, columns),
            )
        )
        total = self.values.sum(dtype=float)
        probability = np.zeros(grid.shape)
        for first in range(0, grid.rows, _ROWS_AT_ONCE):
            edges = row_edges[first : first + _ROWS_AT_ONCE + 1]
            low, high = math.floor(edges[0]), math.ceil(edges[-1])
            if low < high:
                shares = np.asarray(self.values[low:high], dtype=float) / total
                band = regrid_aligned(shares, edges - low, column_edges)
                probability[first : first + _ROWS_AT_ONCE] = band
        return probability
