"""Where the target may still be."""

from collections.abc import Callable

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.sensing.glimpses import Leg, glimpses
from hedac_search_ros.search.sensing.sensors import Sensor
from hedac_search_ros.search.world.grid import Grid, Window

Listener = Callable[[Window, FloatArray], None]
"""Is told, after each change, how much probability each cell of a window lost."""


class ProbabilityMap:
    """The coverage c, and the probability m = m0·exp(−c) that the target is in a cell, unseen.

    Read the arrays freely, but change them only through `sense` and `cover`.
    """

    def __init__(self, grid: Grid, prior: FloatArray, coverage: FloatArray | None = None) -> None:
        self.grid = grid
        self.prior = prior
        self.coverage = np.zeros(grid.shape, dtype=np.float32)
        self.probability = np.array(prior, dtype=float)
        if coverage is not None:
            self.coverage += coverage
            self.probability *= np.exp(-self.coverage)
        self._undetected = self._last_full_sum = float(self.probability.sum())
        self._listeners: list[Listener] = []
        # Single precision is good to 2 mm at 20 km, and halves the cost of sensing.
        self._x_m, self._y_m = grid.x_m.astype(np.float32), grid.y_m.astype(np.float32)[:, None]

    @property
    def undetected(self) -> float:
        """E: the probability that the target has not been seen."""
        # A running total loses its digits as it shrinks, so it is summed afresh now and then.
        if self._undetected < 1e-2 * self._last_full_sum:
            self._undetected = self._last_full_sum = float(self.probability.sum())
        return self._undetected

    def subscribe(self, listener: Listener) -> None:
        self._listeners.append(listener)

    def sense(self, sensor: Sensor, leg: Leg) -> None:
        """Credit what a sensor saw along a leg."""
        for glimpse in glimpses(sensor, leg):
            rows, columns = window = self.grid.window(*glimpse.bounds_m())
            if rows.start < rows.stop and columns.start < columns.stop:
                east_m, north_m = self._x_m[columns] - glimpse.x_m, self._y_m[rows] - glimpse.y_m
                self.cover(window, glimpse.coverage(east_m, north_m))

    def cover(self, window: Window, coverage: FloatArray) -> None:
        """Add coverage to a window of cells."""
        self.coverage[window] += coverage
        before = self.probability[window]
        after = before * np.exp(-coverage)
        lost = before - after
        self.probability[window] = after
        self._undetected -= float(lost.sum())
        for listener in self._listeners:
            listener(window, lost)
