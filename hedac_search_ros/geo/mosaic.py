"""Tiles that share a grid of pixels, read as one raster under the nodes of a lattice."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
import shapely

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.geo.tile import PixelFinder, Tile, applied
from hedac_search_ros.search.world.lattice import Lattice

MOST_PIXELS = 1_000_000_000
"""Under the lattice. They are read a patch at a time."""

_PATCH_PIXELS, _PATCH_NODES = 1500, 400  # along a side; they bound the memory
_ALIGNED_PIXELS = 0.01


class Patch(NamedTuple):
    """A block of nodes, and the pixels under them. Neighbours share their edge nodes."""

    nodes: tuple[slice, slice]
    column: FloatArray
    row: FloatArray
    """Of each node. Whole numbers are the pixels' centres, and a pixel is spare on every side."""
    pixels: FloatArray
    """NaN for no data, and beyond the tiles."""
    is_on_a_tile: BoolArray
    """For each node."""


class Mosaic:
    def __init__(self, first: Tile, finder: PixelFinder, nodes: Lattice) -> None:
        self._first, self._finder, self._nodes = first, finder, nodes
        self._corners = {first: (0, 0)}
        middle = np.array([0, nodes.spacing_m])
        column, row = finder(nodes.x_m.mean() + middle, nodes.y_m.mean() + middle)
        steps = [math.hypot(a[0, 1] - a[0, 0], a[1, 0] - a[0, 0]) for a in (column, row)]
        self._pixels_per_node = max(steps)
        self.pixel_m = nodes.spacing_m / max(min(steps), 1e-9)
        """The longer side."""

    @property
    def tiles(self) -> list[Tile]:
        return list(self._corners)

    def joins(self, tile: Tile) -> bool:
        """Take the tile in if its pixels line up with the first's."""
        first, (rows, columns) = self._first, tile.shape
        own = np.array([[0, columns, 0], [0, 0, rows]])
        shift = np.array(applied(~first.transform, *applied(tile.transform, *own))) - own
        whole = shift[:, :1].round()
        if tile.crs != first.crs or not np.abs(shift - whole).max() < _ALIGNED_PIXELS:
            return False
        self._corners[tile] = int(whole[1, 0]), int(whole[0, 0])
        return True

    def patches(self) -> Iterator[Patch]:
        """Those that a tile reaches into. Where tiles overlap, the first with data counts."""
        x_m, y_m = self._nodes.x_m, self._nodes.y_m
        count = self._nodes.values.size * self._pixels_per_node**2
        if count > MOST_PIXELS or self._pixels_per_node > _PATCH_PIXELS:
            raise InputError(
                f"{self._first.name}: its pixels of {self.pixel_m:.2g} m are too fine for so large "
                f"an area, as the limit is {MOST_PIXELS:,}. Resample it."
            )
        side = int(min(_PATCH_NODES, _PATCH_PIXELS / max(self._pixels_per_node, 1)))
        for south, west in product(range(0, len(y_m) - 1, side), range(0, len(x_m) - 1, side)):
            nodes = np.s_[south : south + side + 1, west : west + side + 1]
            if patch := self._patch(nodes, *self._finder(x_m[nodes[1]], y_m[nodes[0]])):
                yield patch

    def _patch(
        self, nodes: tuple[slice, slice], column: FloatArray, row: FloatArray
    ) -> Patch | None:
        top, left = (math.floor(each.min()) - 2 for each in (row, column))
        bottom, right = (math.ceil(each.max()) + 2 for each in (row, column))
        pixels, is_on_a_tile = None, np.zeros(column.shape, bool)
        for tile, (tile_top, tile_left) in self._corners.items():
            tile_bottom, tile_right = tile_top + tile.shape[0], tile_left + tile.shape[1]
            r0, r1 = max(top, tile_top), min(bottom, tile_bottom)
            c0, c1 = max(left, tile_left), min(right, tile_right)
            if r0 >= r1 or c0 >= c1:
                continue
            if pixels is None:
                if (bottom - top) * (right - left) > (4 * _PATCH_PIXELS) ** 2:
                    raise InputError(
                        f"{tile.name}: its CRS has a seam or a pole here; reproject it"
                    )
                pixels = np.full((bottom - top, right - left), np.nan)
            read = tile.read(((r0 - tile_top, r1 - tile_top), (c0 - tile_left, c1 - tile_left)))
            part = pixels[r0 - top : r1 - top, c0 - left : c1 - left]
            np.copyto(part, read, where=np.isnan(part))
            is_on_a_tile |= (r0 <= row) & (row <= r1) & (c0 <= column) & (column <= c1)
        if pixels is None:
            return None
        return Patch(nodes, column - left - 0.5, row - top - 0.5, pixels, is_on_a_tile)


def mosaics_of(tiles: Sequence[Tile], nodes: Lattice, georeference: Georeference) -> list[Mosaic]:
    """Of the tiles that lie under the nodes, in their order. If none does, that is an error."""
    bounds_m = nodes.west_m, nodes.south_m, float(nodes.x_m[-1]), float(nodes.y_m[-1])
    probes_m = [np.linspace(bounds_m[axis], bounds_m[axis + 2], 9) for axis in (0, 1)]
    mosaics: list[Mosaic] = []
    for tile in tiles:
        if not (finder := tile.pixel_finder(georeference, bounds_m)):
            continue
        spans = zip(finder(*probes_m), tile.shape[::-1], strict=True)
        is_under = all(each.max() > -1 and each.min() < size + 1 for each, size in spans)
        if is_under and not any(mosaic.joins(tile) for mosaic in mosaics):
            mosaics.append(Mosaic(tile, finder, nodes))
    if not mosaics:
        outline = georeference.project(tiles[0].outline())
        away_m = outline.distance(shapely.box(*bounds_m))
        raise InputError(
            f"{tiles[0].name}: it lies {away_m / 1e3:,.1f} km or more outside the area"
            + ", and no other tile covers it" * (len(tiles) > 1)
            + "; check that it is the right tile, and its CRS"
        )
    return mosaics
