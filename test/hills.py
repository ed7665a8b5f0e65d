"""Invented ground for the tests of planning."""

import math

import numpy as np
from builders import make_vehicle

from hedac_search_ros.search.sensing.camera import CameraSensor
from hedac_search_ros.search.world.lattice import Lattice
from hedac_search_ros.search.world.terrain import Terrain


def lattice_of(value_at, side_m, spacing_m=10.0):
    """Over a square from the origin, with a border."""
    nodes_m = np.arange(-300, side_m + 301, spacing_m)
    values = value_at(nodes_m, nodes_m[:, None]) + np.zeros((len(nodes_m), len(nodes_m)))
    return Lattice(values, -300.0, -300.0, spacing_m)


def terrain_of(z_at, side_m):
    return Terrain.sampled(lattice_of(z_at, side_m), 40.0, 120.0)


def cone(x_m, y_m):
    """Of 35°, with a round top at (400, 400)."""
    return 1000 - 0.7 * np.hypot(np.hypot(x_m - 400, y_m - 400), 60)


def camera_drone(name="uav", start_m=(200.0, 200.0), tilt_rad=0.0, **changes):
    sensor = CameraSensor(math.radians(60), math.radians(45), tilt_rad, 70.0, 10.0, 0.7)
    usual = {"turn_radius_m": 10.0, "altitude_m": 70.0, "climb_mps": 3.0, "descent_mps": 2.0}
    return make_vehicle(name, start_m, **(usual | {"sensor": sensor} | changes))
