"""Keeps every vehicle in its band over terrain, within its climb limits, whoever steers it.

A multicopter flies as much of its step as it can while it climbs or sinks at its limit. Slowing
leaves its path as it is, and a hover is always in the band, so it is never without a safe choice.
"""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray, Points
from hedac_search_ros.search.fleet.motion import fly
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.band_margins import SAMPLE_M
from hedac_search_ros.search.safety.envelope import Envelope, envelopes

_LEAST_SAMPLES, _MOST_SAMPLES = 4, 64
_ROUNDING_M = 1e-6


class Climbs(NamedTuple):
    """What each vehicle is to do in the next step, beside turning to its heading."""

    z_m: FloatArray
    """The height at which to end it."""
    up_mps: FloatArray
    speed_share: FloatArray
    """Of its cruise over the ground, and of its rate of turn."""


class HeightGuard:
    def __init__(self, problem: SearchProblem) -> None:
        self._problem, self._envelopes = problem, envelopes(problem)

    def safe_climbs(
        self,
        fleet: FleetState,
        headings_rad: FloatArray,
        wanted_z_m: FloatArray,
        landing: Collection[int] = (),
        most_shares: FloatArray | None = None,
    ) -> Climbs:
        """For the guard's headings, the safe heights nearest to the wanted ones.

        `landing` are the simulated vehicles on their final approach, which do not drift.
        `most_shares` asks a multicopter to fly no more than so much of its step.
        """
        problem = self._problem
        response_s, step_s = problem.safety.response_s, problem.step_s
        leads_z_m = fleet.z_m + response_s * fleet.up_mps
        ends_z_m, shares = leads_z_m.copy(), np.ones(len(leads_z_m))
        paths_m = self._paths_m(fleet, headings_rad, landing)
        for index in np.flatnonzero(fleet.duty >= Duty.SEARCHING.value).tolist():
            envelope, z_m = self._envelopes[index], float(leads_z_m[index])
            lowest_m = z_m - envelope.vehicle.descent_mps * step_s
            highest_m = z_m + envelope.vehicle.climb_mps * step_s
            if envelope.surface:
                wanted_m = float(envelope.surface.under(paths_m[index, -1]))
            else:
                count = paths_m.shape[1] - 1
                most = count if most_shares is None else max(int(most_shares[index] * count), 1)
                path_m, reach_m = paths_m[index, : most + 1], (lowest_m, highest_m)
                share, wanted_m = _slowed(envelope, path_m, z_m, reach_m, float(wanted_z_m[index]))
                shares[index] = share * most / count
            ends_z_m[index] = min(max(wanted_m, lowest_m), highest_m)
        return Climbs(ends_z_m, (ends_z_m - leads_z_m) / step_s, shares)

    def _paths_m(
        self, fleet: FleetState, headings_rad: FloatArray, landing: Collection[int]
    ) -> Points:
        """A row for each vehicle: evenly along its lead point's step, from the start to the end."""
        problem, rules = self._problem, self._problem.safety
        steps_m = fleet.cruise_mps * problem.step_s
        drifts_m = np.full((len(steps_m), 1), complex(*rules.wind_mps) * problem.step_s)
        for index in landing:
            steps_m[index] = problem.vehicles[index].upwind_mps(rules.wind_mps) * problem.step_s
            drifts_m[index] = 0
        count = min(max(math.ceil(steps_m.max() / SAMPLE_M), _LEAST_SAMPLES), _MOST_SAMPLES)
        shares = np.linspace(0, 1, count + 1)
        radii_m = np.array([[each.turn_radius_m] for each in problem.vehicles], dtype=float)
        leads_m = (fleet.position_m + rules.response_s * fleet.velocity_mps)[:, None]
        start_rad = fleet.heading_rad[:, None]
        _, end_rad = fly(leads_m, start_rad, headings_rad[:, None], steps_m[:, None], radii_m)
        turns_rad = np.angle(np.exp(1j * (end_rad - start_rad))) * np.where(radii_m > 0, shares, 1)
        ends_m, _ = fly(
            leads_m, start_rad, start_rad + turns_rad, steps_m[:, None] * shares, radii_m
        )
        return ends_m @ (1, 1j) + drifts_m * shares


def _slowed(
    envelope: Envelope, path_m: Points, z_m: float, reach_m: tuple[float, float], wanted_m: float
) -> tuple[float, float]:
    """The largest share of the path that it can fly in the band, and the height to end it at."""
    floors_m, ceilings_m = envelope.floor.under(path_m), envelope.ceiling.under(path_m)
    if floors_m[0] > ceilings_m[0]:  # no height is safe here, and clearance comes first
        floor_m = float(floors_m[:2].max())
        return (0.25 if z_m >= floor_m - _ROUNDING_M else 0.0), floor_m
    # To end at sample k, it may rise by no less and no more than k times these slopes.
    numbers = np.arange(1, len(path_m))
    least_m = z_m + numbers * np.maximum.accumulate((floors_m[1:] - z_m) / numbers)
    most_m = z_m + numbers * np.minimum.accumulate((ceilings_m[1:] - z_m) / numbers)
    least_m, most_m = np.maximum(least_m, reach_m[0]), np.minimum(most_m, reach_m[1])
    fits = np.flatnonzero(least_m <= most_m + _ROUNDING_M)
    if not len(fits):
        floor_m = float(floors_m[:2].max())
        return 0.0, max(floor_m, (floor_m + float(ceilings_m[:2].min())) / 2)
    last = fits[-1]
    return numbers[last] / numbers[-1], float(min(max(wanted_m, least_m[last]), most_m[last]))
