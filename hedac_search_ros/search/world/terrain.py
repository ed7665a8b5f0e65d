"""The ground, and the band of air above it in which vehicles fly."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from hedac_search_ros.search.world.lattice import Lattice

DEFAULT_CLEARANCE_M, DEFAULT_CEILING_M = 30.0, 120.0


@dataclass(frozen=True, eq=False)
class Terrain:
    """Heights are the DEM's own, above its sea level. They are also the `map` frame's z.

    The lattices share their nodes. They cover the fence, the pads and the ways between them.
    """

    ground: Lattice
    highest: Lattice
    lowest: Lattice
    """The DEM itself is nowhere above the one or below the other, between the nodes too."""
    clearance_m: float = DEFAULT_CLEARANCE_M
    ceiling_m: float = DEFAULT_CEILING_M
    """The least and the most height above the ground, straight down."""

    @classmethod
    def sampled(
        cls,
        ground: Lattice,
        clearance_m: float = DEFAULT_CLEARANCE_M,
        ceiling_m: float = DEFAULT_CEILING_M,
    ) -> "Terrain":
        """From samples of a DEM that is coarser than the lattice, so that it creases between them.

        A crease lies off the chord by at most half of the second difference beside it.
        """
        heights_m = np.asarray(ground.values, dtype=float)
        bends_m = sum(
            np.abs(ndimage.correlate1d(heights_m, [1, -2, 1], axis, mode="nearest"))
            for axis in (0, 1)
        )
        error_m = ndimage.maximum_filter(bends_m, 3) / 2
        highest, lowest = ground.holding(heights_m + error_m), ground.holding(heights_m - error_m)
        return cls(ground, highest, lowest, clearance_m, ceiling_m)
