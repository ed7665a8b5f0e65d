"""The terrain as Gazebo takes a heightmap: a square grey image, and where it lies."""

import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from hedac_search_ros.search.problem import SearchProblem

_SIDE_PIXELS = 513  # 2ⁿ + 1, which both of Gazebo's renderers take
_SURROUND_M = 200.0


class Heightmap(NamedTuple):
    size_m: tuple[float, float, float]
    """The last is from black to white."""
    position_m: tuple[float, float, float]
    """Of the centre of the image, at the height of black."""
    images: dict[Path, bytes]
    """The files to write: the heights, and the colour and the normals of its texture."""

    @classmethod
    def of(cls, problem: SearchProblem, folder: Path) -> "Heightmap":
        """It covers the fence and the pads. North is at the top."""
        pads = shapely.MultiPoint([vehicle.start_m for vehicle in problem.vehicles])
        west_m, south_m, east_m, north_m = (problem.airspace.fence | pads).bounds
        side_m = max(east_m - west_m, north_m - south_m) + 2 * _SURROUND_M
        x_m, y_m = (west_m + east_m) / 2, (south_m + north_m) / 2
        across_m = np.linspace(-side_m / 2, side_m / 2, _SIDE_PIXELS)
        z_m = problem.ground_z_m(x_m + across_m, y_m - across_m[:, None])
        # Gazebo stretches the brightest pixel to the full height, so that one must be white.
        low_m = min(float(z_m.min()), float(z_m.max()) - 1.0)
        relief_m = float(z_m.max()) - low_m
        greys = np.rint((z_m[None] - low_m) / relief_m * 0xFFFF).astype(np.uint16)
        images = {
            folder / "heights.png": _png(greys),
            folder / "ground_colour.png": _plain_png(115, 135, 95),
            folder / "ground_normal.png": _plain_png(128, 128, 255),
        }
        return cls((side_m, side_m, relief_m), (x_m, y_m, low_m), images)


def _plain_png(*colour: int) -> bytes:
    return _png(np.tile(np.array(colour, np.uint8)[:, None, None], (1, 4, 4)))


def _png(bands: np.ndarray) -> bytes:
    # Every node imports the back ends, and GDAL is slow to load.
    from rasterio.errors import NotGeoreferencedWarning
    from rasterio.io import MemoryFile

    count, height, width = bands.shape
    with warnings.catch_warnings(), MemoryFile(ext=".png") as memory:
        warnings.simplefilter("ignore", NotGeoreferencedWarning)
        with memory.open("PNG", width, height, count, dtype=bands.dtype) as image:
            image.write(bands)
        return bytes(memory.read())
