"""Flights to be planned, and their tracks. A point is a complex number: x + iy, in metres."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline

from hedac_search_ros.arrays import FloatArray, Points
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.safety.energy import DETOUR
from hedac_search_ros.search.safety.escape import Escape
from hedac_search_ros.search.sensing.swath import Swath


@dataclass(frozen=True)
class PlannedFlight:
    """One vehicle's time in the air, or what is left of it."""

    vehicle: int
    sortie: int
    start: complex
    heading_rad: float
    start_s: float
    speed_mps: float
    turn_radius_m: float
    """The tightest turn to plan, which leaves the vehicle some in reserve."""
    escape: Escape
    swath: Swath
    home: complex
    range_m: float = math.inf
    """For the track and the way home together."""
    lag_m: float = 0.0
    """The distance flown in its response time. The track is that of its lead point."""
    trail_m: complex = 0j
    """From the start to where the vehicle itself is then."""
    altitude_m: float = 0.0
    separation_m: float = 0.0
    """To keep from every other flight, in three dimensions."""
    z_m: float = 0.0
    """At the start, over terrain."""
    depths: tuple[float, float] | None = None
    """For a camera over terrain: the heights above the ground of `swath`, and of its pod."""

    def length_by_m(self, time_s: float) -> float:
        """The track that it can have flown by then, whatever its range."""
        return max(0.0, time_s - self.start_s) * self.speed_mps

    @property
    def spare_m(self) -> float:
        """Its range, less the way home from its start as the sortie scheduler reckons it."""
        return self.range_m - DETOUR * abs(self.start - self.home)

    def after(self, track: Points) -> "PlannedFlight":
        """What is left of it at the end of a track."""
        length_m = float(distances_along_m(track)[-1])
        return replace(
            self,
            start=complex(track[-1]),
            heading_rad=float(np.angle(track[-1] - track[-2])) if length_m else self.heading_rad,
            start_s=self.start_s + length_m / self.speed_mps,
            range_m=self.range_m - length_m,
        )


def distances_along_m(track: Points) -> FloatArray:
    return np.append(0.0, np.cumsum(np.abs(np.diff(track))))


def times_along_s(
    track: Points, z_m: FloatArray | None, flight: PlannedFlight, vehicle: Vehicle
) -> FloatArray:
    """When it passes each point, from the first. Climbs slow it, if there are heights."""
    if z_m is None:
        return distances_along_m(track) / flight.speed_mps
    rises_m = np.diff(z_m)
    vertical_s = np.maximum(rises_m / vehicle.climb_mps, -rises_m / vehicle.descent_mps)
    level_s = np.abs(np.diff(track)) / flight.speed_mps
    return np.append(0.0, np.cumsum(np.maximum(level_s, vertical_s)))


def part(track: Points, from_m: float, to_m: float) -> Points:
    """The stretch between two distances along a track; at least its two ends."""
    along_m = distances_along_m(track)
    first, last = np.interp([from_m, to_m], along_m, track)
    return np.concatenate([[first], track[(along_m > from_m) & (along_m < to_m)], [last]])


def respaced(track: Points, spacing_m: float, *, smooth: bool = True) -> Points:
    """Evenly spaced points on the spline through a track, or else on its straight legs."""
    along_m = distances_along_m(track)
    distinct = np.append(True, np.diff(along_m) > 1e-2 * spacing_m)
    if np.count_nonzero(distinct) < 2:
        return track[0] + np.linspace(0, 0.1 * spacing_m, 3)
    wanted_m = np.linspace(0, along_m[-1], max(2, round(along_m[-1] / spacing_m)) + 1)
    if smooth:
        return CubicSpline(along_m[distinct], track[distinct])(wanted_m)
    return np.interp(wanted_m, along_m, track)
