"""A sortie's heights and speeds over terrain."""

from dataclasses import dataclass

import numpy as np

from hedac_search_ros.arrays import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Profile:
    path_m: FloatArray
    """Rows of (x, y), from home to home."""
    takeoff_z_m: float
    above_takeoff_m: FloatArray
    """At each point. A fixed-wing's first and last are on the ground."""
    speeds_mps: FloatArray
    """What the mission commands on each leg."""
    approach_above_takeoff_m: float | None = None
    """The height to which a fixed-wing circles down, round its last point but one."""

    @property
    def waypoints_m(self) -> FloatArray:
        """Rows of (x, y, z) in the `map` frame."""
        return np.column_stack([self.path_m, self.takeoff_z_m + self.above_takeoff_m])

    @property
    def in_band_m(self) -> FloatArray:
        """The waypoints from the end of the take-off to the start of the landing."""
        return self.waypoints_m[
            slice(None) if self.approach_above_takeoff_m is None else np.s_[1:-1]
        ]

    @property
    def line_m(self) -> FloatArray:
        """Rows of (x, y, z) from the ground to the ground, with the ways straight up and down."""
        points_m = self.waypoints_m
        if self.approach_above_takeoff_m is None:
            pad_m = [*self.path_m[0], self.takeoff_z_m]
            return np.vstack([pad_m, points_m, pad_m])
        circled_m = [*self.path_m[-2], self.takeoff_z_m + self.approach_above_takeoff_m]
        return np.vstack([points_m[:-1], circled_m, points_m[-1]])

    @property
    def climbed_m(self) -> float:
        return float(np.maximum(np.diff(self.line_m[:, 2]), 0).sum())

    @property
    def changes_speed(self) -> BoolArray:
        """For each leg, whether it needs a speed item of its own. The first always does."""
        return np.diff(self.speeds_mps, prepend=0.0) != 0
