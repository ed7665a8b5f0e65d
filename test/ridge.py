"""Invented ground for flights: a steep ridge that runs north, with low ground on either side."""

import numpy as np
import rasterio

from hedac_search_ros.search.world.lattice import Lattice
from hedac_search_ros.search.world.terrain import Terrain

CLEARANCE_M, CEILING_M = 30.0, 120.0
_WEST_M, _SIDE_M, _SPACING_M = -500.0, 1400.0, 5.0


def ridge_z_m(x_m, y_m, valley_m=0.0):
    """110 m high and up to 46° steep. East of it, the ground falls by a further `valley_m`."""
    crest = np.exp(-(((np.asarray(x_m) - 210) / 90) ** 2))
    valley = (1 + np.tanh((np.asarray(x_m) - 330) / 80)) / 2
    return 1000 + 110 * crest + 0.03 * np.asarray(y_m) - valley_m * valley


def _nodes_z_m(valley_m):
    along_m = _WEST_M + np.arange(0, _SIDE_M + 1, _SPACING_M)
    return ridge_z_m(along_m, along_m[:, None], valley_m)


def ridge(valley_m=0.0):
    ground = Lattice(_nodes_z_m(valley_m), _WEST_M, _WEST_M, _SPACING_M)
    return Terrain.sampled(ground, CLEARANCE_M, CEILING_M)


def write_ridge(path, origin, valley_m=0.0):
    """A GeoTIFF whose coordinates are metres from the scenario's `area.origin`."""
    z_m, edge_m = _nodes_z_m(valley_m)[::-1].astype("float32"), _WEST_M - _SPACING_M / 2
    with rasterio.open(
        path,
        "w",
        "GTiff",
        *z_m.shape,
        count=1,
        dtype=z_m.dtype,
        crs=f"+proj=aeqd +lat_0={origin['lat']} +lon_0={origin['lon']} +datum=WGS84",
        transform=rasterio.Affine(
            _SPACING_M, 0, edge_m, 0, -_SPACING_M, edge_m + _SIDE_M + _SPACING_M
        ),
    ) as file:
        file.write(z_m, 1)
    return {"file": path.name, "clearance": CLEARANCE_M, "ceiling": CEILING_M}
