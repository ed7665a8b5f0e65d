"""The exact solve on the whole rectangle: the oracle for the fast one, and the picture."""

import numpy as np
from scipy.fft import dctn, idctn

from hedac_search_ros.arrays import FloatArray, IntArray
from hedac_search_ros.search.belief.protocol import Belief
from hedac_search_ros.search.world.grid import Grid


def solve_heat(source: FloatArray, cell_m: float, reach_m: float) -> FloatArray:
    """u on the source's cells. Type-II cosines are the eigenvectors of the five-point Laplacian."""
    rows, columns = source.shape
    curvature = mode_curvatures(rows)[:, None] + mode_curvatures(columns)
    return idctn(dctn(source) / (1 + (reach_m / cell_m) ** 2 * curvature))


def mode_curvatures(cells: int) -> FloatArray:
    """The eigenvalues of −Δ, per cell², along an axis of this many cells."""
    return 2 - 2 * np.cos(np.pi * np.arange(cells) / cells)


def mirrored(index: IntArray, cells: int) -> IntArray:
    """The cell that an index beyond the edges reflects onto."""
    index = index % (2 * cells)
    return np.minimum(index, 2 * cells - 1 - index)


def cell_and_fraction(grid: Grid, position_m: FloatArray) -> tuple[IntArray, FloatArray]:
    """The (column, row) of the cell centre south-west of each position, and how far past it."""
    inside = np.minimum(np.maximum(position_m / grid.cell_m, 0), (grid.columns, grid.rows)) - 0.5
    cell = np.floor(inside)
    return cell.astype(np.intp), inside - cell


class FullPotential:
    """Solves on every cell, each time it is asked."""

    def __init__(self, probability_map: Belief, reach_m: float) -> None:
        self._map, self._reach_m = probability_map, reach_m

    def gradient(self, position_m: FloatArray) -> FloatArray:
        grid = self._map.grid
        potential = solve_heat(self._map.probability, grid.cell_m, self._reach_m)
        gradient = np.empty(position_m.shape)
        for index, (cell, fraction) in enumerate(
            zip(*cell_and_fraction(grid, position_m), strict=True)
        ):
            columns, rows = cell[:, None] + np.arange(-1, 3)
            around = potential[np.ix_(mirrored(rows, grid.rows), mirrored(columns, grid.columns))]
            across, up = np.column_stack([1 - fraction, fraction])
            gradient[index, 0] = up @ (around[1:3, 2:] - around[1:3, :2]) @ across
            gradient[index, 1] = up @ (around[2:, 1:3] - around[:2, 1:3]) @ across
        return gradient / (2 * grid.cell_m)
