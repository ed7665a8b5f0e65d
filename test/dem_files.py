"""Invented DEMs and land cover, written as files, and a plain reader to check ours against."""

import numpy as np
import pyproj
import rasterio
from rasterio import Affine
from scenario_files import ON_EARTH, ORIGIN, load
from scipy.interpolate import RegularGridInterpolator

from hedac_search_ros.geo.georeference import Georeference

FRAME = Georeference(ORIGIN["lat"], ORIGIN["lon"])


def hills(x_m, y_m):
    return 1500 + 0.2 * x_m + 25 * np.sin(x_m / 130) * np.cos(y_m / 170)


def write_tiff(path, pixels, transform, crs, unit=None, scale=1.0, offset=0.0, **profile):
    shape = {"count": 1, "height": pixels.shape[0], "width": pixels.shape[1], "dtype": pixels.dtype}
    with rasterio.open(
        path, "w", "GTiff", crs=crs, transform=transform, **shape, **profile
    ) as file:
        file.write(pixels, 1)
        if unit:
            file.units = [unit]
        if (scale, offset) != (1, 0):
            file.scales, file.offsets = [scale], [offset]
    return path


def on_map(ground=hills, pixel_m=20, bounds_m=(-500, -500, 900, 800)):
    """(pixels, transform, crs) in the `map` frame of `ON_EARTH`."""
    west_m, south_m, east_m, north_m = bounds_m
    x_m, y_m = np.meshgrid(
        np.arange(west_m + pixel_m / 2, east_m, pixel_m),
        np.arange(north_m - pixel_m / 2, south_m, -pixel_m),
    )
    pixels = np.array(np.broadcast_to(ground(x_m, y_m), x_m.shape), "float32")
    return pixels, Affine(pixel_m, 0, west_m, 0, -pixel_m, north_m), FRAME.crs


def in_crs(crs, pixel, count, turn_deg=0, frame=FRAME, ground=hills):
    """(pixels, transform, crs) of a square round the area."""
    to_crs = pyproj.Transformer.from_crs(4326, pyproj.CRS(crs).to_2d(), always_xy=True)
    middle = complex(*to_crs.transform(*frame.to_earth(200, 150)[::-1]))
    along = pixel * np.exp(1j * np.radians(turn_deg))
    down = -1j * along
    corner = middle - count / 2 * (along + down)
    row, column = np.indices((count, count)) + 0.5
    centres = corner + column * along + row * down
    lon_deg, lat_deg = to_crs.transform(centres.real, centres.imag, direction="INVERSE")
    transform = Affine(along.real, down.real, corner.real, along.imag, down.imag, corner.imag)
    return ground(*frame.to_map(lat_deg, lon_deg)).astype("float32"), transform, crs


def bilinear(pixels, transform, crs, x_m, y_m):
    """The DEM at points of the `map` frame."""
    lat_deg, lon_deg = FRAME.to_earth(x_m, y_m)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(lon_deg, lat_deg)
    a, b, c, d, e, f = transform[:6]
    column, row = np.linalg.solve([[a, b], [d, e]], [x - c, y - f])
    centres = [np.arange(count) + 0.5 for count in pixels.shape]
    return RegularGridInterpolator(centres, pixels.astype(float))((row, column))


def load_over(folder, file="dem.tif", changes=None, **terrain):
    return load(
        folder, **{"area": ON_EARTH, "terrain": {"file": file, **terrain}} | (changes or {})
    )


def points_in_area(count=2000, seed=0):
    return np.random.default_rng(seed).uniform((0, 0), (400, 300), (count, 2)).T
