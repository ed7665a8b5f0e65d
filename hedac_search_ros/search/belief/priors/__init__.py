"""Where the target is thought to be before the search: layers, mixed by weight."""

from typing import Protocol

import numpy as np

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.search.world.grid import Grid


class Prior(Protocol):
    def probability(self, grid: Grid) -> FloatArray:
        """A new array of each cell's probability. It sums to 1, less what is off the grid."""


class Mixture:
    """Adds up layers, each cut to the area and scaled to 1, holding one at a time."""

    def __init__(self, grid: Grid, in_area: BoolArray) -> None:
        self._grid, self._in_area = grid, in_area
        self._sum = np.zeros(grid.shape)
        self._weight = self._weight_outside = 0.0

    def add(self, layer: Prior, weight: float) -> None:
        probability = layer.probability(self._grid)
        probability *= self._in_area
        inside = float(probability.sum())
        if not inside > 1e-12:
            raise InputError("none of this layer's probability lies in the area; check its place")
        probability *= weight / inside
        self._sum += probability
        self._weight += weight
        self._weight_outside += weight * max(0.0, 1 - inside)

    def finish(self) -> tuple[FloatArray, float]:
        """The prior, and the share of the layers that the area cut off."""
        self._sum /= self._weight
        return self._sum, self._weight_outside / self._weight
