"""Probability given cell by cell, on a grid of its own."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_matrix

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.world.grid import Grid

_ROWS_AT_ONCE = 256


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
        by_row = _overlaps(np.linspace(south_m, north_m, rows + 1), grid.rows, grid.cell_m)
        by_column = _overlaps(np.linspace(west_m, east_m, columns + 1), grid.columns, grid.cell_m)
        total = self.values.sum(dtype=float)
        probability = np.zeros(grid.shape)
        for first in range(0, grid.rows, _ROWS_AT_ONCE):
            band = by_row[first : first + _ROWS_AT_ONCE]
            used = np.unique(band.indices)
            shares = np.asarray(self.values[used], dtype=float) / total
            probability[first : first + _ROWS_AT_ONCE] = (by_column @ (band[:, used] @ shares).T).T
        return probability


def _overlaps(edges_m: FloatArray, cells: int, cell_m: float) -> csr_matrix:
    """[i, j] is the share of the raster's interval j that lies in the grid's interval i."""
    cuts_m = np.union1d(edges_m, np.arange(cells + 1) * cell_m)
    middle_m = (cuts_m[:-1] + cuts_m[1:]) / 2
    cell, source = (middle_m // cell_m).astype(int), np.searchsorted(edges_m, middle_m) - 1
    shared = (cell >= 0) & (cell < cells) & (source >= 0) & (source < len(edges_m) - 1)
    share = np.diff(cuts_m) / (edges_m[1] - edges_m[0])
    return csr_matrix((share[shared], (cell[shared], source[shared])), (cells, len(edges_m) - 1))
