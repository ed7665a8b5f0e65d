"""How far the band must be narrowed for a vehicle that is not quite where it is steered."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.world.lattice import Lattice
from hedac_search_ros.search.world.terrain import Terrain

SAMPLE_M = 1.25
"""A step is checked against the band this often."""
_ROUNDING_M = 0.5
_WIDEST_DISC = 5  # in nodes; a wider footprint is taken as a square, which is far quicker


class BandMargins(NamedTuple):
    aside_m: float
    """How far it may be from its path, at the height meant for the path."""
    trail_m: float
    """How far it trails its lead point, in height too. So only bends in the ground matter."""
    height_m: float

    @classmethod
    def of(cls, problem: SearchProblem, vehicle: Vehicle) -> "BandMargins":
        rules, radius_m = problem.safety, vehicle.turn_radius_m
        step_m = vehicle.speed_mps * problem.step_s
        bulge_m = min(step_m**2 / (8 * radius_m), step_m / 2) if radius_m else 0.0
        # The margin holds half a turn's drift, but heights are put right at every step.
        drift_m = math.hypot(*rules.wind_mps) * math.pi * radius_m / vehicle.speed_mps
        error_m = max(rules.margin_m - drift_m, rules.margin_m / 3)
        return cls(
            error_m + bulge_m + SAMPLE_M / 2,
            rules.response_s * vehicle.speed_mps,
            _ROUNDING_M + rules.response_s * max(vehicle.climb_mps, vehicle.descent_mps),
        )

    def band(self, terrain: Terrain) -> tuple[Lattice, Lattice]:
        """The floor and the ceiling for its lead point."""
        spacing_m = terrain.ground.spacing_m
        highest_m = self._above_m(terrain.highest.values, spacing_m)
        lowest_m = -self._above_m(-terrain.lowest.values, spacing_m)
        return (
            terrain.ground.holding(highest_m + terrain.clearance_m),
            terrain.ground.holding(lowest_m + terrain.ceiling_m),
        )

    def _above_m(self, heights_m: FloatArray, spacing_m: float) -> FloatArray:
        heights_m = _highest_within(heights_m, self.aside_m / spacing_m)
        if trail := self.trail_m / spacing_m:
            crests_m = _highest_within(_crests_m(heights_m, math.ceil(trail)), trail)
            heights_m = np.minimum(heights_m + crests_m, _highest_within(heights_m, trail))
        return heights_m + self.height_m


def _highest_within(values: FloatArray, nodes: float) -> FloatArray:
    if nodes <= 1:
        return values + nodes * (ndimage.maximum_filter(values, 3) - values)
    reach = math.ceil(nodes)
    if reach > _WIDEST_DISC:
        return ndimage.maximum_filter(values, 2 * reach + 1)
    offsets = np.arange(-reach, reach + 1)
    return ndimage.maximum_filter(values, footprint=np.hypot(offsets, offsets[:, None]) < nodes + 1)


def _crests_m(heights_m: FloatArray, nodes: int) -> FloatArray:
    """How far each node stands above a chord that ends this many nodes to either side."""
    rows, columns = heights_m.shape
    padded_m = np.pad(heights_m, nodes, mode="edge")

    def shifted_m(north: int, east: int) -> FloatArray:
        return padded_m[nodes + north :, nodes + east :][:rows, :columns]

    crests_m = np.zeros(heights_m.shape)
    for north, east in ((0, nodes), (nodes, 0), (nodes, nodes), (nodes, -nodes)):
        chords_m = (shifted_m(north, east) + shifted_m(-north, -east)) / 2
        np.maximum(crests_m, heights_m - chords_m, out=crests_m)
    return crests_m
