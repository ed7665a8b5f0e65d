"""Samples a DEM or a land-cover raster at the nodes of a lattice."""

from pathlib import Path

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.geo.raster import _apply, _from_earth, _opened
from hedac_search_ros.search.world.lattice import Lattice


def sampled(path: Path, nodes: Lattice, georeference: Georeference, order: int) -> FloatArray:
    with _opened(path) as dataset:
        lat_deg, lon_deg = georeference.to_earth(nodes.x_m[None, :], nodes.y_m[:, None])
        column, row = _apply(~dataset.transform, *_from_earth(dataset).transform(lon_deg, lat_deg))
        pixels = dataset.read(1, masked=True).astype(float).filled(np.nan)
    values = ndimage.map_coordinates(pixels, [row - 0.5, column - 0.5], order=order, cval=np.nan)
    if np.isnan(values).any():
        raise InputError(f"{path}: it does not cover the area and the ground round it")
    return values
