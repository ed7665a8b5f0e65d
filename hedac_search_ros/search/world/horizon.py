"""What the ground hides from one eye, for many points at once."""

import math

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.search.world.lattice import Lattice

# Chosen by trial against ray casting, over the steep hills of the tests.
_BETWEEN_RAYS_RAD = 0.035
_SHORT_NODES = 0.2  # of a point, lest the ground beside it hide it
_BOTH = np.arange(2)[:, None, None]


def below_horizon(
    ground: Lattice,
    eye_m: tuple[float, float, float],
    east_m: FloatArray,
    north_m: FloatArray,
    depth_m: FloatArray,
) -> BoolArray:
    """`Relief.hides`, but for a little at each shadow's edge, at a cost that hardly grows.

    It traces a fan of rays, and reads each point's horizon between the two nearest.
    """
    (x_m, y_m, z_m), spacing_m = eye_m, ground.spacing_m
    offsets_m = east_m + 1j * north_m
    facing_rad = float(np.angle(offsets_m.sum()))
    bearing = np.angle(offsets_m * complex(math.cos(facing_rad), -math.sin(facing_rad)))
    first_rad = float(bearing.min())
    bearing = (bearing - first_rad) / _BETWEEN_RAYS_RAD
    ray = bearing.astype(np.intp)
    away = np.maximum(np.abs(offsets_m) / spacing_m, 1e-3)

    # Crests lie on the lattice's lines, so a ray is sampled where it crosses them. The arrays run
    # over the lines' two directions, then the lines, then the rays; lengths are in spacings.
    rays_rad = facing_rad + first_rad + _BETWEEN_RAYS_RAD * np.arange(ray.max() + 2)
    start = np.array([y_m - ground.south_m, x_m - ground.west_m])[:, None, None] / spacing_m
    runs = np.array([[np.sin(rays_rad)], [np.cos(rays_rad)]])
    rates, firsts = np.abs(runs) + 1e-9, np.where(runs > 0, -start, start) % 1 + 1e-6
    out = (firsts + np.arange(-1, math.ceil(away.max()))[:, None]) / rates
    wanted = (out > 0) & (out < away.max())
    places = [(start[axis] + out * runs[axis])[wanted] for axis in (0, 1)]
    rises = np.full(out.shape, -1e9)
    under_m = ndimage.map_coordinates(ground.values, places, float, order=1, mode="nearest")
    rises[wanted] = (under_m - z_m) / out[wanted]
    horizons = np.maximum.accumulate(rises, axis=1)

    pair = np.array([ray, ray + 1])
    crossed = (away - _SHORT_NODES) * rates[:, 0].take(pair, 1) + (1 - firsts[:, 0]).take(pair, 1)
    right, left = horizons[_BOTH, crossed.astype(np.intp), pair].max(axis=0)
    return (right + (left - right) * (bearing - ray)) * away > -depth_m
