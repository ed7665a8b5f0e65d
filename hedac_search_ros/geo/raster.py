"""Reads a GeoTIFF of probability, in any CRS."""

import math
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import shapely
from scipy.interpolate import RectBivariateSpline
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.georeference import Georeference, check_degrees
from hedac_search_ros.geo.shapes import unwrapped
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.search.world.regridding import regrid_mesh
from hedac_search_ros.textfiles import read_bytes

if TYPE_CHECKING:
    from pyproj import Transformer
    from rasterio import Affine
    from rasterio.io import DatasetReader

MOST_BYTES = 500_000_000
MOST_PIXELS = 25_000_000
"""Of the part that lies over the area."""
MOST_SUMMED_PIXELS = 400_000_000
REMAINING_BAND = "Probability that the target is in the cell, unseen"
"""Describes the band of a raster that a run left."""
SOURCES_TAG = "COVERAGE_SOURCES"

_PIXELS_AT_ONCE = 4_000_000
_NO_DATA_MARK = 1e38  # GIS programs mark missing data with the largest float32
_TIFF_MARKS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_NAMES_A_FILE = re.compile(r"PARAMETERFILE|grids=(?!@null\b)|init=|file=", re.IGNORECASE)
_LATTICE_POINTS = 65  # over 20 km, a projection is linear between these to a few millimetres
_SET_CRS = "Give it one in a GIS, or with gdal_translate -a_srs EPSG:CODE -a_ullr …"


def read_geotiff(path: str | Path, grid: Grid, georeference: Georeference) -> FloatArray:
    """The probability in each cell. A pixel's value is spread evenly over its ground.

    Nodata counts as zero, and what lies off the grid is left out.
    """
    with _opened(Path(path)) as dataset:
        column, row = _corners_in_pixels(dataset, grid, georeference)
        overlap = _overlap(column, dataset.width) & _overlap(row, dataset.height)
        if not overlap.any():
            away_m = georeference.place(_outline(dataset, path), str(path)).distance(
                shapely.box(0, 0, grid.width_m, grid.height_m)
            )
            raise InputError(f"{path}: it lies {away_m:,.0f} m outside the area; check its CRS")
        rows, columns = (np.flatnonzero(overlap.any(axis=axis)) for axis in (1, 0))
        corners = np.s_[rows[0] : rows[-1] + 2, columns[0] : columns[-1] + 2]
        column, row = column[corners], row[corners]
        window = _span(row, dataset.height), _span(column, dataset.width)
        pixels = _probabilities(dataset, window, path)
    cells = np.zeros(grid.shape)
    cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = regrid_mesh(
        pixels, column - window[1][0], row - window[0][0]
    )
    return cells


def geotiff_total(path: str | Path) -> float | None:
    """The sum of all the raster's pixels that hold a probability. None if there are too many."""
    with _opened(Path(path)) as dataset:
        if dataset.width * dataset.height > MOST_SUMMED_PIXELS:
            return None
        rows = max(1, _PIXELS_AT_ONCE // dataset.width)
        columns, total = min(dataset.width, _PIXELS_AT_ONCE), 0.0
        for top, left in product(range(0, dataset.height, rows), range(0, dataset.width, columns)):
            ends = min(top + rows, dataset.height), min(left + columns, dataset.width)
            pixels = _values(dataset, ((top, ends[0]), (left, ends[1])))
            total += float(pixels.sum(where=(pixels > 0) & (pixels < _NO_DATA_MARK)))
        return total


def credited_sources(path: str | Path) -> set[str] | None:
    """For a raster that a run left, the ids of its coverage's sources, if it names them."""
    with _opened(Path(path)) as dataset:
        is_ours = dataset.descriptions[0] == REMAINING_BAND
        return set(dataset.tags().get(SOURCES_TAG, "").split()) if is_ours else None


def geotiff_outline(path: str | Path) -> BaseGeometry:
    """The ground that the raster spans, as a polygon on Earth."""
    with _opened(Path(path)) as dataset:
        return _outline(dataset, path)


@contextmanager
def _opened(path: Path) -> Iterator["DatasetReader"]:
    """GDAL gets the bytes and one driver, so that it can open no other file and no address."""
    import rasterio
    from pyproj.exceptions import ProjError
    from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError

    data = read_bytes(path, MOST_BYTES)
    if not data.startswith(_TIFF_MARKS):
        raise InputError(f"{path}: this is not a TIFF. Export the raster as a GeoTIFF.")
    try:
        with warnings.catch_warnings(), rasterio.Env(), rasterio.MemoryFile(data) as memory:
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            with memory.open(driver="GTiff") as dataset:
                _check_header(dataset, path)
                yield dataset
    except (ProjError, CRSError):
        raise InputError(
            f"{path}: its CRS is not one that places it on Earth. {_SET_CRS}"
        ) from None
    except RasterioError:
        raise InputError(f"{path}: the file is damaged or cut short; export it again") from None


def _check_header(dataset: "DatasetReader", path: Path) -> None:
    bands = [band.name for band in dataset.colorinterp if band.name != "alpha"]
    if len(bands) != 1 or bands == ["palette"] or "complex" in dataset.dtypes[0]:
        raise InputError(
            f"{path}: it has colours or several bands. Export one band of plain numbers "
            "(in QGIS, as raw data and not as a rendered image)."
        )
    if math.prod(dataset.block_shapes[0]) > MOST_PIXELS:
        raise InputError(f"{path}: it is stored in blocks too large to read; save it tiled")
    if not dataset.crs or dataset.transform.is_identity or dataset.transform.is_degenerate:
        dataset.read(
            1, window=((dataset.height - 1, dataset.height), (0, 1))
        )  # or is it cut short?
        raise InputError(f"{path}: it has no CRS or no place in one. {_SET_CRS}")
    if _NAMES_A_FILE.search(dataset.crs.to_wkt()):
        raise InputError(f"{path}: its CRS names another file. Save it with an EPSG code.")
    if dataset.crs.is_geographic:
        lon_deg, lat_deg = _apply(dataset.transform, dataset.width / 2, dataset.height / 2)
        check_degrees(lat_deg, lon_deg, f"{path}: its CRS is in degrees, but its centre")


def _from_earth(dataset: "DatasetReader") -> "Transformer":
    from pyproj import Transformer

    return Transformer.from_crs(4326, dataset.crs.to_wkt(), always_xy=True)


def _outline(dataset: "DatasetReader", path: str | Path) -> BaseGeometry:
    edge = shapely.box(0, 0, dataset.width, dataset.height).segmentize(max(dataset.shape) / 8)
    x, y = _apply(dataset.transform, *shapely.get_coordinates(edge).T)
    lon_deg, lat_deg = _from_earth(dataset).transform(x, y, direction="INVERSE")
    check_degrees(lat_deg, lon_deg, f"{path}: by its CRS, a corner")
    return shapely.Polygon(unwrapped(np.column_stack([lon_deg, lat_deg]), lon_deg[0]))


def _corners_in_pixels(
    dataset: "DatasetReader", grid: Grid, georeference: Georeference
) -> list[FloatArray]:
    """The raster's column and row at each corner of the grid's cells."""
    x_m, y_m = (np.linspace(0, side, _LATTICE_POINTS) for side in (grid.width_m, grid.height_m))
    lat_deg, lon_deg = georeference.to_earth(x_m[None, :], y_m[:, None])
    x, y = _from_earth(dataset).transform(lon_deg, lat_deg)
    if not np.isfinite([x, y]).all():
        return [np.full((2, 2), -1.0)] * 2  # the raster's projection does not reach the area
    if dataset.crs.is_geographic:
        middle_deg, _ = _apply(dataset.transform, dataset.width / 2, dataset.height / 2)
        x = x - 360 * np.round((x - middle_deg) / 360)
    corner_y_m, corner_x_m = (np.arange(count + 1) * grid.cell_m for count in grid.shape)
    return [
        RectBivariateSpline(y_m, x_m, lattice, kx=1, ky=1)(corner_y_m, corner_x_m)
        for lattice in _apply(~dataset.transform, x, y)
    ]


def _apply(affine: "Affine", x: FloatArray, y: FloatArray) -> tuple[FloatArray, FloatArray]:
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


def _overlap(corners: FloatArray, size: int) -> BoolArray:
    """Which cells reach into the raster, along one of its axes."""

    def any_corner(flags: BoolArray) -> BoolArray:
        return flags[:-1, :-1] | flags[:-1, 1:] | flags[1:, :-1] | flags[1:, 1:]

    return any_corner(corners > 0) & any_corner(corners < size)


def _span(corners: FloatArray, size: int) -> tuple[int, int]:
    return max(0, math.floor(corners.min())), min(size, math.ceil(corners.max()))


def _probabilities(
    dataset: "DatasetReader", window: tuple[tuple[int, int], ...], path: str | Path
) -> FloatArray:
    count = math.prod(end - first for first, end in window)
    if count > MOST_PIXELS:
        raise InputError(
            f"{path}: {count:,} of its pixels lie over the area, and the limit is "
            f"{MOST_PIXELS:,}. Resample it to about the size of a cell."
        )
    pixels = _values(dataset, window)
    for wrong in (pixels.min(), pixels.max()):
        if not 0 <= wrong < _NO_DATA_MARK:
            raise InputError(
                f"{path}: it holds {wrong:g}, which is no probability. If that marks missing "
                f"data, say so in the file: gdal_edit -a_nodata {wrong:.9g}"
            )
    return pixels


def _values(dataset: "DatasetReader", window: tuple[tuple[int, int], ...]) -> FloatArray:
    """Scaled as the file says, with 0 for no data."""
    stored = dataset.read(1, window=window, masked=True)
    pixels = stored.data.astype(float)
    pixels *= dataset.scales[0]
    pixels += dataset.offsets[0]
    pixels[np.ma.getmaskarray(stored) | np.isnan(pixels)] = 0.0
    return pixels
