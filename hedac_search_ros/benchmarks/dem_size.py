"""What a DEM's size costs a scenario's loading, on invented ground. It prints Markdown."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import click
import numpy as np
import rasterio

from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.scenario import load_scenario

_SCENARIO = """
version: 1
area: {size: [2000, 2000], cell: 10, origin: {lat: 46.5, lon: 8}}
terrain: {file: dem.tif}
vehicle_types: {drone: {speed: 10, sensor: {type: camera, fov_deg: 70, pod: 0.7}}}
vehicles: [{start: [100, 100]}]
"""
# The pixel in metres, and the pixels along a side. Each has ten times the one before.
_SIZES = [(30, 360), (30, 1140), (30, 3600), (1, 3000), (1, 9500)]
_BLOCK, _REPEATS = 256, 3


def _write_dem(path: Path, pixel_m: float, count: int) -> None:
    crs, half_m = Georeference(46.5, 8).crs, count * pixel_m / 2
    place = rasterio.Affine(pixel_m, 0, 1000 - half_m, 0, -pixel_m, 1000 + half_m)
    waves = np.sin(np.arange(count, dtype=np.float32) * pixel_m / 400)
    layout = {"tiled": True, "compress": "deflate", "zlevel": 1}
    with rasterio.open(
        path, "w", "GTiff", count, count, 1, crs, place, "float32", **layout
    ) as file:
        for top in range(0, count, _BLOCK):
            rows = 1500 + 150 * waves[top : top + _BLOCK, None] * waves
            file.write(rows, 1, window=((top, top + len(rows)), (0, count)))


def _load_s(path: Path) -> float:
    start_s = time.process_time()
    load_scenario(path)
    return time.process_time() - start_s


@click.command(help=__doc__)
def main() -> None:
    click.echo("| Pixel | Pixels | File | CPU time | Arrays at most |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        scenario, dem = Path(folder, "search.yaml"), Path(folder, "dem.tif")
        scenario.write_text(_SCENARIO, "utf-8")
        for pixel_m, count in _SIZES:
            _write_dem(dem, pixel_m, count)
            best_s = min(_load_s(scenario) for _ in range(_REPEATS))
            tracemalloc.start()
            load_scenario(scenario)
            _, peak_bytes = tracemalloc.get_traced_memory()
            tracemalloc.stop()
            click.echo(
                f"| {pixel_m} m | {count**2:,} | {dem.stat().st_size / 1e6:.1f} MB "
                f"| {best_s:.2f} s | {peak_bytes / 1e6:.0f} MB |"
            )


if __name__ == "__main__":
    main()
