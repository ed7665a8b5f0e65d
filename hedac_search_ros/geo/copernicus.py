"""Which tiles of the free Copernicus GLO-30 DEM cover a place, and where they are published."""

import math

from shapely.geometry.base import BaseGeometry

_BUCKET = "https://copernicus-dem-30m.s3.amazonaws.com"


def copernicus_urls(on_earth: BaseGeometry) -> list[str]:
    """A tile spans a degree each way, and is named for its south-west corner."""
    west_deg, south_deg, east_deg, north_deg = map(math.floor, on_earth.bounds)
    names = (
        f"Copernicus_DSM_COG_10_{'NS'[lat < 0]}{abs(lat):02d}_00_"
        f"{'EW'[lon < 0]}{abs(lon):03d}_00_DEM"
        for lat in range(south_deg, north_deg + 1)
        for lon in ((each + 180) % 360 - 180 for each in range(west_deg, east_deg + 1))
    )
    return [f"{_BUCKET}/{name}/{name}.tif" for name in names]
