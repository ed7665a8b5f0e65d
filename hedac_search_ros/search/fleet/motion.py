"""Kinematic and Dubins motion at constant speed."""

import math

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.fleet.state import unit_vectors


def wrapped(angle_rad: FloatArray) -> FloatArray:
    """The same angle within [-π, π)."""
    return (angle_rad + math.pi) % math.tau - math.pi


def fly(
    position_m: FloatArray,
    heading_rad: FloatArray,
    wanted_rad: FloatArray,
    distance_m: FloatArray,
    turn_radius_m: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The position and heading after flying `distance_m` toward the heading `wanted_rad`.

    A Dubins vehicle flies one exact arc, no tighter than its radius. A kinematic one (radius 0)
    turns at once and flies straight. All arguments broadcast; positions end in an axis of two.
    """
    most_turn_rad = distance_m / np.maximum(turn_radius_m, 1e-12)
    turn_rad = np.minimum(
        np.maximum(wrapped(wanted_rad - heading_rad), -most_turn_rad), most_turn_rad
    )
    arc_rad = np.where(turn_radius_m > 0, turn_rad, 0.0)
    end_heading_rad = heading_rad + turn_rad
    chord_m = distance_m * np.sinc(arc_rad / math.tau)
    moved_m = chord_m[..., None] * unit_vectors(end_heading_rad - arc_rad / 2)
    return position_m + moved_m, wrapped(end_heading_rad)
