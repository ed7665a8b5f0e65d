"""Each type of prior, against an answer worked out another way."""

import math
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest
import rasterio
from pyproj import Transformer
from scenario_files import ON_EARTH, load, lon_lat, refusal
from scipy.special import erf
from scipy.stats import norm

from hedac_search_ros.search.belief.priors.lost_person import FOUND_WITHIN, LostPersonPrior
from hedac_search_ros.search.belief.priors.raster import RasterPrior
from hedac_search_ros.search.world.grid import Grid

X_M, Y_M = np.meshgrid(np.arange(2.5, 400, 5), np.arange(2.5, 300, 5))
WEST = [[0, 0], [100, 0], [100, 300], [0, 300]]
NORTH = [[0, 200], [400, 200], [400, 300], [0, 300]]


def prior(folder, *layers, **changes):
    return load(folder, prior=list(layers) or None, **changes).problem.prior


def test_the_default_is_even_over_the_area_and_its_no_fly_zones(tmp_path):
    area = {"polygon": [[0, 0], [400, 0], [0, 300]], "cell": 5, "no_fly": [{"polygon": NORTH}]}
    probability = prior(tmp_path, area=area)
    inside = X_M / 400 + Y_M / 300 <= 1
    assert probability == pytest.approx(inside / inside.sum())


def test_a_gaussian_is_cut_to_the_area_and_says_by_how_much(tmp_path):
    scenario = load(tmp_path, prior=[{"type": "gaussian", "center": [50, 150], "sigma": [50, 30]}])
    expected = np.outer(
        np.diff(norm.cdf(np.arange(0, 301, 5), 150, 30)),
        np.diff(norm.cdf(np.arange(0, 401, 5), 50, 50)),
    )
    assert scenario.problem.prior == pytest.approx(expected / expected.sum())
    assert scenario.prior_outside_area == pytest.approx(norm.cdf(-1), abs=1e-4)


@pytest.mark.parametrize(
    "layer",
    [
        {"type": "gaussian", "center": [101, 51], "sigma": 0.05},
        {"type": "circles", "add": [[101, 51, 0.5]]},
        {"type": "roads", "lines": [[[100.5, 51], [101, 51]]], "sigma": 0.05},
    ],
)
def test_a_layer_smaller_than_a_cell_falls_in_its_cell(tmp_path, layer):
    assert prior(tmp_path, layer)[10, 20] == pytest.approx(1)


def test_circles_are_a_union_less_a_union(tmp_path):
    layer = {
        "type": "circles",
        "add": [[150, 150, 99], [250, 150, 99]],
        "subtract": [[90, 150, 41]],
    }
    inside = (np.hypot(X_M - 150, Y_M - 150) < 99) | (np.hypot(X_M - 250, Y_M - 150) < 99)
    inside &= np.hypot(X_M - 90, Y_M - 150) > 41
    assert prior(tmp_path, layer) == pytest.approx(inside / inside.sum())


def test_roads_are_the_line_integral_of_a_gaussian(tmp_path):
    roads = [[[-500, 20], [150, 100], [300, 260]], [[150, 100], [380, 40]]]
    expected = np.zeros_like(X_M)
    for road in roads:
        for start, end in pairwise(road):
            step = complex(*end) - complex(*start)
            local = (X_M + 1j * Y_M - complex(*start)) / (step / abs(step)) / (30 * math.sqrt(2))
            length = abs(step) / (30 * math.sqrt(2))
            expected += np.exp(-(local.imag**2)) * (erf(local.real) - erf(local.real - length))
    expected /= expected.sum()
    found = prior(tmp_path, {"type": "roads", "lines": roads, "sigma": 30})
    assert found == pytest.approx(expected, abs=0.003 * expected.max())


def test_layers_are_scaled_within_the_area_and_then_mixed(tmp_path):
    half_outside = {"type": "circles", "add": [[0, 150, 50]], "weight": 3}
    inside = {"type": "circles", "add": [[300, 150, 10]]}
    switched_off = {"type": "gaussian", "center": [9999, 0], "sigma": 1, "weight": 0}
    assert prior(tmp_path, half_outside, inside, switched_off)[X_M < 99].sum() == pytest.approx(
        0.75
    )


def test_regions_hold_their_probabilities_on_any_scale(tmp_path):
    regions = [
        {"name": "west", "polygon": WEST, "probability": 60},
        {"polygon": NORTH, "probability": 20},
    ]
    west, north = load(tmp_path, prior=[{"type": "regions", "regions": regions}]).regions
    assert (west.name, west.probability) == ("west", pytest.approx(0.75 + 0.25 / 4))
    assert (north.name, north.probability) == ("region 2", pytest.approx(0.25 + 0.75 / 3))


@pytest.mark.parametrize(
    "distances_m",
    [(200, 400, 800, 1900), (30, 300, 700, 1500), (500, 550, 600, 2000), (100, 900, 1000, 1100)],
)
def test_a_lost_person_is_within_each_distance_as_often_as_the_table_says(distances_m):
    grid = Grid(500, 500, 10.0)
    probability = LostPersonPrior((2501, 2497), distances_m).probability(grid)
    from_centre_m = np.hypot(grid.x_m - 2501, grid.y_m[:, None] - 2497)
    shares = [probability[from_centre_m <= radius_m].sum() for radius_m in distances_m]
    assert shares == pytest.approx(FOUND_WITHIN, abs=0.006)
    assert probability.min() >= 0


@pytest.mark.parametrize("seed", range(12))
def test_a_lost_person_is_never_likelier_farther_away(seed):
    """Each ring of these tables is larger than the one before, and holds no more."""
    rng = np.random.default_rng(seed)
    distances_m = 100 * np.sqrt(np.cumsum(np.cumprod([1, *rng.uniform(1.05, 3, 3) ** 2])))
    grid = Grid(1, 4000, 1.0)
    ray = LostPersonPrior((0, 0.5), tuple(distances_m)).probability(grid)[0]
    assert (np.diff(ray) <= 1e-6 * ray[1:]).all()
    within = np.cumsum(2 * np.pi * grid.x_m * ray)
    assert np.interp(distances_m, grid.x_m + 0.5, within) == pytest.approx(FOUND_WITHIN, abs=0.003)


@pytest.mark.parametrize("seed", range(6))
def test_a_raster_is_shared_by_overlap(seed):
    rng = np.random.default_rng(seed)
    rows, columns = rng.integers(1, 30, 2)
    values = rng.random((rows, columns))
    grid = Grid(300, 7, 1.0)
    shared = np.repeat(np.repeat(values, 300, axis=0), 7, axis=1)
    expected = shared.reshape(300, rows, 7, columns).sum(axis=(1, 3))
    found = RasterPrior(values, (0, 0, 7, 300)).probability(grid)
    assert found == pytest.approx(expected / expected.sum())


@pytest.mark.parametrize("dtype", ["<f8", ">f4", "f2", "u1", "bool"])
def test_a_npy_file_spans_the_area_with_row_0_south(tmp_path, dtype):
    (tmp_path / "maps").mkdir()
    np.save(tmp_path / "maps/p.npy", np.asfortranarray([[0, 1], [0, 0]], dtype))
    south_east = (X_M > 200) & (Y_M < 150)
    found = prior(tmp_path, {"type": "raster", "file": "maps\\p.npy"})
    assert found == pytest.approx(south_east / south_east.sum())


@pytest.mark.parametrize(
    ("values", "said"),
    [
        ([[1, np.nan]], "row 0, column 1 is nan"),
        ([[1], [np.inf]], "row 1, column 0 is inf"),
        ([[1, -9999]], "is -9999"),
        ([[0, 0]], "every value is 0"),
        ([1, 2], "2-D"),
        ([[1j]], "2-D table of numbers"),
        ([[{}]], "not a whole .npy file of numbers"),
    ],
)
def test_a_bad_npy_file_is_refused(tmp_path, values, said):
    np.save(tmp_path / "p.npy", np.array(values))
    assert said in refusal(tmp_path, prior=[{"type": "raster", "file": "p.npy"}])


@pytest.mark.parametrize("kept", [0, 5, 60, 200])
def test_a_truncated_npy_file_is_refused(tmp_path, kept):
    path = tmp_path / "p.npy"
    np.save(path, np.ones((20, 20)))
    path.write_bytes(path.read_bytes()[:kept])
    assert "not a whole" in refusal(tmp_path, prior=[{"type": "raster", "file": "p.npy"}])


def test_a_geotiff_lands_where_its_own_projection_says(tmp_path):
    utm = Transformer.from_crs(4326, 32632, always_xy=True)
    east_m, north_m = utm.transform(*lon_lat(250, 100))
    place = rasterio.Affine(20, 0, east_m - 30, 0, -20, north_m + 30)
    with rasterio.open(
        tmp_path / "p.tif", "w", "GTiff", 3, 3, 1, "EPSG:32632", place, "float32"
    ) as file:
        file.write(np.ones((1, 3, 3), "float32"))
    layer = {"type": "raster", "file": "p.tif"}
    found = prior(tmp_path, layer, area=ON_EARTH)
    assert ((found * X_M).sum(), (found * Y_M).sum()) == pytest.approx((250, 100), abs=0.5)
    assert "add area.origin" in refusal(tmp_path, prior=[layer])


@pytest.mark.parametrize(
    ("layer", "said"),
    [
        ({"type": "gaussian", "center": [5000, 0], "sigma": 10}, "prior[0]: none of this layer"),
        ({"type": "uniform", "weight": 0}, "every weight is 0"),
        ({"type": "circles", "add": [[1, 1, -5]]}, "add[0]: the radius"),
        ({"type": "circles", "add": [[1, 1, 5]], "subtract": [[1, 1, 9]]}, "leaves nothing"),
        ({"type": "roads", "lines": [[[1, 1], [1, 1]]], "sigma": 5}, "no length"),
        ({"type": "lost_person", "center": [1, 1], "distances": [9, 8, 20, 30]}, "larger than"),
        ({"type": "lost_person", "center": [1, 1], "distances": [1.1, 3, 5, 18]}, "km or miles"),
        ({"type": "raster", "file": "absent.npy"}, "absent.npy cannot be read"),
    ],
)
def test_a_layer_that_cannot_be_meant_is_refused(tmp_path, layer, said):
    assert said in refusal(tmp_path, prior=[layer])


def test_mixing_every_type_holds_little_more_than_two_fields(tmp_path):
    np.save(tmp_path / "p.npy", np.ones((50, 50)))
    layers = [
        {"type": "uniform"},
        {"type": "gaussian", "center": [9000, 9000], "sigma": 3000},
        {"type": "roads", "lines": [[[0, 0], [20_000, 20_000]]], "sigma": 200},
        {"type": "raster", "file": "p.npy"},
        {"type": "lost_person", "center": [9000, 9000], "distances": [500, 1000, 2000, 4000]},
    ]
    tracemalloc.start()
    try:
        field = prior(tmp_path, *layers, area={"size": [20_000, 20_000], "cell": 10})
        assert tracemalloc.get_traced_memory()[1] < 2.6 * field.nbytes
    finally:
        tracemalloc.stop()
