"""The probability that a group of vehicles can get at, gathered into coarse blocks."""

import math

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.belief.protocol import Belief
from hedac_search_ros.search.safety.reachability import Reach
from hedac_search_ros.search.world.grid import Window, block_sum

_MOST_BLOCKS = 16_000  # about a millisecond a solve
_BLUR_BLOCKS = 0.6  # the σ by which blocks, differences and interpolation together blur ∇u


class BlockMap:
    def __init__(self, probability_map: Belief, reach: Reach) -> None:
        self._map, cells = probability_map, probability_map.grid
        self.factor = (
            math.ceil(math.sqrt(reach.flown.area / cells.cell_area_m2 / _MOST_BLOCKS)) or 1
        )
        self.grid = cells.coarsened(self.factor)
        self._attracts = cells.mask(reach.flown.buffer(reach.sweep_width_m / 2))
        self.probability = block_sum(probability_map.probability * self._attracts, self.factor)
        self.interest = np.ones(self.grid.shape)
        """The share of each block's probability that still gives heat."""
        probability_map.subscribe(self._note_change)

    def richest_cell(self, row: int, column: int) -> tuple[int, int]:
        """The row and column, on the map's own grid, of a block's richest cell."""
        south, west = row * self.factor, column * self.factor
        cells = np.s_[south : south + self.factor, west : west + self.factor]
        probability = self._map.probability[cells] * self._attracts[cells]
        north, east = divmod(int(probability.argmax()), probability.shape[1])
        return south + north, west + east

    def lost_slope(self, at_m: FloatArray, reach_m: float) -> FloatArray:
        """The part of ∇u that blocks blur away, summed over the cells nearby."""
        grid, blur_m = self._map.grid, _BLUR_BLOCKS * self.grid.cell_m
        rows, columns = window = grid.window(*at_m - 3.5 * blur_m, *at_m + 3.5 * blur_m)
        east_m, north_m = grid.x_m[columns] - at_m[0], grid.y_m[rows] - at_m[1]
        distance_m2 = east_m**2 + north_m[:, None] ** 2
        block_rows, block_columns = (
            np.arange(span.start, span.stop) // self.factor for span in window
        )
        source = self._map.probability[window] * self._attracts[window]
        source *= self.interest[block_rows[:, None], block_columns]
        # Close up, the Green's function's slope is 1/(2π·reach²·r); the blur took out this share.
        cell_blur_m2 = (_BLUR_BLOCKS * grid.cell_m) ** 2
        share = np.exp(distance_m2 / (-2 * blur_m**2)) - np.exp(distance_m2 / (-2 * cell_blur_m2))
        pull = source * share / (distance_m2 + 1e-9)
        scale = grid.cell_area_m2 / (math.tau * reach_m**2)
        return scale * np.array([pull.sum(axis=0) @ east_m, pull.sum(axis=1) @ north_m])

    def _note_change(self, window: Window, _lost: FloatArray) -> None:
        factor = self.factor
        blocks = tuple(slice(span.start // factor, -(-span.stop // factor)) for span in window)
        cells = tuple(slice(span.start * factor, span.stop * factor) for span in blocks)
        self.probability[blocks] = block_sum(
            self._map.probability[cells] * self._attracts[cells], factor
        )
