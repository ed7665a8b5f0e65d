"""The camera's law by brute force. It shares no code with the package."""

import math
from itertools import pairwise

import numpy as np
from scipy.interpolate import RegularGridInterpolator


def bilinear(lattice):
    """A function of x and y, from a lattice's numbers alone."""
    rows, columns = lattice.values.shape
    y_m = lattice.south_m + lattice.spacing_m * np.arange(rows)
    x_m = lattice.west_m + lattice.spacing_m * np.arange(columns)
    table = RegularGridInterpolator((y_m, x_m), lattice.values)
    return lambda x, y: table((np.clip(y, y_m[0], y_m[-1]), np.clip(x, x_m[0], x_m[-1])))


def in_sight(ground, eye, x, y, samples=60):
    """Whether each point of the ground has a clear line to the eye."""
    share = np.linspace(0, 0.998, samples)[:, None]
    ray_x, ray_y, ray_z = (
        start + share * (end - start) for start, end in zip(eye, (x, y, ground(x, y)), strict=True)
    )
    return (ray_z >= ground(ray_x, ray_y)).all(axis=0)


def camera_coverage(ground, track, x, y, fov_deg, pod, pod_altitude_m, tilt_deg=0, stride_m=2.0):
    """c at points, from a camera that faces along a track of (x, y, z). Time plays no part."""
    z, total = ground(x, y), np.zeros(len(x))
    across, along = np.radians(fov_deg) / 2
    tilt = math.radians(tilt_deg)
    near, far, side = math.tan(tilt - along), math.tan(tilt + along), math.tan(across)
    side /= math.cos(tilt)
    for start, end in pairwise(np.asarray(track, dtype=float)):
        length = math.dist(start[:2], end[:2])
        if not length > 0:
            continue
        east, north = (end - start)[:2] / length
        reach = (max(start[2], end[2]) - z) * math.hypot(max(far, -near), side) + length
        close = np.flatnonzero(np.hypot(x - start[0], y - start[1]) < reach)
        count = math.ceil(length / stride_m)
        for share in (np.arange(count) + 0.5) / count:
            eye = start + share * (end - start)
            dx, dy, depth = x[close] - eye[0], y[close] - eye[1], eye[2] - z[close]
            ahead, left = dx * east + dy * north, dy * east - dx * north
            framed = (near * depth < ahead) & (ahead < far * depth) & (abs(left) < side * depth)
            seen, depth = close[framed], depth[framed]
            one_pass = -math.log(1 - pod) * np.minimum(1, pod_altitude_m / depth)
            share_of_pass = length / count / ((far - near) * depth)
            total[seen] += one_pass * share_of_pass * in_sight(ground, eye, x[seen], y[seen])
    return total
