"""How far from a last known position people are found, from a table of such distances."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.interpolate import CubicHermiteSpline
from scipy.optimize import brentq

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.world.grid import Grid

FOUND_WITHIN = (0.25, 0.5, 0.75, 0.95)

_LEVELLING = 1.5  # the density is level within exp(−1.5) of the first distance
_ROWS_AT_ONCE = 256
_PEAK_CELLS = 6
_PEAK_SUBDIVISIONS = 32


@dataclass(frozen=True)
class LostPersonPrior:
    """The same in every direction, with exactly the table's shares within its distances."""

    center_m: tuple[float, float]
    distances_m: tuple[float, ...]
    """Rising, one for each of `FOUND_WITHIN`."""

    def probability(self, grid: Grid) -> FloatArray:
        x_m, y_m = self.center_m
        probability = np.empty(grid.shape)
        for first in range(0, grid.rows, _ROWS_AT_ONCE):
            band = slice(first, first + _ROWS_AT_ONCE)
            probability[band] = self._density(grid.x_m - x_m, grid.y_m[band] - y_m)

        # Near the centre the density changes within a cell, so there it is averaged.
        reach_m = _PEAK_CELLS * grid.cell_m
        rows, columns = grid.window(x_m - reach_m, y_m - reach_m, x_m + reach_m, y_m + reach_m)
        within_m = ((np.arange(_PEAK_SUBDIVISIONS) + 0.5) / _PEAK_SUBDIVISIONS - 0.5) * grid.cell_m
        fine = self._density(
            (grid.x_m[columns, None] + within_m).ravel() - x_m,
            (grid.y_m[rows, None] + within_m).ravel() - y_m,
        )
        peak = probability[rows, columns]
        peak[:] = fine.reshape(len(peak), len(within_m), peak.shape[1], len(within_m)).mean((1, 3))
        probability *= grid.cell_area_m2
        return probability

    def _density(self, east_m: FloatArray, north_m: FloatArray) -> FloatArray:
        """Per square metre, for each pair of a row and a column."""
        return np.interp(np.hypot(east_m, north_m[:, None]), *self._profile)

    @cached_property
    def _profile(self) -> tuple[FloatArray, FloatArray]:
        """Distances, and the density at each.

        The table is joined smoothly on a Weibull plot, ln(−ln(1 − share)) against ln(distance).
        Inwards the slope tends to 2, a level density; outwards it keeps that of the last ring.
        """
        x, y = np.log(self.distances_m), np.log(-np.log1p(-np.array(FOUND_WITHIN)))
        secants = np.diff(y) / np.diff(x)
        # A harmonic mean of the secants on each side keeps the curve rising.
        between = 2 / (1 / secants[:-1] + 1 / secants[1:])
        first, last = min(secants[0], 2.0), secants[-1]
        levelled = y[0] - _LEVELLING * (first + 2) / 2
        curve = CubicHermiteSpline(
            [x[0] - _LEVELLING - 4, x[0] - _LEVELLING, *x, x[-1] + 3 / last],
            [levelled - 8, levelled, *y, y[-1] + 3],
            [2, 2, first, *between, last, last],
        )
        log_distance = np.linspace(curve.x[0], curve.x[-1], 4096)
        distance_m, hazard = np.exp(log_distance), np.exp(curve(log_distance))
        share_per_log = np.exp(-hazard) * hazard * curve(log_distance, 1)
        density = share_per_log / (2 * np.pi * distance_m**2)
        return distance_m, _never_rising(distance_m, density, self.distances_m)


def _never_rising(
    distance_m: FloatArray, density: FloatArray, edges_m: tuple[float, ...]
) -> FloatArray:
    """The density without the ripples of its curve, and with each ring's share as it was.

    A table that itself puts more on a hectare of an outer ring keeps its ripples.
    """
    cuts = np.searchsorted(distance_m, edges_m)
    rings, areas = np.split(density, cuts), np.split(distance_m**2, cuts)  # steps are even in log
    means = [np.average(ring, weights=area) for ring, area in zip(rings, areas, strict=True)]
    if (np.diff(density) <= 1e-6 * density[1:]).all() or (np.diff(means) >= 0).any():
        return density
    limits = [np.inf, *(np.sqrt(inner * outer) for inner, outer in pairwise(means)), 0.0]

    def fitted(index: int) -> FloatArray:
        falling, (most, least) = np.minimum.accumulate(rings[index]), limits[index : index + 2]

        def scaled(log_scale: float) -> FloatArray:
            return np.clip(falling * np.exp(log_scale), least, most)

        def excess(log_scale: float) -> float:
            return float(np.average(scaled(log_scale), weights=areas[index]) / means[index] - 1)

        return scaled(brentq(excess, -60, 60))

    return np.concatenate([fitted(index) for index in range(len(rings))])
