"""Which sortie each vehicle is on, and which flight can be expected of it."""

import math

from hedac_search_ros.search.controllers.refined.tracks import PlannedFlight
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.energy import EnergyBudget
from hedac_search_ros.search.safety.escape import Escape
from hedac_search_ros.search.sensing.swath import swath_of

_PATIENCE_S = 90.0  # for a vehicle that is due to take off, before others take over its ground
_LEAST_TURN_RESERVE, _MOST_TURN_RESERVE = 1.03, 1.35  # times the tightest turn


class Timetable:
    """Learns from the duties that it sees. A vehicle's sortie ends as it turns for home."""

    def __init__(self, problem: SearchProblem) -> None:
        self._problem = problem
        count = len(problem.vehicles)
        self._budgets = [EnergyBudget(problem, index) for index in range(count)]
        self.sorties = [0] * count
        self._duties = [int(Duty.GROUNDED)] * count
        self._has_searched = [False] * count
        self._took_off_s = [0.0] * count
        self._due_s = [vehicle.start_time_s for vehicle in problem.vehicles]

    def note(self, fleet: FleetState) -> None:
        for index, duty in enumerate(fleet.duty.tolist()):
            before, self._duties[index] = self._duties[index], duty
            if duty == before:
                continue
            if before < Duty.UNSTEERED <= duty:
                self._took_off_s[index] = fleet.time_s
            if duty == Duty.SEARCHING:
                self._has_searched[index] = True
            elif duty != Duty.UNSTEERED and (self._has_searched[index] or before >= Duty.UNSTEERED):
                vehicle = self._problem.vehicles[index]
                self.sorties[index] += self._has_searched[index]
                self._has_searched[index] = False
                homing_s = math.dist(fleet.position_m[index], vehicle.start_m) / vehicle.speed_mps
                self._due_s[index] = fleet.time_s + homing_s + vehicle.turnaround_s

    def expects(self, index: int, time_s: float) -> bool:
        """Whether the vehicle is searching, or still to be counted on for its next sortie."""
        if self._has_searched[index]:
            return self._duties[index] == Duty.SEARCHING
        return time_s - _PATIENCE_S < self._due_s[index] < self._problem.duration_s

    def flight(self, index: int, fleet: FleetState) -> PlannedFlight:
        """The rest of an expected vehicle's present sortie, or else its next."""
        problem, vehicle = self._problem, self._problem.vehicles[index]
        start, heading_rad = complex(*vehicle.start_m), vehicle.heading_rad
        start_s = took_off_s = max(fleet.time_s, self._due_s[index])
        speed_mps = vehicle.speed_mps
        velocity_mps = 0j
        if self._has_searched[index]:
            start, heading_rad = complex(*fleet.position_m[index]), fleet.heading_rad[index]
            start_s, took_off_s = fleet.time_s, self._took_off_s[index]
            speed_mps = max(float(fleet.cruise_mps[index]), 0.1 * speed_mps)
            velocity_mps = complex(*fleet.velocity_mps[index])
        response_s = problem.safety.response_s
        escape = Escape.of(problem, vehicle)
        # The margin tells how strong a wind is expected, and a turn downwind is wider.
        reserve = _LEAST_TURN_RESERVE + problem.safety.margin_m / escape.circle_m / 4
        return PlannedFlight(
            vehicle=index,
            sortie=self.sorties[index],
            start=start + response_s * velocity_mps,
            heading_rad=float(heading_rad),
            start_s=start_s,
            speed_mps=speed_mps,
            turn_radius_m=max(
                min(reserve, _MOST_TURN_RESERVE) * escape.circle_m, response_s * speed_mps
            ),
            escape=escape,
            swath=swath_of(vehicle.sensor, round(speed_mps, 1) or speed_mps, problem.grid.cell_m),
            home=complex(*vehicle.start_m),
            range_m=self._budgets[index].range_m(start_s - took_off_s, speed_mps),
            lag_m=response_s * speed_mps,
            trail_m=-response_s * velocity_mps,
            altitude_m=vehicle.altitude_m,
            separation_m=problem.safety.min_separation_m,
        )
