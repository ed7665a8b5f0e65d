"""Detection over terrain and cover, against the law in closed form and against ray casting."""

import math
from dataclasses import replace
from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest
from ray_casting import bilinear, camera_coverage, in_sight
from scipy import ndimage

from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.sensing.camera import CameraSensor
from hedac_search_ros.search.sensing.detection import DetectionModel
from hedac_search_ros.search.sensing.looks import Leg, Pose
from hedac_search_ros.search.sensing.sensors import DiscSensor, GaussianSensor, TableSensor
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.search.world.lattice import Lattice
from hedac_search_ros.search.world.terrain import Terrain

C0 = -math.log(1 - 0.7)
NODES_M = np.arange(-300.0, 901, 5)


def camera(fov_deg=(70, 50), tilt_deg=0):
    return CameraSensor(*map(math.radians, (*fov_deg, tilt_deg)), 70.0, 10.0, 0.7)


SENSORS = {
    "camera": camera(),
    "tilted": camera(tilt_deg=35),
    "narrow": camera((8, 6), 20),
    "gaussian": GaussianSensor(500, 16, 25, forward_m=20, left_m=30),
    "disc": DiscSensor(63, 0.1),
    "table": TableSensor(np.random.default_rng(0).random((5, 3)), 18.0, forward_m=10),
}
each_sensor = pytest.mark.parametrize("sensor", SENSORS.values(), ids=SENSORS)


def lattice(of_x_and_y):
    return Lattice(of_x_and_y(*np.meshgrid(NODES_M, NODES_M)).astype(float), -300, -300, 5.0)


def hills(seed, slope=0.8):
    noise = np.random.default_rng(seed).normal(size=(len(NODES_M),) * 2)
    heights = ndimage.gaussian_filter(noise, 7)
    return lattice(lambda x, y: 900 + heights * slope * 5 / np.hypot(*np.gradient(heights)).mean())


LEVEL = lattice(lambda x, y: 0 * x + 900)
WALL = lattice(lambda x, y: 900 + 65 * (y == 320))


def flown(sensor, track, ground=None, cover=None, speed_mps=10.0, cell_m=10):
    """The map's coverage after a track of (x, y, z)."""
    grid = Grid.covering(600, 600, cell_m)
    searched = ProbabilityMap(grid, np.ones(grid.shape))
    landscape = SimpleNamespace(terrain=ground and Terrain.sampled(ground), cover=cover)
    model = DetectionModel(landscape, cell_m)
    vehicle = Vehicle("a", 10.0, 0.0, sensor, (0, 0), altitude_m=70.0)
    for (x0, y0, z0), (x1, y1, z1) in pairwise(track):
        heading_rad, time_s = math.atan2(y1 - y0, x1 - x0), math.hypot(x1 - x0, y1 - y0) / speed_mps
        ends = Pose(0, x0, y0, heading_rad, z0), Pose(time_s or 60, x1, y1, heading_rad, z1)
        searched.observe(model.looks(vehicle, Leg(*ends, curved=False)))
    return searched.coverage


def pass_at(z_m, stride_m=10):
    return [(x_m, 300, z_m) for x_m in np.arange(-400, 1001, stride_m)]


def centres():
    return (each.ravel() for each in np.meshgrid(*[np.arange(5.0, 600, 10)] * 2))


@each_sensor
@pytest.mark.parametrize("z_m", [970, math.nan])
def test_level_terrain_is_level_ground(sensor, z_m):
    assert flown(sensor, pass_at(z_m), LEVEL) == pytest.approx(
        flown(sensor, pass_at(0)), rel=1e-3, abs=1e-3
    )


@pytest.mark.parametrize("stride_m", [3, 10, 1400])
def test_a_pass_along_a_slope_adds_what_the_law_says_at_each_depth(stride_m):
    slope = lattice(lambda x, y: 900 + 0.6 * (y - 300))
    left_m = np.arange(5.0, 600, 10) - 300
    depth_m = 80 - 0.6 * left_m
    in_view = np.abs(left_m) < depth_m * math.tan(math.radians(35))
    law = in_view * C0 * np.minimum(1, 70 / np.abs(depth_m))
    assert flown(camera(), pass_at(980, stride_m), slope)[:, 30] == pytest.approx(law, abs=1e-4)


@each_sensor
def test_a_slowed_vehicle_finds_no_more_and_a_hovering_one_nothing(sensor):
    ground, track = hills(1, 0.3), pass_at(1020)
    cruising = flown(sensor, track, ground)
    assert cruising.any()
    assert flown(sensor, track, ground, speed_mps=2) == pytest.approx(cruising, abs=1e-6)
    assert flown(sensor, track, ground, speed_mps=20) == pytest.approx(cruising / 2, abs=1e-6)
    assert not flown(sensor, [(300, 300, 1000), (300, 300, 1020)], ground).any()


@pytest.mark.parametrize("name", ["camera", "tilted", "gaussian", "disc"])
def test_a_wall_hides_what_is_behind_it(name):
    behind = np.arange(5.0, 600, 10) > 320
    bare, walled = (flown(SENSORS[name], pass_at(970), ground) for ground in (LEVEL, WALL))
    assert bare[behind].any()
    assert not walled[behind].any()
    assert walled[:31] == pytest.approx(bare[:31], abs=1e-6)


@each_sensor
def test_nothing_is_seen_from_under_the_ground(sensor):
    assert not flown(sensor, pass_at(890), LEVEL).any()


@pytest.mark.parametrize("ground", [None, LEVEL], ids=["level", "terrain"])
@pytest.mark.parametrize("name", ["camera", "gaussian", "disc"])
def test_cover_scales_coverage(name, ground):
    cover = lattice(lambda x, y: np.clip(x / 600, 0, 1))
    bare, covered = (flown(SENSORS[name], pass_at(970), ground, each) for each in (None, cover))
    assert covered == pytest.approx(bare * np.arange(5, 600, 10) / 600, abs=1e-5)


@pytest.mark.parametrize("factor", [1.0, 0.3])
@pytest.mark.parametrize("height_m", [45, 110])
def test_a_swath_narrower_than_a_cell_keeps_its_sweep_width(height_m, factor):
    cover = lattice(lambda x, y: 0 * x + factor)
    coverage = flown(camera((8, 6)), pass_at(900 + height_m), LEVEL, cover, cell_m=20)
    swath_m = 2 * height_m * math.tan(math.radians(4))
    chance = 1 - math.exp(-C0 * min(1, 70 / height_m) * factor)
    assert -np.expm1(-coverage[:, 15]).sum() * 20 == pytest.approx(swath_m * chance, rel=0.025)


def test_a_narrow_tilted_camera_points_at_the_real_ground():
    downhill = lattice(lambda x, y: 900 - 0.5 * (x - 200))
    coverage = flown(camera((4, 4), 45), [(199, 300, 970), (201, 300, 970)], downhill)
    x_m, _ = centres()
    assert np.average(x_m, weights=coverage.ravel()) == pytest.approx(200 + 140, abs=3)


@pytest.mark.parametrize(
    ("seed", "fov_deg", "tilt_deg"), [(0, (70, 50), 0), (1, (120, 90), 0), (2, (60, 40), 45)]
)
def test_coverage_in_steep_hills_agrees_with_ray_casting(seed, fov_deg, tilt_deg):
    ground, rng = hills(seed), np.random.default_rng(seed)
    height = bilinear(ground)
    path = 100 + 150j + np.cumsum(10 * np.exp(1j * (0.7 + np.cumsum(rng.normal(0, 0.15, 40)))))
    z_m = ndimage.gaussian_filter1d(height(path.real, path.imag), 3) + 70
    track = np.column_stack([path.real, path.imag, z_m])
    expected = camera_coverage(height, track, *centres(), fov_deg, 0.7, 70, tilt_deg)
    coverage = flown(camera(fov_deg, tilt_deg), track.tolist(), ground).ravel()
    assert coverage.sum() == pytest.approx(expected.sum(), rel=0.01)
    assert np.abs(coverage - expected).sum() < 0.04 * expected.sum()


@pytest.mark.parametrize("seed", range(4))
def test_a_disc_is_hidden_where_ray_casting_says(seed):
    ground, (x_m, y_m) = hills(seed), centres()
    height = bilinear(ground)
    eye = 300, 300, float(height(300, 300)) + 35
    track = [(299.9, 300, eye[2]), (300.1, 300, eye[2])]
    seen = flown(replace(SENSORS["disc"], radius_m=250), track, ground).ravel() > 0
    near = np.hypot(x_m - 300, y_m - 300) < 249
    clear = in_sight(height, eye, x_m[near], y_m[near], samples=250)
    assert 0.05 < clear.mean() < 0.8
    assert (seen[near] != clear).mean() < 0.01
