"""Looks at ground that is not level, or not bare."""

from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.sensing.camera import CameraSensor
from hedac_search_ros.search.sensing.looks import LevelLook, Look
from hedac_search_ros.search.world.lattice import Lattice
from hedac_search_ros.search.world.relief import Box, Relief

_SETTLED = 0.85  # once a bound on the depth shrinks by less, another round saves little


class TerrainLook:
    """A look from `z_m`, less what the ground hides. The sensor keeps its footprint."""

    def __init__(self, level: LevelLook, z_m: float, relief: Relief) -> None:
        self.x_m, self.y_m = level.x_m, level.y_m
        self._level, self._z_m, self._relief = level, z_m, relief
        self._box_m = self._bounds_m()

    def bounds_m(self) -> Box:
        return self._box_m

    def coverage(self, east_m: FloatArray, north_m: FloatArray) -> FloatArray:
        relief, x_m, y_m = self._relief, self.x_m, self.y_m
        depth_m = self._z_m - relief.ground.at(x_m + east_m, y_m + north_m)
        coverage = self._unhidden(east_m, north_m, depth_m)

        # Ground can only cut a line of sight that is less steep than itself.
        west, south, east, north = self._box_m
        slope = relief.steepest_in(
            (min(west, x_m), min(south, y_m), max(east, x_m), max(north, y_m))
        )
        at_risk = (np.sqrt(east_m * east_m + north_m * north_m) * slope > depth_m) & (coverage > 0)
        if at_risk.any():
            points_m = (each[at_risk] for each in np.broadcast_arrays(east_m, north_m, depth_m))
            coverage[at_risk] *= ~relief.hides((x_m, y_m, self._z_m), *points_m)
        return coverage

    def _bounds_m(self) -> Box:
        return self._level.bounds_m()

    def _unhidden(self, east_m: FloatArray, north_m: FloatArray, depth_m: FloatArray) -> FloatArray:
        return self._level.coverage(east_m, north_m)


class CameraLook(TerrainLook):
    """Each point is seen as level ground would be at that point's depth below the camera."""

    @property
    def _camera(self) -> CameraSensor:
        assert isinstance(self._level.sensor, CameraSensor)
        return self._level.sensor

    def _bounds_m(self) -> Box:
        # The lowest ground in a box bounds the depth, and the depth gives a smaller box.
        depth_m = max(self._z_m - self._relief.lowest_z_m, 0.0)
        sides = self._sides_per_depth()
        while True:
            lesser_m = max(self._z_m - self._relief.lowest_in(self._box_to(depth_m, sides)), 0.0)
            if not lesser_m < _SETTLED * depth_m:
                return self._box_to(lesser_m, sides)
            depth_m = lesser_m

    def _sides_per_depth(self) -> Box:
        """Of the box round the picture and the point under the camera, 1 m down."""
        camera, cosine, sine = self._camera, self._level.cosine, self._level.sine
        ahead = camera.forward_m / camera.altitude_m
        along, across = (side / 2 / camera.altitude_m for side in (camera.length_m, camera.swath_m))
        half_x = along * abs(cosine) + across * abs(sine)
        half_y = along * abs(sine) + across * abs(cosine)
        x, y = ahead * cosine, ahead * sine
        return min(x - half_x, 0), min(y - half_y, 0), max(x + half_x, 0), max(y + half_y, 0)

    def _box_to(self, depth_m: float, sides: Box) -> Box:
        _, x_m, y_m, cosine, sine, travel_m, _ = self._level
        half_x_m, half_y_m = abs(cosine) * travel_m / 2, abs(sine) * travel_m / 2
        return (
            x_m + sides[0] * depth_m - half_x_m,
            y_m + sides[1] * depth_m - half_y_m,
            x_m + sides[2] * depth_m + half_x_m,
            y_m + sides[3] * depth_m + half_y_m,
        )

    def _unhidden(self, east_m: FloatArray, north_m: FloatArray, depth_m: FloatArray) -> FloatArray:
        level = self._level
        forward_m, left_m = level.in_body_frame_m(east_m, north_m)
        coverage = self._camera.rate_at_depth(forward_m, left_m, depth_m, level.travel_m)
        coverage *= level.dwell_s
        return coverage


class CoveredLook(NamedTuple):
    """Another look, scaled by the cover's factor at each point."""

    bare: Look
    cover: Lattice
    gains: tuple[FloatArray, FloatArray] | None
    """Factors, and what to scale by in their place, if the sensor was widened for a coarse grid."""

    @property
    def x_m(self) -> float:
        return self.bare.x_m

    @property
    def y_m(self) -> float:
        return self.bare.y_m

    def bounds_m(self) -> Box:
        return self.bare.bounds_m()

    def coverage(self, east_m: FloatArray, north_m: FloatArray) -> FloatArray:
        factor = self.cover.at(self.x_m + east_m, self.y_m + north_m)
        coverage = self.bare.coverage(east_m, north_m)
        coverage *= factor if self.gains is None else np.interp(factor, *self.gains)
        return coverage
