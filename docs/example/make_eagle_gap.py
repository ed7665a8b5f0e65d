"""Writes eagle_gap.tif, the invented DEM of the walk-through: a valley under two peaks."""

from pathlib import Path

import numpy as np
import rasterio

PIXEL_M, PIXELS = 30, 80
WEST_M, NORTH_M = 440_000, 4_402_400  # in UTM zone 13 N


def heights_m() -> np.ndarray:
    east_m = (np.arange(PIXELS) + 0.5) * PIXEL_M
    north_m = east_m[::-1, None]

    def peak(x_m: float, y_m: float, width_m: float) -> np.ndarray:
        return np.exp(-((east_m - x_m) ** 2 + (north_m - y_m) ** 2) / (2 * width_m**2))

    spurs_m = 14 * np.sin(east_m / 95 + north_m / 260) * np.sin(north_m / 120)
    return 2300 + north_m / 10 + 320 * peak(700, 1500, 330) + 260 * peak(1750, 1450, 300) + spurs_m


if __name__ == "__main__":
    path = Path(__file__).with_name("eagle_gap.tif")
    place = rasterio.Affine(PIXEL_M, 0, WEST_M, 0, -PIXEL_M, NORTH_M)
    with rasterio.open(
        path,
        "w",
        "GTiff",
        PIXELS,
        PIXELS,
        1,
        "EPSG:32613",
        place,
        "int16",
        compress="deflate",
        predictor=2,
    ) as file:
        file.write(heights_m().round().astype("int16"), 1)
