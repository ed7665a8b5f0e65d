"""HEDAC, arXiv:1911.09137: each vehicle climbs the potential of the undetected probability."""

import math
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import shapely

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.search.controllers.aim import SensorAim
from hedac_search_ros.search.controllers.cruise_clocks import CruiseClocks
from hedac_search_ros.search.controllers.hedac.boundary_guidance import BoundaryGuidance
from hedac_search_ros.search.controllers.hedac.full_potential import FullPotential
from hedac_search_ros.search.controllers.hedac.potential import Potential
from hedac_search_ros.search.controllers.hedac.split_potential import SplitPotential
from hedac_search_ros.search.controllers.hedac.veering import Veering
from hedac_search_ros.search.controllers.protocol import ControllerContext
from hedac_search_ros.search.controllers.stalls import EAGER, LAST_RESORT, StallWatch
from hedac_search_ros.search.controllers.transit import has_open_air
from hedac_search_ros.search.controllers.weighted_map import weighted_map
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.reachability import reaches, unreachable_probability
from hedac_search_ros.search.world.grid import block_sum

_DEFAULT_ALPHA, _DEFAULT_BETA = 0.03, 2.0  # as in the paper's Test 2
_REACH_PER_SPREAD = 0.45  # the paper's α and β come to 0.43–0.46 in its three tests
_FAINTEST_SLOPE = 1e-4  # of a typical one; below this the direction is rounding error
_NEGLIGIBLE_PROBABILITY = 1e-3  # out of sight; more would hold vehicles at an edge
_OVERVIEW_CELLS = 64

_AS_COMPLEX = np.array([1, 1j])
_POSITIVE = {"type": "number", "minimum": 1e-6, "maximum": 1e6}


def reach_m(problem: SearchProblem, settings: Mapping[str, Any]) -> float:
    """How far probability attracts: as set, or else to suit the ground worth searching."""
    grid = problem.grid
    if "reach" in settings:
        return float(settings["reach"])
    if "alpha" in settings or "beta" in settings:
        ratio = settings.get("alpha", _DEFAULT_ALPHA) / settings.get("beta", _DEFAULT_BETA)
        return math.sqrt(ratio) * max(grid.width_m, grid.height_m)
    centre_m, spread_m = _worthwhile_ground(problem)
    widest_m = max(vehicle.sensor.footprint.half_width_m for vehicle in problem.vehicles)
    # What lies behind an obstacle must still be felt by the long way round, if it is on the way.
    flyable = problem.airspace.flyable
    obstacles = shapely.get_parts(flyable.convex_hull - flyable)
    obstacle_m = shapely.minimum_bounding_radius(obstacles).max(initial=0.0)
    approach_m = max(math.dist(vehicle.start_m, centre_m) for vehicle in problem.vehicles)
    detour_m = min(obstacle_m, (approach_m + spread_m) / 2)
    return max(_REACH_PER_SPREAD * spread_m, widest_m, detour_m, 2 * grid.cell_m)


def _worthwhile_ground(problem: SearchProblem) -> tuple[list[float], float]:
    """The centre and RMS radius of what the best allocation finds by t90, or by the end."""
    horizon_s = min(problem.duration_s, problem.t90_floor_s)
    found = problem.unsearched - problem.floor.level_at(horizon_s)
    np.maximum(found, 1e-100, out=found)
    centre_m, variance_m2 = [], 0.0
    for cells_m, weights in ((problem.grid.x_m, found.sum(0)), (problem.grid.y_m, found.sum(1))):
        centre_m.append(float(np.average(cells_m, weights=weights)))
        variance_m2 += np.average((cells_m - centre_m[-1]) ** 2, weights=weights)
    return centre_m, math.sqrt(variance_m2)


class Hedac:
    """Takes the fast solve on an open rectangle, and the walled one anywhere else."""

    SETTINGS: ClassVar[Mapping[str, Any]] = {
        "alpha": {**_POSITIVE, "description": "α, with lengths in units of the area's longer side"},
        "beta": {**_POSITIVE, "description": "β"},
        "reach": {**_POSITIVE, "description": "√(α/β) in metres; it takes precedence over both"},
        "solver": {"enum": ["fast", "full"], "description": "On an open rectangle; default fast"},
    }

    def __init__(self, context: ControllerContext) -> None:
        self._problem, self._map = problem, probability_map = context.problem, weighted_map(context)
        self.reach_m = reach_m(problem, context.settings)
        self._open: Potential | None = None
        self._walled: list[BoundaryGuidance] = []
        if has_open_air(problem) and unreachable_probability(problem) < _NEGLIGIBLE_PROBABILITY:
            solver = FullPotential if context.settings.get("solver") == "full" else SplitPotential
            self._open = solver(probability_map, self.reach_m)
        else:
            self._walled = [
                BoundaryGuidance(probability_map, self.reach_m, reach) for reach in reaches(problem)
            ]
        self._veering = Veering(problem, probability_map) if self._walled else None
        self._aim, self._clocks = SensorAim(problem), CruiseClocks(problem)
        self._stalls = StallWatch(context, EAGER if self._walled else LAST_RESORT)
        grid = problem.grid
        side_m = max(grid.width_m, grid.height_m)
        self._slope_per_probability = (
            min(1, side_m / self.reach_m) / self.reach_m / problem.prior.size
        )
        self._together_m = (
            0.1 * min(vehicle.speed_mps for vehicle in problem.vehicles) * problem.step_s
        )

    def headings(self, fleet: FleetState) -> FloatArray:
        gradient = self._gradient(fleet)
        east, north = gradient.T
        headings_rad = np.where(
            np.logical_or(east, north), np.arctan2(north, east), fleet.heading_rad
        )
        if self._veering:
            headings_rad = self._veering.headings(fleet, headings_rad)
        headings_rad = self._aim.without_loops(fleet, self._fanned_out(fleet, headings_rad))
        return self._stalls.headings(fleet, headings_rad)

    def _gradient(self, fleet: FleetState) -> FloatArray:
        seen_m = self._aim.points_m(fleet)
        if self._open:
            gradient = self._open.gradient(seen_m)
            faintest = _FAINTEST_SLOPE * self._slope_per_probability * self._map.undetected
            lost = np.hypot(*gradient.T) <= faintest
            if np.count_nonzero(lost):
                gradient[lost] = 0
                self._point_to_riches(fleet, gradient, lost & fleet.searching)
            return gradient
        gradient = np.zeros(fleet.position_m.shape)
        clocks_s = self._clocks.times_s(fleet)
        for guide in self._walled:
            guide.steer(fleet, seen_m, clocks_s, self._problem.step_s, gradient)
        return gradient

    def _point_to_riches(self, fleet: FleetState, gradient: FloatArray, lost: BoolArray) -> None:
        """Where the potential has died away, aim at the best probability for its distance."""
        if not lost.any():
            return
        factor = math.ceil(max(self._map.grid.shape) / _OVERVIEW_CELLS)
        blocks, probability = (
            self._map.grid.coarsened(factor),
            block_sum(self._map.probability, factor),
        )
        for index in np.flatnonzero(lost):
            x_m, y_m = fleet.position_m[index]
            distance_m = np.hypot(blocks.x_m - x_m, blocks.y_m[:, None] - y_m)
            worth = probability / (distance_m + self.reach_m)
            row, column = np.unravel_index(worth.argmax(), worth.shape)
            # On a flat map the best block is the one underneath, and any heading will do.
            if worth[row, column] > 0 and distance_m[row, column] > blocks.cell_m:
                gradient[index] = blocks.x_m[column] - x_m, blocks.y_m[row] - y_m

    def _fanned_out(self, fleet: FleetState, headings_rad: FloatArray) -> FloatArray:
        """Vehicles on one spot feel one gradient, and would fly as one for ever."""
        points = fleet.position_m @ _AS_COMPLEX
        together = np.abs(points[:, None] - points) < self._together_m
        if np.count_nonzero(together) == len(points):
            return headings_rad
        together &= fleet.searching
        rank = np.tril(together, -1).sum(axis=1)
        return headings_rad + math.tau * rank / np.maximum(together.sum(axis=1), 1)
