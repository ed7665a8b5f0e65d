"""One flight's account of speed, time and charge: when it must turn for home."""

import math

from hedac_search_ros.flight.autopilot import MeasuredPose
from hedac_search_ros.flight.guidance import Multicopter
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.sites import neighbours, queueing_s
from hedac_search_ros.search.safety.sortie_scheduler import DETOUR
from hedac_search_ros.search.world.routes import Route, widest_route

BATTERY_RESERVE = 0.2  # left on landing; PX4's own low-battery failsafe begins at 0.15
_BATTERY_STEP = 0.01  # it is reported in whole per cent
# On the slow side of PX4's landings with stock settings, from over home until it has disarmed.
_DESCENT_MPS, _LANDING_S = 1.2, 20.0
_SETTLING_S = 5.0  # to brake over home
_DRAIN_KNOWN_S = 30.0
_SPEED_MEMORY_S = 10.0
_SPEEDING_UP_S = 6.0
_REVIEW_S = 1.0


class Sortie:
    def __init__(
        self, problem: SearchProblem, index: int, start: MeasuredPose, guidance: Multicopter
    ) -> None:
        vehicle = problem.vehicles[index]
        self.home_m, self.ground_m = start.position_m, start.z_m
        self.began_at_its_start = abs(self.home_m - complex(*vehicle.start_m)) < guidance.passing_m
        self.cruise_mps = guidance.speed_mps
        """The speed that it really makes over the ground, on average."""
        self.recall = ""
        """Why it must go home, whatever the coordinator wants."""
        self.is_last = False
        self._routes, self._turn_m = guidance.routes, math.tau * vehicle.turn_radius_m
        self._ends_s = start.time_s + vehicle.endurance_s
        self.waiting_s = queueing_s(problem, index) + sum(
            self._descent_s(problem.vehicles[each.number]) for each in neighbours(problem, index)
        )
        """If it is the last on its launch site to land. Even a higher vehicle may go first."""
        self._landing_s = self.waiting_s + self._descent_s(vehicle)
        self._fullest = (start.time_s, 0.0)
        self._cruising_s, self._reviewed_s = 0.0, -math.inf

    def measure_speed(self, pose: MeasuredPose, elapsed_s: float, cruising: bool) -> None:
        self._cruising_s = self._cruising_s + elapsed_s if cruising else 0.0
        if self._cruising_s > _SPEEDING_UP_S:
            weight = -math.expm1(-elapsed_s / _SPEED_MEMORY_S)
            self.cruise_mps += weight * (abs(pose.velocity_mps) - self.cruise_mps)

    def route_home(self, pose: MeasuredPose) -> Route | None:
        return widest_route(self._routes, pose.position_m, self.home_m)

    def time_home_s(self, pose: MeasuredPose) -> float:
        """With one full turn to spare."""
        route = self.route_home(pose)
        distance_m = route.line.length if route else abs(pose.position_m - self.home_m)
        return (DETOUR * distance_m + self._turn_m) / max(self.cruise_mps, 1.0) + _SETTLING_S

    def review(self, pose: MeasuredPose, battery: float | None) -> None:
        """Set `recall` once the time or the charge left is what getting home and down takes."""
        now_s = pose.time_s
        is_limited = battery is not None or self._ends_s < math.inf
        if self.recall or not is_limited or now_s - self._reviewed_s < _REVIEW_S:
            return
        self._reviewed_s = now_s
        needed_s = self.time_home_s(pose) + self._landing_s
        if now_s + needed_s >= self._ends_s:
            self.recall = f"its endurance ends in {self._ends_s - now_s:.0f} s"
        elif battery is not None:
            if battery > self._fullest[1]:
                self._fullest = now_s, battery
            since_s, fullest = self._fullest
            drain_per_s = (fullest - battery) / max(now_s - since_s, _DRAIN_KNOWN_S)
            if battery - drain_per_s * needed_s <= BATTERY_RESERVE + _BATTERY_STEP:
                self.recall = f"its battery is at {battery:.0%}"

    def _descent_s(self, vehicle: Vehicle) -> float:
        return _LANDING_S + (vehicle.altitude_m - self.ground_m) / _DESCENT_MPS
