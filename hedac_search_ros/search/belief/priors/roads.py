"""Probability along lines: a Gaussian, integrated over their length."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.search.belief.priors.gaussian import share_in_cells
from hedac_search_ros.search.world.grid import Grid

MOST_LINE_SAMPLES = 5_000_000
_REACH_SIGMAS = 7
_SAMPLES_AT_ONCE = 64


@dataclass(frozen=True)
class RoadsPrior:
    lines: BaseGeometry
    sigma_m: float

    def probability(self, grid: Grid) -> FloatArray:
        probability = np.zeros(grid.shape)
        spread_lines(probability, grid, self.lines, self.sigma_m, 1 / self.lines.length)
        return probability


def spread_lines(
    field: FloatArray, grid: Grid, lines: BaseGeometry, sigma_m: float, amount_per_m: float
) -> None:
    """Add an amount for each metre of line, spread as a Gaussian, to the cells it falls in."""
    reach_m = _REACH_SIGMAS * sigma_m + grid.cell_m
    spacing_m = max(sigma_m, grid.cell_m) / 4
    # Unlike an intersection, this clip keeps a stretch that is travelled twice.
    near = shapely.clip_by_rect(
        lines, -reach_m, -reach_m, grid.width_m + reach_m, grid.height_m + reach_m
    )
    if near.length / spacing_m > MOST_LINE_SAMPLES:
        raise InputError(
            f"the lines are {near.length / 1e3:,.0f} km long, and the limit at this width and "
            f"cell is {MOST_LINE_SAMPLES * spacing_m / 1e3:,.0f} km; pick fewer, or a larger cell"
        )
    for line in shapely.get_parts(near):
        samples_m = evenly_along(line, spacing_m)
        amount = amount_per_m * line.length / len(samples_m)
        for first in range(0, len(samples_m), _SAMPLES_AT_ONCE):
            x_m, y_m = samples_m[first : first + _SAMPLES_AT_ONCE].T
            rows, columns = grid.window(
                x_m.min() - reach_m, y_m.min() - reach_m, x_m.max() + reach_m, y_m.max() + reach_m
            )
            # A Gaussian is separable, so a sum of them is one matrix product.
            by_row = share_in_cells(grid.y_m[rows, None] - y_m, sigma_m, grid.cell_m)
            by_column = share_in_cells(grid.x_m[columns, None] - x_m, sigma_m, grid.cell_m)
            field[rows, columns] += (amount * by_row) @ by_column.T


def evenly_along(line: BaseGeometry, spacing_m: float) -> FloatArray:
    """The middles of equal pieces of the line, none longer than the spacing."""
    corners_m = shapely.get_coordinates(line)
    distance_m = np.append(0, np.cumsum(np.hypot(*np.diff(corners_m, axis=0).T)))
    count = max(1, math.ceil(distance_m[-1] / spacing_m))
    wanted_m = (np.arange(count) + 0.5) * distance_m[-1] / count
    return np.column_stack([np.interp(wanted_m, distance_m, axis) for axis in corners_m.T])
