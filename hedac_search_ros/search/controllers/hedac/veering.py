"""Along a passage the gradient points straight down the middle, and the banks are never seen.

So a vehicle veers from the gradient, toward the richest strip just ahead.
"""

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.belief.protocol import Belief
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.swath import swath_of

# Chosen by trial on winding rivers, branching trails, and rooms joined by necks.
_VEERS_RAD = np.radians(np.linspace(-70, 70, 9))
_HEADWAY = np.sqrt(np.cos(_VEERS_RAD))  # weighs what a veer meets
_AHEAD = np.array([0.48, 0.84, 1.2])  # times a swath's width, or the way needed to turn
_ACROSS = np.array([-0.35, 0.0, 0.35])  # of a swath's width


class Veering:
    def __init__(self, problem: SearchProblem, belief: Belief) -> None:
        self._map = belief
        strips_m = []
        for vehicle in problem.vehicles:
            swath = swath_of(vehicle.sensor, vehicle.speed_mps, problem.grid.cell_m)
            reaction_m = vehicle.speed_mps * (problem.step_s + problem.safety.response_s)
            ahead_m = _AHEAD * max(swath.width_m, vehicle.turn_radius_m + reaction_m)
            strip_m = ahead_m[:, None] + 1j * _ACROSS * swath.width_m + swath.peak_offset_m
            strips_m.append(strip_m.ravel())
        self._fans_m = np.exp(1j * _VEERS_RAD)[:, None] * np.array(strips_m)[:, None]
        """In the frame of the wanted heading. The axes are vehicle, veer and point."""

    def headings(self, fleet: FleetState, wanted_rad: FloatArray) -> FloatArray:
        """The wanted headings, each turned toward its richest strip."""
        grid = self._map.grid
        points_m = self._fans_m * np.exp(1j * wanted_rad)[:, None, None]
        cells = (points_m + (fleet.position_m @ (1, 1j))[:, None, None]) / grid.cell_m
        rows, columns = np.floor(cells.imag).astype(np.intp), np.floor(cells.real).astype(np.intp)
        on_map = (rows >= 0) & (rows < grid.rows) & (columns >= 0) & (columns < grid.columns)
        met = (self._map.probability[rows * on_map, columns * on_map] * on_map).sum(axis=2)
        return wanted_rad + _VEERS_RAD[np.argmax((met + 1e-300) * _HEADWAY, axis=1)]
