"""Time as a controller should count it when it waits for a vehicle to get somewhere."""

import numpy as np

from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem

_CLIMBING = 0.3  # of its limit; well under 1, since a vehicle's climb trails its command
_SLOWEST = 0.05  # so that every wait still ends


class CruiseClocks:
    """One for each vehicle. It is the search's own, but runs as slowly as a climb makes it fly."""

    def __init__(self, problem: SearchProblem) -> None:
        self._has_terrain = problem.terrain is not None
        self._up_mps = _CLIMBING * np.array([each.climb_mps for each in problem.vehicles])
        self._down_mps = _CLIMBING * np.array([each.descent_mps for each in problem.vehicles])
        self._lost_s = np.zeros(len(problem.vehicles))
        self._time_s = np.inf

    def times_s(self, fleet: FleetState) -> list[float]:
        """Call it at every step."""
        if not self._has_terrain:
            return [fleet.time_s] * len(self._lost_s)
        span_s, self._time_s = max(fleet.time_s - self._time_s, 0.0), fleet.time_s
        shares = np.hypot(*fleet.velocity_mps.T) / np.maximum(fleet.cruise_mps, 1e-3)
        is_climbing = (fleet.up_mps > self._up_mps) | (fleet.up_mps < -self._down_mps)
        self._lost_s += span_s * is_climbing * (1 - np.minimum(np.maximum(shares, _SLOWEST), 1))
        return (fleet.time_s - self._lost_s).tolist()
