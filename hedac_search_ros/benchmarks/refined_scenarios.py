"""Seeded random searches, on which `refined` is compared with HEDAC."""

import math

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.camera import CameraSensor
from hedac_search_ros.search.sensing.sensors import DiscSensor, GaussianSensor, Sensor
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.simulation.variation import varied

DEVELOPMENT_SEEDS = range(15)
HELD_OUT_SEEDS = range(58_220_900, 58_220_930)
"""Never look at these while tuning. If you have, choose others."""

_CELL_M, _STEP_S, _DURATION_S = 8.0, 0.5, 2400.0


def random_scenario(seed: int) -> Scenario:
    """Two to five vehicles of up to three kinds, over about a square kilometre."""
    rng = np.random.default_rng(seed)
    size_m = rng.uniform(900, 1500, 2)
    airspace = _airspace(rng, size_m)
    grid = Grid.covering(size_m[0], size_m[1], _CELL_M)
    open_ground = grid.mask(airspace.area - airspace.no_fly)
    layer = _PRIORS[seed % len(_PRIORS)]
    prior = open_ground * layer(rng, grid, airspace.area)

    kinds = [_vehicle(rng) for _ in range(rng.integers(1, 4))]
    vehicles = tuple(
        Vehicle(f"uav{index + 1}", *kinds[index % len(kinds)], start_m=(0.0, 0.0))
        for index in range(rng.integers(max(2, len(kinds)), 6))
    )
    problem = SearchProblem(grid, airspace, prior / prior.sum(), vehicles, _STEP_S, _DURATION_S)
    return varied(Scenario(layer.__name__.strip("_"), problem), seed=seed, random_starts=True)


def _airspace(rng: np.random.Generator, size_m: FloatArray) -> Airspace:
    """A third are star-shaped polygons, and a third have no-fly zones."""
    area = shapely.box(0, 0, *size_m)
    if rng.random() < 1 / 3:
        corners = rng.uniform(0.55, 1, 9) * np.exp(1j * math.tau * np.arange(9) / 9)
        area = shapely.Polygon((np.column_stack([corners.real, corners.imag]) + 1) / 2 * size_m)
    if rng.random() >= 1 / 3:
        return Airspace(area)
    disc_m, *wall_m = rng.uniform(0.25, 0.75, (3, 2)) * size_m
    disc = shapely.Point(disc_m).buffer(rng.uniform(50, 130), quad_segs=4)
    wall = shapely.LineString(wall_m).buffer(rng.uniform(5, 30), cap_style="flat")
    return Airspace(area, disc | wall)


def _vehicle(rng: np.random.Generator) -> tuple[float, float, Sensor]:
    """Speed, turn radius and sensor."""
    speed_mps = rng.uniform(10, 25)
    turn_radius_m = 0.0 if rng.random() < 0.2 else speed_mps * rng.uniform(1.2, 2.2)
    width_m, coverage = rng.uniform(40, 70), rng.uniform(1, 3)
    sigma_m, intensity_m2ps = width_m / 2.5, coverage * width_m * speed_mps
    aside_m = rng.choice([-1, 1]) * rng.uniform(0.5, 1.2) * width_m
    view_rad = 2 * math.atan(width_m / 2 / 60)
    sensors: list[Sensor] = [
        GaussianSensor(intensity_m2ps, sigma_m, sigma_m),
        GaussianSensor(intensity_m2ps, 0.7 * sigma_m, sigma_m, forward_m=0.5 * width_m),
        GaussianSensor(intensity_m2ps, sigma_m, sigma_m, left_m=aside_m),
        DiscSensor(width_m / 2, 2 * coverage * speed_mps / width_m),
        CameraSensor(view_rad, 0.75 * view_rad, 0.0, 60.0, speed_mps, -math.expm1(-coverage)),
    ]
    return speed_mps, turn_radius_m, sensors[rng.integers(len(sensors))]


def _distance_m(grid: Grid, shape: BaseGeometry) -> FloatArray:
    return shapely.distance(shape, shapely.points(*np.meshgrid(grid.x_m, grid.y_m)))


def _places(rng: np.random.Generator, area: BaseGeometry, count: int | np.integer) -> FloatArray:
    points_m = rng.uniform(area.bounds[:2], area.bounds[2:], (50 * count, 2))
    return points_m[shapely.contains_xy(area, *points_m.T)][:count]


def _hills(rng: np.random.Generator, grid: Grid, area: BaseGeometry) -> FloatArray:
    """One to three Gaussians."""
    return np.sum(
        [
            np.exp(-0.5 * (_distance_m(grid, place) / rng.uniform(70, 200)) ** 2)
            for place in shapely.points(_places(rng, area, rng.integers(1, 4)))
        ],
        axis=0,
    )


def _regions(rng: np.random.Generator, grid: Grid, area: BaseGeometry) -> FloatArray:
    """Two to five discs of unlike worth, with nothing between them."""
    return np.sum(
        [
            grid.mask(place.buffer(rng.uniform(70, 200))) * rng.uniform(0.2, 1)
            for place in shapely.points(_places(rng, area, rng.integers(2, 6)))
        ],
        axis=0,
    )


def _edge(rng: np.random.Generator, grid: Grid, area: BaseGeometry) -> FloatArray:
    """Densest along a stretch of the area's edge."""
    shares = (rng.random() + np.linspace(0, rng.uniform(0.2, 0.5), 30)) % 1
    shore = shapely.linestrings(
        shapely.get_coordinates(area.exterior.interpolate(shares, normalized=True))
    )
    return np.exp(-_distance_m(grid, shore) / rng.uniform(40, 120))


def _roads(rng: np.random.Generator, grid: Grid, area: BaseGeometry) -> FloatArray:
    roads = shapely.LineString(_places(rng, area, rng.integers(3, 7)))
    return np.exp(-0.5 * (_distance_m(grid, roads) / rng.uniform(25, 70)) ** 2)


def _mixture(rng: np.random.Generator, grid: Grid, area: BaseGeometry) -> FloatArray:
    """Regions and roads, over a faint even background."""
    layers = _regions(rng, grid, area), _roads(rng, grid, area), np.ones(grid.shape)
    weights = 0.5, 0.4, 0.1
    return np.sum([w * layer / layer.sum() for w, layer in zip(weights, layers, strict=True)], 0)


_PRIORS = (_hills, _regions, _edge, _roads, _mixture)
