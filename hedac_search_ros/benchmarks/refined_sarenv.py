"""SAREnv's medium benchmark: five drones, 100 km in all, and a camera that sees a 33 m disc.

SAREnv is by Grøntved et al. (github.com/namurproject/SAREnv, MIT), on data © OpenStreetMap
contributors. Its maps are not shipped: docs/refined.md says what each `site-N.npy` must hold.
"""

import math
from pathlib import Path

import numpy as np
import shapely

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.belief.priors.raster import RasterPrior
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.sensors import DiscSensor
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.grid import Grid

BEST_PUBLISHED = {1: 0.2001, 2: 0.1566, 6: 0.1674, 10: 0.1507, 14: 0.2201}
"""By site, from its results/comparative_metrics_results_n5_budget100000.csv at 9316c97."""

_SIDE_M, _SIGHT_M = 3600.0, 33.137
_DRONES, _SPEED_MPS, _DURATION_S = 5, 10.0, 2000.0
_SCORING_CELL_M = 3.0  # on coarse cells, tracks that line up with the grid would score too well


def site_path(folder: Path, site: int) -> Path:
    return folder / f"site-{site}.npy"


def site_scenario(heat_map: FloatArray) -> Scenario:
    grid, middle_m = Grid.covering(_SIDE_M, _SIDE_M, 10.0), (_SIDE_M / 2, _SIDE_M / 2)
    sensor = DiscSensor(_SIGHT_M, 10.0)
    drones = tuple(
        Vehicle(f"uav{index + 1}", _SPEED_MPS, 0.0, sensor, middle_m, math.tau * index / _DRONES)
        for index in range(_DRONES)
    )
    airspace = Airspace(shapely.box(0, 0, _SIDE_M, _SIDE_M))
    prior = RasterPrior(heat_map, (0, 0, _SIDE_M, _SIDE_M)).probability(grid)
    return Scenario("sarenv", SearchProblem(grid, airspace, prior, drones, 1.0, _DURATION_S))


def score(heat_map: FloatArray, position_m: FloatArray) -> float:
    """The map's mass within sight of any track. It owes nothing to the search's own map."""
    tracks = shapely.linestrings(position_m.swapaxes(0, 1))
    seen = shapely.union_all(shapely.buffer(tracks, _SIGHT_M))
    shapely.prepare(seen)
    split = round(_SIDE_M / len(heat_map) / _SCORING_CELL_M)
    masses = np.kron(heat_map, np.full((split, split), split**-2.0))
    centres_m = (np.arange(len(masses)) + 0.5) * _SIDE_M / len(masses)
    return float(masses[shapely.contains_xy(seen, centres_m, centres_m[:, None])].sum())


def ceiling(heat_map: FloatArray) -> float:
    """The mass of the best cells that the drones could see, if travel were free."""
    seen_m2 = _DRONES * _SPEED_MPS * _DURATION_S * 2 * _SIGHT_M + math.pi * _SIGHT_M**2
    best_first = np.append(0, np.sort(heat_map, axis=None)[::-1].cumsum(dtype=float))
    return float(np.interp(seen_m2, np.linspace(0, _SIDE_M**2, len(best_first)), best_first))
