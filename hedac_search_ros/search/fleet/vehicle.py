"""What a vehicle is."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from typing import Literal

from hedac_search_ros.search.sensing.sensors import Sensor

DEFAULT_ALTITUDE_M = 50.0


@dataclass(frozen=True)
class Vehicle:
    name: str
    speed_mps: float
    turn_radius_m: float
    """Zero is the kinematic model: it turns at once."""
    sensor: Sensor
    start_m: tuple[float, float]
    """Also its home."""
    heading_rad: float = 0.0
    altitude_m: float = DEFAULT_ALTITUDE_M
    altitude_is_default: bool = True
    type_name: str = "vehicle"
    airframe: Literal["multicopter", "fixed_wing"] = "multicopter"
    endurance_s: float = inf
    turnaround_s: float = inf
    """Time on the ground between two flights."""
    start_time_s: float = 0.0


def with_stacked_altitudes(vehicles: Sequence[Vehicle], gap_m: float) -> tuple[Vehicle, ...]:
    """Give each vehicle that was left at the default altitude the lowest free level from there."""
    taken_m = [vehicle.altitude_m for vehicle in vehicles if not vehicle.altitude_is_default]
    stacked = []
    for vehicle in vehicles:
        level_m = vehicle.altitude_m
        if vehicle.altitude_is_default:
            for other_m in sorted(taken_m):
                if abs(level_m - other_m) < gap_m:
                    level_m = other_m + gap_m
            taken_m.append(level_m)
        stacked.append(replace(vehicle, altitude_m=level_m, altitude_is_default=False))
    return tuple(stacked)
