"""Reads a GeoTIFF of probability, in any CRS."""

import math
import re
from itertools import product
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.dem import says_it_is_heights
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.geo.geotiff import open_geotiff
from hedac_search_ros.geo.tile import Tile, Window
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.search.world.regridding import regrid_mesh

MOST_PIXELS = 25_000_000
"""Of the part that lies over the area."""
MOST_SUMMED_PIXELS = 400_000_000
REMAINING_BAND = "Probability that the target is in the cell, unseen"
"""Describes the band of a raster that a run left."""
SOURCES_TAG = "COVERAGE_SOURCES"

_PIXELS_AT_ONCE = 4_000_000
_NO_DATA_MARK = 1e38  # GIS programs mark missing data with the largest float32
_HEIGHT_WORDS = re.compile(
    r"(?<![a-z])(d[est]m|dgm|mnt|srtm|elev|lidar|height|terrain|[ns]\d\d_?[ew]\d{3})", re.IGNORECASE
)
_PROBABILITY_WORDS = re.compile(r"(?<![a-z])(po[ac](?![a-z])|prob|prior|heat)", re.IGNORECASE)
# Judgements: ground spans more than this, and most of a probability map is far below its peak.
_LEAST_HEIGHT, _PEAK_PER_MEDIAN = 5, 20
_SAMPLE_PIXELS = 2000  # along a side


def read_geotiff(path: str | Path, grid: Grid, georeference: Georeference) -> FloatArray:
    """The probability in each cell. A pixel's value is spread evenly over its ground.

    Nodata counts as zero, and what lies off the grid is left out.
    """
    with open_geotiff(Path(path)) as (tile, _, _):
        column = row = np.full((2, 2), -1.0)
        if finder := tile.pixel_finder(georeference, (0, 0, grid.width_m, grid.height_m)):
            column, row = finder(*(np.arange(n + 1) * grid.cell_m for n in grid.shape[::-1]))
        overlap = _overlap(column, tile.shape[1]) & _overlap(row, tile.shape[0])
        if not overlap.any():
            away_m = georeference.place(tile.outline(), str(path)).distance(
                shapely.box(0, 0, grid.width_m, grid.height_m)
            )
            raise InputError(f"{path}: it lies {away_m:,.0f} m outside the area; check its CRS")
        rows, columns = (np.flatnonzero(overlap.any(axis=axis)) for axis in (1, 0))
        corners = np.s_[rows[0] : rows[-1] + 2, columns[0] : columns[-1] + 2]
        column, row = column[corners], row[corners]
        window = _span(row, tile.shape[0]), _span(column, tile.shape[1])
        pixels = _probabilities(tile, window)
    cells = np.zeros(grid.shape)
    cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = regrid_mesh(
        pixels, column - window[1][0], row - window[0][0]
    )
    return cells


def geotiff_total(path: str | Path) -> float | None:
    """The sum of all the raster's pixels that hold a probability. None if there are too many."""
    with open_geotiff(Path(path)) as (tile, _, _):
        height, width = tile.shape
        if width * height > MOST_SUMMED_PIXELS:
            return None
        rows, columns, total = max(1, _PIXELS_AT_ONCE // width), min(width, _PIXELS_AT_ONCE), 0.0
        for top, left in product(range(0, height, rows), range(0, width, columns)):
            pixels = tile.read(((top, min(top + rows, height)), (left, min(left + columns, width))))
            total += float(pixels.sum(where=(pixels > 0) & (pixels < _NO_DATA_MARK)))
        return total


def credited_sources(path: str | Path) -> set[str] | None:
    """For a raster that a run left, the ids of its coverage's sources, if it names them."""
    with open_geotiff(Path(path)) as (_, description, tags):
        return set(tags.get(SOURCES_TAG, "").split()) if description == REMAINING_BAND else None


def geotiff_outline(path: str | Path) -> BaseGeometry:
    """The ground that the raster spans, as a polygon on Earth."""
    with open_geotiff(Path(path)) as (tile, _, _):
        return tile.outline()


def sign_of_heights(path: Path) -> str | None:
    """Why the raster seems to hold heights, if it does. Probability may be on any scale."""
    with open_geotiff(path) as (tile, description, _):
        if says_it_is_heights(tile):
            return "it names a unit or a datum of height"
        rows, columns = (
            (max(0, (n - _SAMPLE_PIXELS) // 2), min(n, (n + _SAMPLE_PIXELS) // 2))
            for n in tile.shape
        )
        pixels = tile.read((rows, columns))
    pixels, words = pixels[(pixels > 0) & (pixels < _NO_DATA_MARK)], f"{path.stem} {description}"
    peak = pixels.max(initial=0)
    if _PROBABILITY_WORDS.search(words) or 0 < peak <= 1:
        return None
    if _HEIGHT_WORDS.search(words):
        return "its name suggests"
    if _LEAST_HEIGHT < peak < _PEAK_PER_MEDIAN * np.median(pixels if peak else 0):
        return f"its values run from {pixels.min():,.4g} to {peak:,.4g}"
    return None


def _overlap(corners: FloatArray, size: int) -> BoolArray:
    """Which cells reach into the raster, along one of its axes."""

    def any_corner(flags: BoolArray) -> BoolArray:
        return flags[:-1, :-1] | flags[:-1, 1:] | flags[1:, :-1] | flags[1:, 1:]

    return any_corner(corners > 0) & any_corner(corners < size)


def _span(corners: FloatArray, size: int) -> tuple[int, int]:
    return max(0, math.floor(corners.min())), min(size, math.ceil(corners.max()))


def _probabilities(tile: Tile, window: Window) -> FloatArray:
    count = math.prod(end - first for first, end in window)
    if count > MOST_PIXELS:
        raise InputError(
            f"{tile.name}: {count:,} of its pixels lie over the area, and the limit is "
            f"{MOST_PIXELS:,}. Resample it to about the size of a cell."
        )
    pixels = tile.read(window)
    pixels[np.isnan(pixels)] = 0.0
    for wrong in (pixels.min(), pixels.max()):
        if not 0 <= wrong < _NO_DATA_MARK:
            raise InputError(
                f"{tile.name}: it holds {wrong:g}, which is no probability. If that marks missing "
                f"data, say so in the file: gdal_edit -a_nodata {wrong:.9g}"
            )
    return pixels
