"""A normal distribution round a point."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.world.grid import Grid


@dataclass(frozen=True)
class GaussianPrior:
    center_m: tuple[float, float]
    sigma_m: tuple[float, float]
    """East, north."""

    def probability(self, grid: Grid) -> FloatArray:
        return np.outer(
            share_in_cells(grid.y_m - self.center_m[1], self.sigma_m[1], grid.cell_m),
            share_in_cells(grid.x_m - self.center_m[0], self.sigma_m[0], grid.cell_m),
        )


def share_in_cells(offset_m: FloatArray, sigma_m: float, cell_m: float) -> FloatArray:
    """The integral of a normal density over cells whose centres are this far from its mean."""
    below_m = -np.abs(offset_m)  # the lower tail keeps its digits
    return ndtr((below_m + cell_m / 2) / sigma_m) - ndtr((below_m - cell_m / 2) / sigma_m)
