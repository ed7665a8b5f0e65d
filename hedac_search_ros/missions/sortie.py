"""One flight of one vehicle, from take-off to landing."""

from dataclasses import dataclass

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.missions.geofence import Geofence
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.world.routing import path_length_m

MISSIONS_FOLDER = "missions"
EXTRA_ITEMS = {"multicopter": 2, "fixed_wing": 3}
"""How many more items a mission has than its path has points."""
ACCEPTANCE_RADIUS_M = 5.0
"""A multicopter turns for the next waypoint this far short of one, and cuts under half as much."""


@dataclass(frozen=True, eq=False)
class Sortie:
    vehicle: Vehicle
    number: int
    """From 1, for each vehicle."""
    file_stem: str
    path_m: FloatArray
    """Rows of (x, y), from home to home."""
    duration_s: float
    geofence: Geofence

    @property
    def above_takeoff_m(self) -> float:
        """The height that it holds. The ground is taken to be level with the take-off point."""
        return self.vehicle.altitude_m

    @property
    def length_m(self) -> float:
        return path_length_m(self.path_m)

    @property
    def level_path_m(self) -> FloatArray:
        """The part at search altitude: all but a fixed-wing's first leg and last."""
        return self.path_m[1:-1] if self.vehicle.airframe == "fixed_wing" else self.path_m

    @property
    def waypoint_count(self) -> int:
        """Every item of the mission, counting take-off, speed and landing."""
        return len(self.path_m) + EXTRA_ITEMS[self.vehicle.airframe]

    @property
    def summary(self) -> str:
        return (
            f"{self.above_takeoff_m:g} m above take-off, {self.vehicle.speed_mps:g} m/s, "
            f"{self.length_m / 1e3:.1f} km, {self.duration_s / 60:.1f} min, "
            f"{self.waypoint_count} items"
        )

    @property
    def plan_file(self) -> str:
        """Relative to the run's folder, as is `wpl_file`."""
        return f"{MISSIONS_FOLDER}/{self.file_stem}.plan"

    @property
    def wpl_file(self) -> str:
        return f"{MISSIONS_FOLDER}/{self.file_stem}.waypoints"
