"""Steering by a walled potential, whose nodes stop short of the probability along the walls."""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.belief.protocol import Belief
from hedac_search_ros.search.controllers.hedac.walled_potential import WalledPotential
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.safety.reachability import Reach

_PATIENCE = 4.0  # times as long as clearing the border would take; a safe margin


class _Detour(NamedTuple):
    cell: tuple[int, int]
    goal_m: FloatArray
    done_probability: float
    until_s: float


class BoundaryGuidance:
    """Follows the gradient, but sends a vehicle on a detour where the border pulls harder.

    A detour is kept to the end: a choice made afresh each step can dither on empty ground.
    """

    def __init__(self, probability_map: Belief, reach_m: float, reach: Reach) -> None:
        self._map, self._reach = probability_map, reach
        self._potential = potential = WalledPotential(probability_map, reach_m, reach)
        self._blocks = potential.blocks
        self._in_border = ~ndimage.binary_erosion(potential.is_open)
        self._border_of: dict[int, list[tuple[int, int]]] = {}
        for row, column in np.argwhere(self._in_border & (self._blocks.probability > 0)).tolist():
            self._border_of.setdefault(potential.node[row, column], []).append((row, column))
        self._detours: dict[int, _Detour | None] = {}

    def steer(
        self,
        fleet: FleetState,
        seen_m: FloatArray,
        clocks_s: list[float],
        step_s: float,
        directions: FloatArray,
    ) -> None:
        """Fill in the rows of `directions` that belong to this group's searching vehicles.

        `clocks_s` is each vehicle's time by `CruiseClocks`.
        """
        flying = [index for index in self._reach.indices if fleet.searching[index]]
        if not flying:
            return
        directions[flying] = self._potential.gradient(seen_m[flying])
        for index in flying:
            at_m, detour = fleet.position_m[index], self._detours.get(index)
            self._linger(at_m, step_s)
            if detour is None or self._is_over(detour, clocks_s[index]):
                detour = self._new_detour(fleet, clocks_s, index, math.hypot(*directions[index]))
                self._detours[index] = detour
            if detour:
                directions[index] = detour.goal_m - at_m

    def _is_over(self, detour: _Detour, now_s: float) -> bool:
        return (
            now_s >= detour.until_s or self._map.probability[detour.cell] <= detour.done_probability
        )

    def _new_detour(
        self, fleet: FleetState, clocks_s: list[float], index: int, slope: float
    ) -> _Detour | None:
        at_m, blocks, grid = fleet.position_m[index], self._blocks, self._blocks.grid
        column, row = np.clip(at_m // grid.cell_m, 0, (grid.columns - 1, grid.rows - 1)).astype(int)
        taken = {
            (detour.cell[0] // blocks.factor, detour.cell[1] // blocks.factor)
            for other, detour in self._detours.items()
            if detour and not self._is_over(detour, clocks_s[other])
        }
        attached = self._border_of.get(self._potential.node[row, column], ())
        border = [block for block in attached if block not in taken]
        if not border:
            return None
        rows, columns = np.transpose(border)
        probability = blocks.probability[rows, columns] * blocks.interest[rows, columns]
        # A central difference sees half of the slope, so a node that is a peak always fails this.
        if slope >= self._potential.steepest_slope(probability.sum()) / 2:
            return None
        distance_m = np.hypot(grid.x_m[columns] - at_m[0], grid.y_m[rows] - at_m[1])
        cell = blocks.richest_cell(*border[np.argmax(probability / (distance_m + grid.cell_m))])
        goal_m = np.array([self._map.grid.x_m[cell[1]], self._map.grid.y_m[cell[0]]])
        until_s = clocks_s[index] + math.dist(at_m, goal_m) / fleet.cruise_mps[index]
        return _Detour(cell, goal_m, self._map.probability[cell] / 2, until_s)

    def _linger(self, at_m: FloatArray, time_s: float) -> None:
        """Lose interest in the border nearby, more slowly than a vehicle could clear it.

        Whatever the geometry, probability that a vehicle cannot get at then holds it only a while.
        """
        radius_m = 2 * self._potential.border_m
        swept_m2 = self._reach.sweep_width_m * self._reach.speed_mps * time_s
        window = self._blocks.grid.window(*at_m - radius_m, *at_m + radius_m)
        kept = math.exp(-swept_m2 / (_PATIENCE * (2 * radius_m) ** 2))
        self._blocks.interest[window][self._in_border[window]] *= kept
