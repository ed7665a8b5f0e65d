"""Clears the way for a homing vehicle that gets no nearer to home.

Two that make for one corner or gap can each keep the other from it for ever.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.escape import Escape
from hedac_search_ros.search.safety.navigator import Navigator, Ring, length_m
from hedac_search_ros.search.safety.sites import are_level, stand_off_m

_PATIENCE_S = 8.0  # on top of one full turn
_LEAST_PROGRESS = 0.1  # as a share of its speed


class _Sighting(NamedTuple):
    time_s: float
    to_go_m: float


class _Claim(NamedTuple):
    ends_s: float
    rings: dict[int, Ring]
    """By the vehicle that must keep out."""


class RightOfWay:
    def __init__(self, problem: SearchProblem, navigators: Sequence[Navigator]) -> None:
        self._problem, self._navigators = problem, navigators
        self._patience_s = [
            _PATIENCE_S + math.tau * Escape.of(problem, vehicle).circle_m / vehicle.speed_mps
            for vehicle in problem.vehicles
        ]
        self._sightings: dict[int, _Sighting] = {}
        self._claims: dict[int, _Claim] = {}

    def advance(self, fleet: FleetState, bound_home: Sequence[int]) -> None:
        """`bound_home` are the homing vehicles that are not waiting for their turn to land."""
        self._claims = {
            index: claim
            for index, claim in self._claims.items()
            if index in bound_home and fleet.time_s < claim.ends_s
        }
        earlier, self._sightings = self._sightings, {}
        for index in bound_home:
            if index in self._claims or self._is_giving_way(fleet, index):
                continue
            last = earlier.get(index)
            if last and fleet.time_s - last.time_s < self._patience_s[index]:
                self._sightings[index] = last
                continue
            to_go_m = length_m(
                self._navigators[index].way_home_m(complex(*fleet.position_m[index]))
            )
            self._sightings[index] = _Sighting(fleet.time_s, to_go_m)
            least_m = _LEAST_PROGRESS * fleet.cruise_mps[index] * self._patience_s[index]
            if last and last.to_go_m - to_go_m < least_m:
                self._claims[index] = self._claim(fleet, index)

    def closed_to(self, index: int) -> list[Ring]:
        return [claim.rings[index] for claim in self._claims.values() if index in claim.rings]

    def _is_giving_way(self, fleet: FleetState, index: int) -> bool:
        return any(ring.holds(complex(*fleet.position_m[index])) for ring in self.closed_to(index))

    def _claim(self, fleet: FleetState, index: int) -> _Claim:
        """It lasts until the vehicle could have flown out of its widest ring."""
        problem, own = self._problem, self._problem.vehicles[index]
        rings = {
            number: Ring(complex(*fleet.position_m[index]), stand_off_m(problem, own, other))
            for number, other in enumerate(problem.vehicles)
            if number != index and are_level(problem, own, other)
        }
        widest_m = max((ring.radius_m for ring in rings.values()), default=0.0)
        return _Claim(fleet.time_s + self._patience_s[index] + widest_m / own.speed_mps, rings)
