"""Steers one vehicle along its track, and back to it."""

import cmath
import math

import numpy as np

from hedac_search_ros.arrays import FloatArray, Points
from hedac_search_ros.search.controllers.refined.tracks import (
    PlannedFlight,
    distances_along_m,
    part,
    respaced,
    times_along_s,
)
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.navigator import Navigator
from hedac_search_ros.search.safety.operating_space import operating_spaces

_POINTS_PER_STROKE = 5
_LEAST_PROGRESS = 0.3  # of its speed, so that a point it cannot get to never holds it for good
_DRIFT_TIME_S = 15.0  # over which the drift is averaged
_STRAYED_LOOKS, _LOST_LOOKS = 1.5, 3.0  # off its track, in look-ahead distances
_LONGEST_GAP_STEPS = 8  # after a longer one, the vehicle was not flying its track meanwhile


class Follower:
    """Under a lag it steers the point that the vehicle is bound to reach: that answers at once."""

    def __init__(
        self,
        flight: PlannedFlight,
        track: Points,
        problem: SearchProblem,
        z_m: FloatArray | None = None,
    ) -> None:
        """`z_m` has a height for each point of the track, over terrain."""
        self.flight, self._track, self._z_m = flight, track, z_m
        self._along_m = distances_along_m(track)
        self._times_s = times_along_s(track, z_m, flight, problem.vehicles[flight.vehicle])
        self._step_s, self._response_s = problem.step_s, problem.safety.response_s
        self._is_open = operating_spaces(problem)[flight.vehicle].airspace.is_open_rectangle
        self._turns_at_once = flight.escape.turn_radius_m == 0
        self.length_m = float(self._along_m[-1])
        # A curve through the corners would be longer than the strokes; this one is as long.
        inward = np.pad(np.diff(track, 2), 1) / 24
        stroke_m = max(self.length_m / (len(track) - 1), 1e-3)
        curve = respaced(track + inward, stroke_m / _POINTS_PER_STROKE)
        self._leads, self._slopes = curve.tolist(), np.gradient(curve).tolist()
        self._spacing_m = max(self.length_m / (len(curve) - 1), 1e-6)
        self._look_m = max(flight.turn_radius_m, 2 * flight.speed_mps * self._step_s, stroke_m / 2)
        self.progress_m = 0.0
        self.has_strayed = False
        self._drift_mps = 0j
        self._last: tuple[float, complex, complex] | None = None

    @property
    def share_left(self) -> float:
        return max(0.0, 1 - self.progress_m / self.length_m) if self.length_m else 0.0

    def due_m(self, time_s: float) -> float:
        """How far along the track the plan has it by then."""
        if self._z_m is None:
            return self.flight.length_by_m(time_s)
        return float(np.interp(time_s - self.flight.start_s, self._times_s, self._along_m))

    def ahead(self, distances_m: FloatArray) -> Points:
        """The points of the track this far beyond its progress."""
        return np.interp(self.progress_m + distances_m, self._along_m, self._track)

    def z_m(self, along_m: FloatArray) -> FloatArray:
        """The planned heights, this far from the track's start."""
        assert self._z_m is not None
        return np.interp(along_m, self._along_m, self._z_m)

    def rest_from(self, point: complex) -> Points:
        """What is left of the track, joined to a point near it."""
        away_m = abs(point - part(self._track, self.progress_m, self.progress_m)[0])
        rest = part(self._track, self.progress_m + away_m + self._look_m / 2, self.length_m)
        return np.append(point, rest)

    def heading_rad(self, fleet: FleetState, navigator: Navigator) -> float:
        """The way to fly. It also moves the progress on, so call it once a step."""
        index = self.flight.vehicle
        speed_mps = max(float(fleet.cruise_mps[index]), 1e-3)
        lead = complex(*fleet.position_m[index] + self._response_s * fleet.velocity_mps[index])
        self._advance(fleet.time_s, lead, cmath.rect(speed_mps, fleet.heading_rad[index]))

        goal = self._at(self.progress_m)[0]
        self.has_strayed |= abs(goal - lead) > _STRAYED_LOOKS * self._look_m
        if abs(goal - lead) > _LOST_LOOKS * self._look_m and not self._is_open:
            return navigator.heading_to_rad(lead, goal)
        step_m = speed_mps * self._step_s
        direction = self._at(self.progress_m + (step_m / 2 if self._turns_at_once else step_m))[1]
        return cmath.phase(direction + (goal - lead) / self._look_m - self._drift_mps / speed_mps)

    def _advance(self, time_s: float, lead: complex, own_mps: complex) -> None:
        moved_m = 0.0
        if self._last and 0 < time_s - self._last[0] <= _LONGEST_GAP_STEPS * self._step_s:
            last_s, last_lead, last_mps = self._last
            span_s = time_s - last_s
            moved_m = abs(own_mps) * span_s
            turn_rad = 0.0 if self._turns_at_once else cmath.phase(own_mps / last_mps)
            flown_mps = own_mps * cmath.rect(1 - turn_rad**2 / 24, -turn_rad / 2)
            made_mps = (lead - last_lead) / span_s
            drift_mps = made_mps - flown_mps
            if self._z_m is not None:
                # A climb may have slowed it, so only the way that it went tells of the drift.
                full_mps = flown_mps + self._drift_mps
                share = min(abs(made_mps) / max(abs(full_mps), 1e-9), 1.0)
                drift_mps = self._drift_mps + made_mps - share * full_mps
                moved_m *= share
            self._drift_mps += (drift_mps - self._drift_mps) * -math.expm1(-span_s / _DRIFT_TIME_S)
        self._last = time_s, lead, own_mps
        point, direction = self._at(self.progress_m + moved_m)
        gained_m = moved_m + ((lead - point) / direction).real
        self.progress_m += min(max(gained_m, _LEAST_PROGRESS * moved_m), 1.5 * moved_m)

    def _at(self, along_m: float) -> tuple[complex, complex]:
        """The lead point's place and direction. Past its end, the track runs straight on."""
        place = along_m / self._spacing_m
        first = min(int(place), len(self._leads) - 2)
        share = place - first
        point = self._leads[first] + share * (self._leads[first + 1] - self._leads[first])
        slope = self._slopes[first] + min(share, 1) * (
            self._slopes[first + 1] - self._slopes[first]
        )
        return point, slope / abs(slope) if slope else 1
