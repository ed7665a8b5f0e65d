"""GeoTIFFs in any CRS, and the resampling that conserves their probability."""

import numpy as np
import pyproj
import pytest
import rasterio
import shapely
from rasterio import Affine

from hedac_search_ros.errors import InputError
from hedac_search_ros.geo import raster
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.geo.raster import geotiff_outline, read_geotiff
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.search.world.regridding import regrid_mesh

GRID = Grid(100, 100, 20.0)
ALPS = Georeference(46.5, 8.0, 1000, 1000)
IN_UTM = Affine(50, 0, 423_000, 0, -50, 5_150_200)


@pytest.fixture
def saved(tmp_path):
    def save(pixels, transform=IN_UTM, crs="EPSG:32632", **profile):
        pixels, path = np.array(pixels, ndmin=3), tmp_path / "poa.tif"
        count, height, width = pixels.shape
        shape = {"count": count, "height": height, "width": width, "dtype": pixels.dtype}
        with rasterio.open(
            path, "w", "GTiff", crs=crs, transform=transform, **shape, **profile
        ) as file:
            file.write(pixels)
        return path

    return save


@pytest.mark.parametrize("seed", range(8))
def test_each_cell_gets_the_pixels_by_the_area_that_it_shares(seed):
    rng = np.random.default_rng(seed)
    pixels = rng.random((5, 6)) * (rng.random((5, 6)) < 0.7)
    turn = rng.uniform(0.3, 3) * np.exp(1j * rng.uniform(0, 2 * np.pi))
    mesh = 3 + 2.5j + turn * (np.arange(-3, 4) + rng.choice([1j, -1j]) * np.arange(-2, 3)[:, None])
    corners = np.stack([mesh[:-1, :-1], mesh[:-1, 1:], mesh[1:, 1:], mesh[1:, :-1]], axis=-1)
    cells = shapely.polygons(np.stack([corners.real, corners.imag], axis=-1))
    row, column = np.indices(pixels.shape).reshape(2, -1)
    squares = shapely.box(column, row, column + 1, row + 1)
    wanted = shapely.area(shapely.intersection(cells[..., None], squares)) @ pixels.ravel()
    assert regrid_mesh(pixels, mesh.real, mesh.imag) == pytest.approx(wanted, abs=1e-9)


@pytest.mark.parametrize(
    ("place", "epsg", "pixel", "turn_deg"),
    [
        ((46.5, 8.0), 32632, 60, 0),
        ((46.5, 8.0), 2056, 7, 33),
        ((46.5, 8.0), 3857, 100, 0),
        ((40.7, -74.0), 2263, 200, -100),
        ((78.9, 11.9), 3413, 60, 0),
        ((-41.3, 174.8), 2193, 60, 0),
        ((-16.8, 179.999), 4326, 0.0006, 0),
        ((-16.8, -179.999), 4326, 0.0006, 10),
    ],
    ids=["UTM", "Swiss", "Mercator", "feet", "polar", "northing first", "180 E", "180 W"],
)
def test_probability_is_conserved_and_lands_in_its_place(saved, place, epsg, pixel, turn_deg):
    frame, to_crs = Georeference(*place, 1000, 1000), pyproj.Transformer.from_crs(4326, epsg, True)
    along = pixel * np.exp(1j * np.radians(turn_deg))
    down = -1j * along
    corner = complex(*to_crs.transform(*place[::-1])) - 8 * along - 6 * down
    transform = Affine(along.real, down.real, corner.real, along.imag, down.imag, corner.imag)
    pixels = np.random.default_rng(0).random((12, 16)) ** 4 * np.arange(16)
    cells = read_geotiff(saved(pixels, transform, f"EPSG:{epsg}"), GRID, frame)
    assert cells.sum() == pytest.approx(pixels.sum(), rel=1e-9)

    row, column = np.indices(pixels.shape) + 0.5
    middles = corner + column * along + row * down
    lon_deg, lat_deg = to_crs.transform(middles.real, middles.imag, direction="INVERSE")
    wanted_m = [np.average(axis, weights=pixels) for axis in frame.to_map(lat_deg, lon_deg)]
    found_m = [np.average(axis, weights=cells) for axis in np.meshgrid(GRID.x_m, GRID.y_m)]
    assert found_m == pytest.approx(wanted_m, abs=1)


@pytest.mark.parametrize(
    ("missing", "dtype", "nodata"),
    [
        (-9999, "int16", -9999),
        (255, "uint8", 255),
        (-3.4e38, "float32", -3.4e38),
        (np.nan, "float32", None),
    ],
)
def test_nodata_counts_as_nothing(saved, missing, dtype, nodata):
    path = saved(np.array([[1, missing], [missing, 3]], dtype), nodata=nodata, compress="lzw")
    assert read_geotiff(path, GRID, ALPS).sum() == pytest.approx(4)


def test_what_lies_off_the_grid_is_left_out(saved):
    path = saved(np.ones((4, 4)), Affine(100, 0, -100, 0, -100, 200), ALPS.crs)
    assert read_geotiff(path, GRID, ALPS).sum() == pytest.approx(6)
    outline = ALPS.project(geotiff_outline(path))
    assert outline.bounds == pytest.approx((-100, -200, 300, 200), abs=0.01)


@pytest.mark.parametrize(
    ("said", "changes"),
    [
        ("no CRS", {"crs": None}),
        ("several bands", {"pixels": np.ones((3, 2, 2), "uint8")}),
        ("gdal_edit -a_nodata -9999", {"pixels": [[1.0, -9999.0]]}),
        ("holds inf", {"pixels": [[1.0, np.inf]]}),
        ("projected coordinates", {"crs": "EPSG:4326"}),
        ("look swapped", {"crs": "EPSG:4326", "transform": Affine(1e-3, 0, 46.5, 0, -1e-3, 8)}),
        ("m outside the area", {"transform": Affine(50, 0, 440_000, 0, -50, 5_150_200)}),
        ("km from the search", {"crs": "EPSG:32633"}),
    ],
)
def test_a_raster_that_cannot_be_used_says_why(saved, said, changes):
    with pytest.raises(InputError, match=said):
        read_geotiff(saved(**{"pixels": np.ones((2, 2))} | changes), GRID, ALPS)


def test_only_the_pixels_over_the_area_count_toward_the_limit(saved, monkeypatch):
    monkeypatch.setattr(raster, "MOST_PIXELS", 2500)
    tiled = {"tiled": True, "blockxsize": 16, "blockysize": 16}
    wide = saved(np.ones((200, 200)), Affine(50, 0, -4000, 0, -50, 6000), ALPS.crs, **tiled)
    assert read_geotiff(wide, GRID, ALPS).sum() == pytest.approx(1600)
    fine = saved(np.ones((200, 200)), Affine(5, 0, 0, 0, -5, 1000), ALPS.crs, **tiled)
    with pytest.raises(InputError, match="40,000 of its pixels"):
        read_geotiff(fine, GRID, ALPS)


def test_a_file_that_is_cut_short_or_is_no_tiff_is_refused(saved):
    path = saved(np.random.default_rng(0).random((12, 12)))
    data = path.read_bytes()
    for length in (6, 100, 300, len(data) // 2, len(data) - 40):
        path.write_bytes(data[:length])
        with pytest.raises(InputError, match="cut short"):
            read_geotiff(path, GRID, ALPS)
    path.write_text("<VRTDataset/>")
    with pytest.raises(InputError, match="not a TIFF"):
        read_geotiff(path, GRID, ALPS)
