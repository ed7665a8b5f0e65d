"""Sensing integrated along the path between two poses."""

import cmath
import math
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.sensing.sensors import Sensor
from hedac_search_ros.search.world.grid import Grid, Window

_MOST_TURN_RAD = 0.4  # an arc this short is within 1 % of its chord
_MOST_LOOKS = 256  # bounds the cost of a very long leg

Cells = tuple[Grid, Window]


class Pose(NamedTuple):
    time_s: float
    x_m: float
    y_m: float
    heading_rad: float
    z_m: float = math.nan
    """In the `map` frame. NaN stands for the vehicle's own altitude above the ground."""


class Leg(NamedTuple):
    """A piece of path. If not `curved`, the vehicle took its end heading at the start."""

    start: Pose
    end: Pose
    curved: bool


class Look(Protocol):
    """What is seen from a piece of a leg, whose middle is at (`x_m`, `y_m`)."""

    @property
    def x_m(self) -> float: ...

    @property
    def y_m(self) -> float: ...

    def bounds_m(self) -> tuple[float, float, float, float]:
        """West, south, east and north of all that it sees."""

    def coverage(
        self, east_m: FloatArray, north_m: FloatArray, cells: Cells | None = None
    ) -> FloatArray:
        """∫γ dt, as a new array, at points within the bounds, given relative to the middle.

        The two arrays broadcast. If the points are the centres of `cells`, it is quicker to say so.
        """


class LevelLook(NamedTuple):
    """A `Look` at bare, level ground, from a piece that is straight enough for `Sensor.rate`."""

    sensor: Sensor
    x_m: float
    y_m: float
    cosine: float
    sine: float
    travel_m: float
    dwell_s: float

    def bounds_m(self) -> tuple[float, float, float, float]:
        sensor, x_m, y_m, cosine, sine, travel_m, _ = self
        forward_m, left_m, length_m, width_m = sensor.footprint
        x_m += forward_m * cosine - left_m * sine
        y_m += forward_m * sine + left_m * cosine
        half_x_m = math.hypot(length_m * cosine, width_m * sine) + abs(cosine) * travel_m / 2
        half_y_m = math.hypot(length_m * sine, width_m * cosine) + abs(sine) * travel_m / 2
        return x_m - half_x_m, y_m - half_y_m, x_m + half_x_m, y_m + half_y_m

    def coverage(
        self, east_m: FloatArray, north_m: FloatArray, cells: Cells | None = None
    ) -> FloatArray:
        coverage = self.sensor.rate(*self.in_body_frame_m(east_m, north_m), self.travel_m)
        coverage *= self.dwell_s
        return coverage

    def in_body_frame_m(
        self, east_m: FloatArray, north_m: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Forward, and left."""
        cosine, sine = self.cosine, self.sine
        return east_m * cosine + north_m * sine, north_m * cosine - east_m * sine


def path_m(leg: Leg) -> float:
    """The leg's length over the ground, taken as a circular arc."""
    start, end, curved = leg
    half_rad = math.remainder(end.heading_rad - start.heading_rad, math.tau) / 2 if curved else 0.0
    chord_m = math.hypot(end.x_m - start.x_m, end.y_m - start.y_m)
    return chord_m * half_rad / math.sin(half_rad) if half_rad else chord_m


def cut_into_looks(sensor: Sensor, leg: Leg, fewest: int = 1) -> Iterator[LevelLook]:
    """Cut a leg, taken as a circular arc, into as few looks as the sensor's detail allows."""
    start, end, curved = leg
    chord_m = complex(end.x_m - start.x_m, end.y_m - start.y_m)
    turn_rad = math.remainder(end.heading_rad - start.heading_rad, math.tau) if curved else 0.0
    bend_rad = turn_rad or 1e-9  # a straight leg is the limit of the arc's formulas
    arc_per_chord = bend_rad / 2 / math.sin(bend_rad / 2)
    body_path_m = chord_m * cmath.rect(arc_per_chord, turn_rad / 2 - end.heading_rad)

    forward_m, left_m, half_length_m, _ = sensor.footprint
    # The footprint's centre swings with the turn, and slips if the vehicle flies crabwise.
    travel_m = abs(body_path_m.real - turn_rad * left_m)
    slip_m = abs(body_path_m.imag + turn_rad * forward_m) + abs(turn_rad) * travel_m / 2
    needed = max(
        abs(turn_rad) / _MOST_TURN_RAD, slip_m / sensor.detail_m, travel_m / half_length_m / 8
    )
    count = max(min(_MOST_LOOKS, int(needed) + 1), fewest)

    for index in range(count):
        share = (index + 0.5) / count
        stretch = math.sin(share * bend_rad / 2) / math.sin(bend_rad / 2)
        moved_m = chord_m * cmath.rect(stretch, (share - 1) * turn_rad / 2)
        heading_rad = end.heading_rad - (1 - share) * turn_rad
        yield LevelLook(
            sensor,
            start.x_m + moved_m.real,
            start.y_m + moved_m.imag,
            math.cos(heading_rad),
            math.sin(heading_rad),
            travel_m / count,
            (end.time_s - start.time_s) / count,
        )
