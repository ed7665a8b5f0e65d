"""Whether a vehicle that sets off at speed can still keep inside the area and out of the zones."""

import math

import numpy as np
import shapely

from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.world.airspace import Airspace

ON_THE_EDGE_M = 0.5
"""A start this far outside is taken to be on the edge: coordinates are rounded."""

_CIRCLE = 1j * (1 - np.exp(1j * np.linspace(0, math.tau, 37)))
# In turn radii, heading east from 0. To turn out of a square corner takes 2.4 radii of room ahead.
_ESCAPES = np.array([_CIRCLE, _CIRCLE.conj(), np.linspace(0, 3, len(_CIRCLE))])
_TURNS_RAD = np.radians(sorted(range(-165, 195, 15), key=abs))


class StartClearance:
    def __init__(self, airspace: Airspace) -> None:
        self._inside, self._zones = airspace.fence.buffer(ON_THE_EDGE_M), airspace.no_fly
        shapely.prepare([self._inside, self._zones])

    def is_trapped(self, vehicle: Vehicle, response_s: float = 0.0) -> bool:
        """Whether it crosses an edge by turning left, by turning right, and by flying on."""
        return self._is_trapped(vehicle, vehicle.heading_rad, response_s * vehicle.speed_mps)

    def free_heading_rad(self, vehicle: Vehicle) -> float:
        """The heading nearest to its own that does not trap it; its own, if all do."""
        headings_rad = (vehicle.heading_rad + _TURNS_RAD).tolist()
        free_rad = (each for each in headings_rad if not self._is_trapped(vehicle, each, 0.0))
        return next(free_rad, vehicle.heading_rad)

    def _is_trapped(self, vehicle: Vehicle, heading_rad: float, lead_m: float) -> bool:
        if not (lead_m or vehicle.turn_radius_m):
            return False
        ahead_m = np.pad(lead_m + vehicle.turn_radius_m * _ESCAPES, [(0, 0), (1, 0)])
        points_m = complex(*vehicle.start_m) + np.exp(1j * heading_rad) * ahead_m
        paths = shapely.linestrings(np.stack([points_m.real, points_m.imag], axis=-1))
        blocked = shapely.intersects(self._zones, paths)
        if shapely.intersects_xy(self._inside, *vehicle.start_m):
            blocked |= ~shapely.covers(self._inside, paths)
        return bool(blocked.all())
