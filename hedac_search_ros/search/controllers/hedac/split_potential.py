"""The fast solve: a few low modes for the whole map, plus a sum over the cells near each vehicle.

The Green's function is split as in Ewald summation. Its smooth part needs only low cosine modes,
and those are corrected as cells change. The rest dies out within a small window.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from hedac_search_ros.arrays import FloatArray, IntArray
from hedac_search_ros.search.belief.protocol import Belief
from hedac_search_ros.search.controllers.hedac.full_potential import (
    cell_and_fraction,
    mirrored,
    mode_curvatures,
)
from hedac_search_ros.search.world.grid import Window

_CUT_OFF = 6.0  # each part is dropped where it has fallen by exp(−this)
_MODES_PER_ROOT_CELL = 3.5  # balances the cost of the modes against that of the window
_SPARE_NODES = 4
_MOST_PENDING_CHANGES = 1024
_MOST_CHANGES = 20_000  # after which the modes are made afresh, to shed rounding errors


class SplitPotential:
    def __init__(self, probability_map: Belief, reach_m: float) -> None:
        self._map = probability_map
        grid = probability_map.grid
        reach_cells = reach_m / grid.cell_m
        self._top_wavenumber = top_wavenumber = min(
            math.pi, math.pi * _MODES_PER_ROOT_CELL / (grid.rows * grid.columns) ** 0.25
        )
        smoothing = _CUT_OFF / (2 - 2 * math.cos(top_wavenumber))

        def smooth_share(curvature: FloatArray) -> FloatArray:
            return np.exp(-smoothing * (curvature + reach_cells**-2))

        self._x, self._y = (_Axis(cells, top_wavenumber) for cells in (grid.columns, grid.rows))
        curvature = self._y.curvatures[:, None] + self._x.curvatures
        self._gain = (smooth_share(curvature) / (1 + reach_cells**2 * curvature)).astype(np.float32)

        self._radius = math.ceil(math.sqrt(4 * smoothing * _CUT_OFF))
        periodic = 2 - 2 * np.cos(math.tau * np.fft.fftfreq(4 * self._radius))
        curvature = periodic[:, None] + periodic
        sharp = np.fft.ifft2((1 - smooth_share(curvature)) / (1 + reach_cells**2 * curvature)).real
        self._near_kernels = _corner_slopes(sharp, self._radius).astype(np.float32)

        self._pending: list[tuple[FloatArray, FloatArray]] = []
        self._transform_whole_map()
        probability_map.subscribe(self._note_change)

    def gradient(self, position_m: FloatArray) -> FloatArray:
        self._catch_up()
        cell, fraction = cell_and_fraction(self._map.grid, position_m)
        count = len(cell)

        # Axes: vehicle; corner south or north; corner west or east; ∂/∂x or ∂/∂y.
        slopes = (self._windows(cell.tolist()) @ self._near_kernels).reshape(count, 2, 2, 2)
        columns, rows = cell.T + 1
        in_y, in_x = self._y.at_corners.take(rows, 0), self._x.at_corners.take(columns, 0)
        along_y = in_y.reshape(4 * count, -1) @ (self._modes * self._gain)
        smooth = along_y.reshape(count, 4, -1) @ in_x.transpose(0, 2, 1)
        slopes[..., 0] += smooth[:, :2, 2:]
        slopes[..., 1] += smooth[:, 2:, :2]

        slopes = slopes[:, 0] + (slopes[:, 1] - slopes[:, 0]) * fraction[:, 1, None, None]
        slopes = slopes[:, 0] + (slopes[:, 1] - slopes[:, 0]) * fraction[:, :1]
        return slopes / self._map.grid.cell_m

    def _note_change(self, window: Window, lost: FloatArray) -> None:
        self._changes += 1
        if len(self._pending) == _MOST_PENDING_CHANGES:  # no one is asking; start afresh if they do
            self._changes += _MOST_CHANGES
        elif self._changes <= _MOST_CHANGES:
            rows, columns = window
            # The modes are smooth, so a few of the window's rows can stand for all.
            nodes, weights = _interpolation(len(lost), self._top_wavenumber)
            in_x = weights.dot(lost).astype(np.float32).dot(self._x.basis[columns])
            self._pending.append((self._y.basis[rows].take(nodes, 0), in_x))

    def _catch_up(self) -> None:
        # Single precision leaves rounding errors behind, which grow against what is left.
        worn = self._map.undetected < self._undetected_at_transform / 4
        if worn or self._changes > _MOST_CHANGES:
            self._transform_whole_map()
        if self._pending:
            in_y, in_x = zip(*self._pending, strict=True)
            self._modes -= np.concatenate(in_y).T @ np.concatenate(in_x)
            self._pending.clear()

    def _transform_whole_map(self) -> None:
        self._modes = (self._y.basis.T @ self._map.probability @ self._x.basis).astype(np.float32)
        self._changes = 0
        self._undetected_at_transform = self._map.undetected
        self._pending.clear()

    def _windows(self, cells: list[list[int]]) -> FloatArray:
        """The probability round each (column, row), flattened, and mirrored in the edges."""
        probability, side = self._map.probability, 2 * self._radius
        rows, columns = probability.shape
        windows = np.empty((len(cells), side, side), dtype=np.float32)
        for window, (column, row) in zip(windows, cells, strict=True):
            west, south = column + 1 - self._radius, row + 1 - self._radius
            if 0 <= south <= rows - side and 0 <= west <= columns - side:
                window[...] = probability[south : south + side, west : west + side]
                continue
            band, across = _mirrored_span(south, side, rows), _mirrored_span(west, side, columns)
            window[...] = (
                probability[:, across][band]
                if isinstance(across, slice)
                else probability[band][:, across]
            )
        return windows.reshape(len(cells), -1)


@lru_cache(maxsize=1024)
def _interpolation(cells: int, top_wavenumber: float) -> tuple[IntArray, FloatArray]:
    """Chebyshev nodes among the cells, and each one's weight at every cell, for waves this long."""
    count = math.ceil(top_wavenumber * cells / 2) + _SPARE_NODES
    if 2 * count > cells:
        return np.arange(cells), np.eye(cells)
    nodes = np.unique(np.rint((chebpts2(count) + 1) * (cells - 1) / 2).astype(np.intp))
    polynomials = chebvander(np.linspace(-1, 1, cells), len(nodes) - 1).T
    return nodes, np.linalg.solve(polynomials[:, nodes], polynomials)


def _mirrored_span(first: int, count: int, cells: int) -> slice | IntArray:
    if 0 <= first <= cells - count:
        return slice(first, first + count)
    return mirrored(np.arange(first, first + count), cells)


class _Axis:
    """The low orthonormal cosine modes along one axis of the grid."""

    def __init__(self, cells: int, top_wavenumber: float) -> None:
        count = min(cells, math.ceil(top_wavenumber * cells / math.pi) + 1)
        self.curvatures = mode_curvatures(cells)[:count]
        # Two cells beyond each edge, where cosines mirror by themselves.
        phase = np.outer(np.arange(-2, cells + 2) + 0.5, np.arange(count) * math.pi / cells)
        modes = np.cos(phase) * np.sqrt(np.where(np.arange(count) == 0, 1, 2) / cells)
        self.basis = modes[2:-2].astype(np.float32)
        values, slopes = modes[1:-1], (modes[2:] - modes[:-2]) / 2
        self.at_corners = np.stack(
            [values[:-1], values[1:], slopes[:-1], slopes[1:]], axis=1
        ).astype(np.float32)
        """For each cell from −1: the modes at it and at the next, then their slopes at both."""


def _corner_slopes(kernel: FloatArray, radius: int) -> FloatArray:
    """Weights that turn a window into central differences at its four middle cells."""
    offsets = np.arange(1 - radius, radius + 1)

    def seen_from(row: int, column: int) -> FloatArray:
        return kernel[np.ix_(offsets - row, offsets - column)].ravel()

    return np.column_stack(
        [
            (seen_from(row + north, column + east) - seen_from(row - north, column - east)) / 2
            for row in (0, 1)
            for column in (0, 1)
            for east, north in ((1, 0), (0, 1))
        ]
    )
