"""Keeps a return and a descent clear of the other vehicles, when the coordinator does not.

Each returns at its own altitude, and descends only with none below it. So the lowest lands first.
Over terrain no altitude is its own, so two that come near first move apart in height.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from hedac_search_ros.flight.autopilot import MeasuredPose
from hedac_search_ros.search.fleet.altitudes import level_gap_m
from hedac_search_ros.search.fleet.orders import Motion, Status
from hedac_search_ros.search.fleet.state import Duty
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.world.routes import Route

_REMEMBERED_S = 60.0  # a vehicle that falls silent is taken to stay where it was for this long
_GIVING_WAY_S = 4.0  # to see a column ahead and stop short of it
_CLAIMING_S = 6.0  # a column is not claimed in front of a vehicle that could not do that
_LEVEL_M = 4.0  # altitudes closer than this are one level
_ASTRAY_M = 1.0  # from its route
_SPARE_GAP_M = 10.0  # over terrain, so that a slope does not at once close the gap again


class _Other(NamedTuple):
    name: str
    position_m: complex
    speed_mps: float
    z_m: float
    low_m: float
    high_m: float
    clearance_m: float


class Traffic:
    """Each question is answered with the name of a vehicle that is in the way, or None."""

    def __init__(self, problem: SearchProblem) -> None:
        self._separation_m = problem.safety.min_separation_m
        self._apart_m = self._separation_m + 2 * problem.safety.margin_m
        self._over_terrain = problem.terrain is not None
        self._gap_m = level_gap_m(self._separation_m) if problem.terrain else self._separation_m
        self._motions: dict[str, Motion] = {}
        self._statuses: dict[str, Status] = {}

    def hear_motion(self, name: str, motion: Motion) -> None:
        if all(map(math.isfinite, motion)):
            self._motions[name] = motion

    def hear_status(self, name: str, status: Status) -> None:
        self._statuses[name] = status

    def below(self, pose: MeasuredPose, radius_m: float) -> str | None:
        """One that is lower, and within `radius_m` or too fast to stop short of it."""
        for other in self._in_the_air(pose.time_s):
            reach_m = radius_m + other.clearance_m + _CLAIMING_S * other.speed_mps
            is_lower = other.low_m < pose.z_m - _LEVEL_M
            if is_lower and abs(other.position_m - pose.position_m) < reach_m:
                return other.name
        return None

    def ahead(
        self, pose: MeasuredPose, route: Route, radius_m: float, speed_mps: float
    ) -> str | None:
        """One that climbs or descends through this level, or over terrain any that is at it.

        Flying away from it is always allowed.
        """
        for other in self._in_the_air(pose.time_s):
            level_m = min(max(pose.z_m, other.low_m), other.high_m)
            crosses = abs(level_m - pose.z_m) < self._gap_m
            if crosses and (self._over_terrain or other.high_m - other.low_m > _LEVEL_M):
                stopping_m = radius_m + _GIVING_WAY_S * speed_mps
                passing_m = route.passing_m(pose.position_m, stopping_m, other.position_m)
                is_closing = passing_m < abs(other.position_m - pose.position_m) - _ASTRAY_M
                coming_m = self._over_terrain * _GIVING_WAY_S * other.speed_mps
                if is_closing and passing_m < radius_m + other.clearance_m + coming_m:
                    return other.name
        return None

    def free_z_m(self, name: str, pose: MeasuredPose, speed_mps: float) -> tuple[float, float]:
        """The least and the most z at which the vehicle of this name can pass those near it."""
        low_m, high_m, gap_m = -math.inf, math.inf, self._gap_m + _SPARE_GAP_M
        for other in self._in_the_air(pose.time_s):
            reach_m = other.clearance_m + _CLAIMING_S * (speed_mps + other.speed_mps)
            if abs(other.position_m - pose.position_m) < reach_m:
                # Each hears the other late, so the heights of two that are level decide nothing.
                is_level = abs(other.z_m - pose.z_m) < _LEVEL_M
                if name > other.name if is_level else pose.z_m > other.z_m:
                    low_m = max(low_m, other.high_m + gap_m)
                else:
                    high_m = min(high_m, other.low_m - gap_m)
        return low_m, high_m

    def _in_the_air(self, now_s: float) -> Iterator[_Other]:
        for name, motion in self._motions.items():
            status = self._statuses.get(name, Status(Duty.UNSTEERED))
            if status.duty >= Duty.UNSTEERED and now_s - motion.time_s <= _REMEMBERED_S:
                # NaN, which means "the present altitude", loses both comparisons.
                yield _Other(
                    name,
                    complex(motion.x_m, motion.y_m),
                    math.hypot(motion.east_mps, motion.north_mps),
                    motion.z_m,
                    min(motion.z_m, status.lowest_m),
                    max(motion.z_m, status.highest_m),
                    self._apart_m + status.uncertainty_m,
                )
