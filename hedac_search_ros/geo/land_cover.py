"""Reads a raster of land-cover classes, and says how much each is assumed to hide."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.geo.geotiff import open_geotiff
from hedac_search_ros.geo.mosaic import mosaics_of
from hedac_search_ros.search.world.lattice import Lattice


class CoverClass(NamedTuple):
    name: str
    factor: float
    """On coverage, against open ground."""


# The codes are the publishers'. The factors are assumptions, for a camera by day with the trees in
# leaf, ranked by how much of the ground shows from above. None was measured.
DENSEST_FACTOR = 0.25
_OPEN, _GRASS, _LOW, _SHRUB, _WATER, _BUILT = 1.0, 0.9, 0.8, 0.6, 0.5, 0.5
LEGENDS = {
    "nlcd": {
        11: CoverClass("open water", _WATER),
        12: CoverClass("ice and snow", _OPEN),
        21: CoverClass("developed, open", _LOW),
        22: CoverClass("developed, low", _SHRUB),
        23: CoverClass("developed, medium", _BUILT),
        24: CoverClass("developed, high", _BUILT),
        31: CoverClass("barren", _OPEN),
        41: CoverClass("deciduous forest", 0.3),
        42: CoverClass("evergreen forest", DENSEST_FACTOR),
        43: CoverClass("mixed forest", DENSEST_FACTOR),
        51: CoverClass("dwarf scrub", _LOW),
        52: CoverClass("shrub", _SHRUB),
        71: CoverClass("grassland", _GRASS),
        72: CoverClass("sedge", _GRASS),
        73: CoverClass("lichens", _OPEN),
        74: CoverClass("moss", _OPEN),
        81: CoverClass("pasture", _GRASS),
        82: CoverClass("crops", _SHRUB),
        90: CoverClass("woody wetland", 0.3),
        95: CoverClass("herbaceous wetland", _SHRUB),
    },
    "worldcover": {
        10: CoverClass("trees", DENSEST_FACTOR),
        20: CoverClass("shrub", _SHRUB),
        30: CoverClass("grassland", _GRASS),
        40: CoverClass("crops", _SHRUB),
        50: CoverClass("built-up", _BUILT),
        60: CoverClass("bare", _OPEN),
        70: CoverClass("ice and snow", _OPEN),
        80: CoverClass("open water", _WATER),
        90: CoverClass("herbaceous wetland", _SHRUB),
        95: CoverClass("mangroves", DENSEST_FACTOR),
        100: CoverClass("moss and lichen", _OPEN),
    },
}


def read_classes(paths: Sequence[Path], nodes: Lattice, georeference: Georeference) -> FloatArray:
    """The code of the pixel under each node, or NaN. The first tile that has one counts."""
    codes = np.full(nodes.values.shape, np.nan)
    with ExitStack() as stack:
        tiles = [stack.enter_context(open_geotiff(path, True)).tile for path in paths]
        for mosaic in mosaics_of(tiles, nodes, georeference):
            for patch in mosaic.patches():
                under = patch.pixels[
                    np.rint(patch.row).astype(int), np.rint(patch.column).astype(int)
                ]
                np.copyto(codes[patch.nodes], under, where=np.isnan(codes[patch.nodes]))
    return codes
