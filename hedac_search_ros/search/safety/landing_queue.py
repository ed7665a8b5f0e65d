"""Lets one homing vehicle at a time into a shared launch site.

Left to the guard alone they would ring the site, each keeping the others out, and none would land.
"""

from collections.abc import Sequence

from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.navigator import Navigator, Ring, length_m
from hedac_search_ros.search.safety.sites import neighbours

_PATIENCE_S = 120.0  # with one that does not land, on top of its approach; then it goes to the back


class LandingQueue:
    def __init__(self, problem: SearchProblem, navigators: Sequence[Navigator]) -> None:
        self._vehicles, self._navigators = problem.vehicles, navigators
        self._neighbours = [
            [each for each in neighbours(problem, index) if each.is_level]
            for index in range(len(problem.vehicles))
        ]
        self._sharing = [index for index, found in enumerate(self._neighbours) if found]
        self._turn_ends_s: dict[int, float] = {}
        """Of each vehicle whose turn it is."""
        self._turns_had: dict[int, int] = {}

    def advance(self, fleet: FleetState) -> None:
        """End the turns that are over, and give each free site to the nearest that has come."""
        homing = [index for index in self._sharing if fleet.duty[index] == Duty.HOMING.value]
        self._turns_had = {index: self._turns_had.get(index, 0) for index in homing}
        self._turn_ends_s = {
            index: ends_s
            for index, ends_s in self._turn_ends_s.items()
            if index in homing and fleet.time_s < ends_s
        }
        to_go_m = {
            index: length_m(self._navigators[index].way_home_m(complex(*fleet.position_m[index])))
            for index in homing
            if self._site_is_free(index)
        }
        for index in sorted(to_go_m, key=lambda index: (self._turns_had[index], to_go_m[index])):
            reach_m = 2 * max(each.stand_off_m for each in self._neighbours[index])
            if to_go_m[index] <= reach_m and self._site_is_free(index):
                approach_s = reach_m / self._vehicles[index].speed_mps
                self._turn_ends_s[index] = fleet.time_s + approach_s + _PATIENCE_S
                self._turns_had[index] += 1

    def closed_to(self, index: int) -> list[Ring]:
        """The places that a vehicle must keep out of, whether it is homing or still searching."""
        return [
            Ring(self._navigators[each.number].home_m, each.stand_off_m)
            for each in self._neighbours[index]
            if each.number in self._turn_ends_s
        ]

    def _site_is_free(self, index: int) -> bool:
        return index not in self._turn_ends_s and not self.closed_to(index)
