"""Steering what a sensor sees, where that is not the ground under its vehicle.

Points are complex: east + i·north.
"""

import math
from dataclasses import dataclass

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.controllers.cruise_clocks import CruiseClocks
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.swath import swath_of

# A sensor this nearly centred sees the ground that its vehicle flies over.
_CENTRED_COVERAGE = 0.9  # of the peak, on the track
_CENTRED_LENGTH = 0.5  # of the footprint's half length: 1.75 σ of a Gaussian
_LEAD = 0.5  # of a sideways or backward offset; by trial, 0.3 to 0.6 do about as well


def aim_offset_m(vehicle: Vehicle) -> complex:
    """The point to steer, as forward + i·left: 0 for a centred sensor.

    Otherwise it lies on the line that the sensor follows, and always ahead of the vehicle: only a
    point ahead moves the way that the vehicle turns.
    """
    swath, footprint = swath_of(vehicle.sensor, vehicle.speed_mps), vehicle.sensor.footprint
    on_track = np.interp(0.0, swath.left_m, swath.profile, left=0.0, right=0.0)
    is_centred = (
        on_track >= _CENTRED_COVERAGE * swath.profile.max()
        and abs(footprint.forward_m) <= _CENTRED_LENGTH * footprint.half_length_m
    )
    if is_centred:
        return 0j
    peak_m = swath.peak_offset_m
    lead_m = _LEAD * math.hypot(peak_m.imag, min(peak_m.real, 0))
    return complex(max(peak_m.real, lead_m), peak_m.imag)


def run_up_m(vehicle: Vehicle) -> float:
    """From this far away, a vehicle can bring its sensor over a point whichever way it faces."""
    return 2 * vehicle.turn_radius_m + abs(aim_offset_m(vehicle))


@dataclass
class _Loop:
    """One vehicle's stay near one point."""

    radius_m: float
    longest_s: float
    run_out_s: float
    anchor_m: complex = complex(math.inf)
    since_s: float = 0.0
    straight_until_s: float = -math.inf
    straight_rad: float = 0.0


class SensorAim:
    """For a controller that climbs a gradient, which it must then take at the sensor.

    Close to a vehicle there is ground that no turn brings under an offset sensor. Its pull would
    hold the vehicle in a loop, so after one loop the vehicle flies out far enough to aim again.
    """

    def __init__(self, problem: SearchProblem) -> None:
        self.offsets_m = np.array([aim_offset_m(vehicle) for vehicle in problem.vehicles])
        self._clocks = CruiseClocks(problem)
        self._loops: dict[int, _Loop] = {}
        for index in np.flatnonzero(self.offsets_m).tolist():
            vehicle = problem.vehicles[index]
            speed_mps = vehicle.speed_mps
            reaction_m = speed_mps * (problem.step_s + problem.safety.response_s)
            radius_m = 2 * (vehicle.turn_radius_m + reaction_m) + abs(self.offsets_m[index]) / 4
            self._loops[index] = _Loop(
                radius_m, math.pi * radius_m / speed_mps, run_up_m(vehicle) / speed_mps
            )

    def points_m(self, fleet: FleetState) -> FloatArray:
        """The (x, y) of each vehicle's `aim_offset_m`."""
        if not self._loops:
            return fleet.position_m
        offsets_m = self.offsets_m * np.exp(1j * fleet.heading_rad)
        return fleet.position_m + np.column_stack([offsets_m.real, offsets_m.imag])

    def without_loops(self, fleet: FleetState, wanted_rad: FloatArray) -> FloatArray:
        """Changes `wanted_rad` in place, and returns it."""
        clocks_s = self._clocks.times_s(fleet) if self._loops else []
        for index, loop in self._loops.items():
            here_m, time_s = complex(*fleet.position_m[index]), clocks_s[index]
            is_leaving = time_s < loop.straight_until_s
            has_left = abs(here_m - loop.anchor_m) > loop.radius_m
            if is_leaving or has_left or not fleet.searching[index]:
                loop.anchor_m, loop.since_s = here_m, time_s
            elif time_s > loop.since_s + loop.longest_s:
                loop.straight_until_s = time_s + loop.run_out_s
                loop.straight_rad, is_leaving = float(fleet.heading_rad[index]), True
            if is_leaving:
                wanted_rad[index] = loop.straight_rad
        return wanted_rad
