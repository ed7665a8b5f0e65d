"""Vehicles that sweep one piece of ground together."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from shapely.geometry.base import BaseGeometry

from hedac_search_ros.search.belief.protocol import Belief
from hedac_search_ros.search.controllers.lawnmower.lane_follower import LaneFollower
from hedac_search_ros.search.controllers.lawnmower.lanes import (
    Lane,
    SweepVehicle,
    fewest_turns_rad,
    ground_of,
    likeliest_region,
    share_out,
)
from hedac_search_ros.search.controllers.transit import leads_m
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.swath import swath_of
from hedac_search_ros.search.world.grid import block_sum

_SIDE_CELLS = 256
_GOLDEN = (math.sqrt(5) - 1) / 2  # shifted by this, each sweep's lanes fall between earlier ones
_BETWEEN_PLANS_S = 2.0  # or a vehicle with nothing in reach would plan a sweep at every step


class Team:
    def __init__(
        self,
        problem: SearchProblem,
        probability_map: Belief,
        settings: Mapping[str, Any],
        ground: BaseGeometry,
        followers: dict[int, LaneFollower],
    ) -> None:
        self._problem, self._map, self._settings = problem, probability_map, settings
        self._ground, self._followers = ground, followers
        self._spacing_m = {
            index: swath_of(vehicle.sensor, vehicle.speed_mps).lane_spacing_m(settings["detection"])
            for index, vehicle in enumerate(problem.vehicles)
            if index in followers
        }
        self._factor = math.ceil(max(problem.grid.shape) / _SIDE_CELLS)
        self._grid = problem.grid.coarsened(self._factor)
        self._on_ground = self._grid.mask(ground)

        self._searching: list[int] = []
        self._shares: dict[int, deque[list[Lane]]] = {}
        """The lanes that each has yet to begin: a list for each sweep, oldest first."""
        self._sweeps = 0
        self._planned_s = -math.inf
        self._direction_rad = 0.0

    def headings_rad(self, fleet: FleetState) -> dict[int, float]:
        """For each vehicle that has a lane."""
        is_searching = fleet.searching
        searching = [index for index in self._followers if is_searching[index]]
        if searching and searching != self._searching:
            self._share_again(searching, fleet)
        here_m = leads_m(self._problem, fleet)
        headings_rad = {}
        for index in searching:
            follower = self._followers[index]
            heading_rad = follower.heading_rad(here_m[index], fleet.time_s)
            if heading_rad is None and (lanes := self._next_lanes(index, here_m[index], fleet)):
                follower.take_from(lanes, here_m[index], float(fleet.heading_rad[index]))
                heading_rad = follower.heading_rad(here_m[index], fleet.time_s)
            if heading_rad is not None:
                headings_rad[index] = heading_rad
        return headings_rad

    def _share_again(self, searching: list[int], fleet: FleetState) -> None:
        """Share out afresh what is left of the sweep."""
        left = [lane for share in self._shares.values() for sweep in share for lane in sweep]
        for index in self._searching:
            left += self._followers[index].abandon()
        self._searching, self._shares = searching, {index: deque() for index in searching}
        if left and (region := ground_of(left) & self._ground).area > 0:
            self._share_out(region, fleet)

    def _next_lanes(self, index: int, position_m: complex, fleet: FleetState) -> list[Lane]:
        """Its own, or else another's, or else its share of a new sweep."""
        lanes = self._own_lanes(index) or self._lanes_to_help_with(index, position_m)
        if not lanes and fleet.time_s >= self._planned_s + _BETWEEN_PLANS_S:
            self._plan_sweep(fleet)
        return lanes or self._own_lanes(index)

    def _own_lanes(self, index: int) -> list[Lane]:
        share = self._shares[index]
        while share and not share[0]:
            share.popleft()
        return share[0] if share else []

    def _lanes_to_help_with(self, index: int, position_m: complex) -> list[Lane]:
        """The lanes of the vehicle that would lag most behind this one's arrival, if any."""
        vehicles = self._problem.vehicles
        neediest: list[Lane] = []
        most_s = 0.0
        for other in self._searching:
            if lanes := self._own_lanes(other):
                backlog_m = sum(lane.length_m + self._followers[other].turn_m for lane in lanes)
                away_m = min(abs(end_m - position_m) for lane in lanes for end_m in lane[:2])
                lag_s = backlog_m / vehicles[other].speed_mps - away_m / vehicles[index].speed_mps
                if lag_s > most_s:
                    neediest, most_s = lanes, lag_s
        return neediest

    def _plan_sweep(self, fleet: FleetState) -> None:
        vehicles = self._sweep_vehicles(fleet)
        left_s = self._problem.duration_s - fleet.time_s
        in_time_m2 = left_s * sum(vehicle.capacity_m2ps for vehicle in vehicles)
        region = likeliest_region(
            self._grid,
            block_sum(self._map.probability, self._factor) * self._on_ground,
            self._settings["containment"],
            most_m2=in_time_m2 if left_s > 0 else math.inf,
            gap_m=max(vehicle.spacing_m + vehicle.turn_m for vehicle in vehicles),
        )
        region &= self._ground
        if region.area > 0:
            fixed = self._settings["direction_deg"]
            self._direction_rad = fewest_turns_rad(region) if fixed is None else math.radians(fixed)
            self._share_out(region, fleet, shift=self._sweeps * _GOLDEN % 1)
        self._sweeps += 1
        self._planned_s = fleet.time_s

    def _share_out(self, region: BaseGeometry, fleet: FleetState, shift: float = 0.0) -> None:
        shares = share_out(region, self._sweep_vehicles(fleet), self._direction_rad, shift)
        for index, lanes in zip(self._searching, shares, strict=True):
            self._shares[index].append(lanes)

    def _sweep_vehicles(self, fleet: FleetState) -> list[SweepVehicle]:
        here_m, vehicles = leads_m(self._problem, fleet), self._problem.vehicles
        return [
            SweepVehicle(
                here_m[i], vehicles[i].speed_mps, self._spacing_m[i], self._followers[i].turn_m
            )
            for i in self._searching
        ]
