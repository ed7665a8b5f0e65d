"""What a vehicle would find along the paths it could fly next. Points are east + i·north."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import BoolArray, FloatArray, IntArray, Points
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.swath import swath_of
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.grid import block_sum

# The paper's settings could not be found. These are this project's own choices.
_LOOKS_PER_LEG = 2
_MOST_DETECTION = 0.98
_LAST_LOOK_WEIGHT = 0.5  # the end of a plan is the least likely to be flown
_REPEAT_CAUTION = 1.5  # overrating the loss from overlap keeps tracks side by side
_CELLS_PER_SPREAD = 1.7


class Claim(NamedTuple):
    """The ground that a vehicle plans to search."""

    looks_m: Points
    effort_m2: float
    """The coverage that each look spreads round its point."""


class Horizon:
    """A path is a row of turns, one for each leg, as parts of the sharpest turn: -1 to 1."""

    def __init__(
        self, problem: SearchProblem, vehicle: Vehicle, legs: int, airspace: Airspace | None = None
    ) -> None:
        """Give the vehicle's own `airspace` if terrain may close some of the problem's."""
        airspace = airspace or problem.airspace
        swath, radius_m = swath_of(vehicle.sensor, vehicle.speed_mps), vehicle.turn_radius_m
        step_m = vehicle.speed_mps * problem.step_s
        reaction_m = step_m + vehicle.speed_mps * problem.safety.response_s
        leg_m = max(
            4 * swath.found_spread_m, 4 * problem.grid.cell_m, 1.5 * radius_m, 2 * reaction_m
        )
        self.leg_steps = round(leg_m / step_m)
        self.leg_s, leg_m = self.leg_steps * problem.step_s, self.leg_steps * step_m
        self.is_kinematic = radius_m == 0
        self.sharpest_rad = min(math.pi, leg_m / radius_m) if radius_m else math.pi
        self._stride_m, self._offset_m = leg_m / _LOOKS_PER_LEG, swath.found_offset_m

        # How much of each leg's turn has been made by each look: at once, or evenly on an arc.
        looks = legs * _LOOKS_PER_LEG
        into_leg = (np.arange(looks) + 0.5) / _LOOKS_PER_LEG - np.arange(legs)[:, None]
        turned = into_leg > 0 if self.is_kinematic else into_leg.clip(0, 1)
        self._turning_rad = (self.sharpest_rad * turned).astype(np.float32)

        # Each look dims later ones nearby. A swath narrower than the looks are apart counts as a
        # wider and fainter one.
        spread_m = max(swath.found_spread_m, self._stride_m / 2)
        shadow_m = math.sqrt(2) * spread_m
        overlap = min(swath.detection, _MOST_DETECTION) * swath.found_spread_m / spread_m
        pass_coverage = -_REPEAT_CAUTION * math.log1p(-overlap)
        self._effort_m2 = pass_coverage * self._stride_m * math.sqrt(math.tau) * shadow_m
        peak = self._effort_m2 / (math.tau * shadow_m**2)
        # As matrices, with a column and then a row for each pair of looks.
        later, earlier = np.eye(looks, dtype=np.float32)[np.array(np.tril_indices(looks, -1))]
        self._differences, self._dimming = (later - earlier).T, np.float32(peak) * later
        self._falloff_per_m2 = -0.5 / shadow_m**2

        # Scaled so that a straight path over even ground scores that ground's density.
        weights = _LAST_LOOK_WEIGHT ** (np.arange(looks) / looks)
        straight = self._undimmed((np.arange(looks)[None] * self._stride_m).astype(complex))[0]
        self._weights = (weights / (weights @ straight)).astype(np.float32)

        # Paths are scored on a square patch of blocks round the vehicle.
        self._factor = max(1, round(spread_m / _CELLS_PER_SPREAD / problem.grid.cell_m))
        self._cell_m = self._factor * problem.grid.cell_m
        self._half = math.ceil((legs * leg_m + abs(swath.found_offset_m)) / self._cell_m) + 1
        across_m = np.arange(2 * self._half + 1) * self._cell_m
        self._sight, self._shadow = _blur(across_m, spread_m), _blur(across_m, shadow_m)

        # A stride must not leap a thin zone: zones are widened to a block, and checked as often.
        flyable, checks = airspace.flyable, 1
        if not airspace.is_open_rectangle:
            flyable -= (flyable.convex_hull - flyable).buffer(self._cell_m / 2)
            checks = math.ceil(self._stride_m / self._cell_m)
        self._flyable = problem.grid.coarsened(self._factor).mask(flyable)
        self._checks_m = np.arange(checks, dtype=np.float32) * np.float32(self._stride_m / checks)

    def claim(self, turns: FloatArray, start_m: complex, heading_rad: float) -> Claim:
        """What flying these turns would search."""
        path_m, along = self._trace(turns, heading_rad)
        return Claim(start_m + (path_m + self._offset_m * along), self._effort_m2)

    def forecast(
        self,
        probability: FloatArray,
        claims: list[Claim],
        start_m: complex,
        heading_rad: float,
    ) -> Callable[[FloatArray], FloatArray]:
        """A score for rows of turns: the mean probability per m² that each path would meet."""
        side, cell_m = 2 * self._half + 1, self._cell_m
        row, column = (math.floor(x / cell_m) - self._half for x in (start_m.imag, start_m.real))
        corner_m = complex(column, row) * cell_m
        mass = _patch(probability, row, column, side, self._factor)
        is_open = _patch(self._flyable, row, column, side, 1).ravel() > 0
        density = self._sight @ mass @ self._sight
        if claims:
            density *= np.exp(-self._claimed_coverage(claims, corner_m))
        origin_m = np.complex64(start_m - corner_m)

        def cells_at(points_m: Points) -> IntArray:
            cells = (points_m + origin_m) * np.float32(1 / cell_m)
            return cells.imag.astype(np.intp) * side + cells.real.astype(np.intp)

        def worth(turns: FloatArray) -> FloatArray:
            path_m, along = self._trace(turns, heading_rad)
            looks_m = path_m + self._offset_m * along
            # A path earns nothing from where it first leaves the airspace.
            checked_m = path_m - self._checks_m[:, None, None] * along
            inside = np.logical_and.accumulate(is_open.take(cells_at(checked_m)).all(0), axis=1)
            found = density.take(cells_at(looks_m)) * inside
            return (found * self._undimmed(looks_m)) @ self._weights

        return worth

    def _claimed_coverage(self, claims: list[Claim], corner_m: complex) -> FloatArray:
        cells = (np.concatenate([claim.looks_m for claim in claims]) - corner_m) / self._cell_m
        effort_m2 = np.repeat([claim.effort_m2 for claim in claims], len(claims[0].looks_m))
        places = np.floor([cells.imag, cells.real]).astype(np.intp)
        on_patch = ((places >= 0) & (places < len(self._shadow))).all(axis=0)
        rows, columns = self._shadow[places[:, on_patch]]
        return (rows.T * effort_m2[on_patch].astype(np.float32)) @ columns

    def _undimmed(self, looks_m: Points) -> FloatArray:
        """The share of the probability at each look that its path's earlier looks have left."""
        east_m, north_m = np.array([looks_m.real, looks_m.imag]) @ self._differences
        exponent = (np.square(east_m) + np.square(north_m)) * self._falloff_per_m2
        return np.exp(-(np.exp(np.maximum(exponent, -20)) @ self._dimming))  # underflow is slow

    def _trace(self, turns: FloatArray, heading_rad: float) -> tuple[Points, Points]:
        """Where each stride ends, from the origin, and its direction."""
        headings_rad = turns @ self._turning_rad + heading_rad
        along = np.empty(headings_rad.shape, np.complex64)
        along.real, along.imag = np.cos(headings_rad), np.sin(headings_rad)
        return along.cumsum(axis=-1) * self._stride_m, along


def _blur(across_m: FloatArray, sigma_m: float) -> FloatArray:
    """A Gaussian blur along one axis, as a matrix. It turns amounts into amounts per metre."""
    apart_m = across_m[:, None] - across_m
    weights = np.exp(-0.5 * (apart_m / sigma_m) ** 2) / (math.sqrt(math.tau) * sigma_m)
    return np.where(np.abs(apart_m) < 4 * sigma_m, weights, 0).astype(np.float32)


def _patch(
    field: FloatArray | BoolArray, row: int, column: int, side: int, factor: int
) -> FloatArray:
    """A square of the field's block sums, from this block on; zero beyond the field."""
    patch = np.zeros((side, side), np.float32)
    top, left = max(0, -row), max(0, -column)
    rows, columns = (slice(max(0, at) * factor, max(0, at + side) * factor) for at in (row, column))
    part = field[rows, columns]
    if part.size:
        part = block_sum(part, factor) if factor > 1 else part
        patch[top : top + part.shape[0], left : left + part.shape[1]] = part
    return patch
