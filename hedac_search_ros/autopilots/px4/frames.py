"""PX4's local frame, brought into the `map` frame."""

import cmath
import math
from dataclasses import dataclass
from typing import Any, Protocol

_PX4_EARTH_RADIUS_M = 6_371_000.0
_NUDGE_DEG = 1e-5


class Earth(Protocol):
    """Where the `map` frame lies, as a `Georeference` tells it."""

    def to_map(self, lat_deg: float, lon_deg: float) -> tuple[Any, Any]: ...

    def to_earth(self, x_m: float, y_m: float) -> tuple[Any, Any]: ...


@dataclass(frozen=True)
class LocalFrame:
    """PX4 projects latitude and longitude from a sphere, about the place where it started.

    Its metres are therefore up to 0.6 % off, and a plain offset is wrong by metres per kilometre.
    Going back through latitude and longitude undoes that exactly.
    """

    earth: Earth
    lat_deg: float
    lon_deg: float

    def to_map(self, local_m: complex) -> tuple[complex, float]:
        """The point on the map, and the angle in radians from the map's x axis to east there."""
        lat_deg, lon_deg = self._to_earth(local_m)
        point_m = complex(*self.earth.to_map(lat_deg, lon_deg))
        eastward_m = complex(*self.earth.to_map(lat_deg, lon_deg + _NUDGE_DEG)) - point_m
        return point_m, cmath.phase(eastward_m)

    def _to_earth(self, local_m: complex) -> tuple[float, float]:
        arc_rad, direction_rad = cmath.polar(local_m / _PX4_EARTH_RADIUS_M)
        east, north = (math.sin(arc_rad) * part(direction_rad) for part in (math.cos, math.sin))
        up, lat_rad = math.cos(arc_rad), math.radians(self.lat_deg)
        poleward = up * math.sin(lat_rad) + north * math.cos(lat_rad)
        outward = up * math.cos(lat_rad) - north * math.sin(lat_rad)
        return (
            math.degrees(math.atan2(poleward, math.hypot(outward, east))),
            self.lon_deg + math.degrees(math.atan2(east, outward)),
        )
