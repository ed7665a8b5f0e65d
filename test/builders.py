"""Small problems for tests, built without a scenario file."""

import numpy as np
import shapely

from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.sensors import GaussianSensor
from hedac_search_ros.search.world.airspace import Airspace
from hedac_search_ros.search.world.grid import Grid


def make_vehicle(name="uav", start_m=(200.0, 200.0), **changes):
    defaults = {
        "speed_mps": 10.0,
        "turn_radius_m": 15.0,
        "sensor": GaussianSensor(600.0, 12.0, 12.0),
    }
    return Vehicle(name=name, start_m=start_m, **(defaults | changes))


def gaussian_density(x_m, y_m, sigma_m):
    return lambda x, y: np.exp(-((x - x_m) ** 2 + (y - y_m) ** 2) / (2 * sigma_m**2))


def make_problem(
    vehicles=None, *, size_m=(400, 400), cell_m=5.0, area=None, no_fly=None, density=None, **changes
):
    """`density(x_m, y_m)` is the prior up to a factor; uniform if left out."""
    area = shapely.box(0, 0, *size_m) if area is None else area
    grid = Grid.covering(*area.bounds[2:], cell_m)
    prior = grid.mask(area) * (density(grid.x_m, grid.y_m[:, None]) if density else 1.0)
    airspace = Airspace(area) if no_fly is None else Airspace(area, no_fly)
    timing = {"step_s": 0.5, "duration_s": 100.0} | changes
    return SearchProblem(
        grid, airspace, prior / prior.sum(), tuple(vehicles or [make_vehicle()]), **timing
    )


def make_scenario(problem=None, controller="hedac", settings=None, **changes):
    choice = ControllerChoice(controller, settings or {})
    return Scenario(name="test", problem=problem or make_problem(), controller=choice, **changes)
