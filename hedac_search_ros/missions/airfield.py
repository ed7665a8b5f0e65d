"""How a vehicle gets from the ground into its free space, and back."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.missions.clearance import NoMissionError
from hedac_search_ros.search.fleet.state import unit_vectors
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.free_space import FreeSpace

CLIMB_MPS = 3.0
"""PX4's default, for both airframes."""
APPROACH_ABOVE_TAKEOFF_M = 20.0

_GLIDE_RAD = math.radians(4.5)  # PX4 refuses a slope over FW_LND_ANG, 5° by default
_LEAST_ORBIT_M = 50.0
_PAD_RADIUS_M = 20.0  # the geofence must hold the place where the vehicle is really set down
# Nearest to the vehicle's own heading first.
_TURNS_RAD = np.radians(sorted(range(-170, 190, 10), key=abs))


@dataclass(frozen=True, eq=False)
class Airfield:
    departure_m: FloatArray
    """From home to a point of the free space. A fixed-wing's second point ends its climb."""
    arrival_m: FloatArray
    """From a point of the free space to home. A fixed-wing circles down round the last but one."""
    ground: BaseGeometry
    """What the geofence must hold for both."""


def orbit_radius_m(vehicle: Vehicle) -> float:
    return max(_LEAST_ORBIT_M, 1.5 * vehicle.turn_radius_m)


def plan_airfield(
    vehicle: Vehicle, airspace: Airspace, space: FreeSpace, clearance_m: float
) -> Airfield:
    home_m = np.array(vehicle.start_m, dtype=float)
    if shapely.intersects_xy(airspace.no_fly, *home_m):
        raise NoMissionError("it starts in a no-fly zone")
    width_m = clearance_m + _PAD_RADIUS_M
    if vehicle.airframe == "multicopter":
        way_m = _way_in(home_m, airspace, space, clearance_m)
        return Airfield(way_m, way_m[::-1], _strip(way_m, width_m))

    orbit_m = orbit_radius_m(vehicle)
    climb_m = vehicle.speed_mps * vehicle.altitude_m / CLIMB_MPS
    glide_m = math.hypot(APPROACH_ABOVE_TAKEOFF_M / math.tan(_GLIDE_RAD), orbit_m)
    top_m = _clear_line(home_m, vehicle.heading_rad, climb_m, clearance_m, airspace)
    circle_m = _clear_line(
        home_m, vehicle.heading_rad + math.pi, glide_m, orbit_m + clearance_m, airspace
    )
    departure_m = np.vstack([home_m, _way_in(top_m, airspace, space, clearance_m)])
    arrival_m = np.vstack([_way_in(circle_m, airspace, space, clearance_m)[::-1], home_m])
    strips = [_strip(departure_m, width_m), _strip(arrival_m, width_m + orbit_m)]
    return Airfield(departure_m, arrival_m, shapely.union_all(strips))


def _way_in(
    start_m: FloatArray, airspace: Airspace, space: FreeSpace, clearance_m: float
) -> FloatArray:
    """To the nearest point of the free space, round the zones. One point, if it starts there."""
    gate_m = space.nearest(start_m)
    if np.array_equal(gate_m, start_m):
        return np.array([start_m])
    straight = shapely.LineString([start_m, gate_m])
    needed_m = min(clearance_m, shapely.Point(start_m).distance(airspace.no_fly)) / 2
    if airspace.no_fly.is_empty or straight.distance(airspace.no_fly) > needed_m:
        return np.array([start_m, gate_m])
    round_m = FreeSpace(airspace.outside_zones, clearance_m).path(start_m, gate_m)
    way_m = None if round_m is None else np.vstack([start_m, round_m, gate_m])
    if way_m is None or shapely.LineString(way_m).intersects(airspace.no_fly):
        raise NoMissionError("no-fly zones cut its start off from the area")
    return way_m[np.linalg.norm(np.diff(way_m, axis=0, prepend=np.inf), axis=1) > 0]


def _clear_line(
    home_m: FloatArray, heading_rad: float, length_m: float, end_radius_m: float, airspace: Airspace
) -> FloatArray:
    """The far end of a line from home that has room to turn there, in the area if it can be."""
    ends_m = home_m + length_m * unit_vectors(heading_rad + _TURNS_RAD)
    fans = shapely.convex_hull(
        shapely.union(shapely.buffer(shapely.points(ends_m), end_radius_m), shapely.Point(home_m))
    )
    clear = ~shapely.intersects(airspace.no_fly, fans)
    for fits in (clear & shapely.covers(airspace.fence, fans), clear):
        if fits.any():
            return ends_m[np.argmax(fits)]
    raise NoMissionError(
        f"a fixed-wing needs a straight {length_m:.0f} m from its start, clear of no-fly zones"
    )


def _strip(path_m: FloatArray, half_width_m: float) -> BaseGeometry:
    line = shapely.LineString(path_m) if len(path_m) > 1 else shapely.Point(path_m[0])
    return line.buffer(half_width_m, cap_style="square", join_style="mitre", mitre_limit=1.5)
