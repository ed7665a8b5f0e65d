"""When vehicles that take off and land at once are in the air."""

import math

from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.guard import Guard

USABLE_ENDURANCE = 0.9  # the rest is for the climb, the descent and the unforeseen
DETOUR = 1.2  # on the way home, for wind and for giving way


class SortieScheduler:
    """Launches each vehicle once it is due and clear, brings it home in time, and relaunches it."""

    def __init__(self, problem: SearchProblem, guard: Guard) -> None:
        self._vehicles, self._guard = problem.vehicles, guard
        count = len(problem.vehicles)
        self._duties = [Duty.GROUNDED] * count
        self._home_by_s = [math.inf] * count
        self._review_s = [vehicle.start_time_s for vehicle in problem.vehicles]

    def assign_duties(self, fleet: FleetState) -> None:
        """Set `fleet.duty` and `fleet.sensing` for this moment."""
        due = [index for index, time_s in enumerate(self._review_s) if time_s <= fleet.time_s]
        for index in due:
            if self._duties[index] == Duty.GROUNDED:
                self._duties[index] = Duty.WAITING
        fleet.duty[:] = self._duties
        for index in due:
            fleet.duty[index] = self._duties[index] = self._next_duty(fleet, index)
        fleet.sensing[:] = fleet.duty >= Duty.SEARCHING.value

    def _next_duty(self, fleet: FleetState, index: int) -> Duty:
        vehicle, duty, now_s = self._vehicles[index], self._duties[index], fleet.time_s
        if duty == Duty.HOMING:
            if not self._guard.is_home(fleet, index):
                return duty
            self._review_s[index] = now_s + vehicle.turnaround_s
            return Duty.GROUNDED
        if duty == Duty.WAITING:
            if not self._guard.may_join(fleet, index):
                return duty
            self._home_by_s[index] = now_s + USABLE_ENDURANCE * vehicle.endurance_s
        spare_s = self._home_by_s[index] - now_s
        if spare_s < math.inf:
            spare_s -= DETOUR * self._guard.time_to_home_s(fleet, index)
        if spare_s <= 0:
            return Duty.HOMING
        # Flying straight away from home uses up the spare time no faster than this.
        self._review_s[index] = now_s + spare_s / (2 + DETOUR)
        return Duty.SEARCHING
