"""A quantity that is known at regular nodes, and bilinear between them."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from hedac_search_ros.arrays import FloatArray, Points


@dataclass(frozen=True, eq=False)
class Lattice:
    """Row 0 is south, and there are at least two rows and columns. It is level beyond its edges."""

    values: FloatArray
    west_m: float
    south_m: float
    """Of the first node, in the `map` frame."""
    spacing_m: float

    @property
    def x_m(self) -> FloatArray:
        return self.west_m + self.spacing_m * np.arange(self.values.shape[1])

    @property
    def y_m(self) -> FloatArray:
        return self.south_m + self.spacing_m * np.arange(self.values.shape[0])

    def holding(self, values: FloatArray) -> "Lattice":
        """Other values at the same nodes."""
        return replace(self, values=values)

    def at(self, x_m: ArrayLike, y_m: ArrayLike) -> FloatArray:
        """The two broadcast."""
        rows, columns = self.values.shape
        x = np.minimum(np.maximum(np.subtract(x_m, self.west_m) / self.spacing_m, 0), columns - 1)
        y = np.minimum(np.maximum(np.subtract(y_m, self.south_m) / self.spacing_m, 0), rows - 1)
        column = np.minimum(x.astype(np.intp), columns - 2)
        row = np.minimum(y.astype(np.intp), rows - 2)
        first, across, take = row * columns + column, x - column, self.values.take
        south, north = take(first), take(first + columns)
        south = south + (take(first + 1) - south) * across
        north = north + (take(first + columns + 1) - north) * across
        return south + (north - south) * (y - row)

    def under(self, points_m: Points | complex) -> FloatArray:
        return self.at(points_m.real, points_m.imag)
