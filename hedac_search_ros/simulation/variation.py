"""A scenario with another controller, or other starts."""

import math
from dataclasses import replace

import numpy as np
import shapely

from hedac_search_ros.errors import InputError
from hedac_search_ros.scenario.model import Scenario
from hedac_search_ros.search.controllers import controller_class
from hedac_search_ros.search.controllers.protocol import ControllerChoice
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.randomness import Stream, generator
from hedac_search_ros.search.safety.escape import Escape
from hedac_search_ros.search.safety.operating_space import has_room_over_its_pad

_DRAWS = 4096
_PADS_TRIED = 64


def varied(
    scenario: Scenario, *, seed: int = 0, controller: str | None = None, random_starts: bool = False
) -> Scenario:
    """The scenario's own settings apply only to its own controller; another gets its defaults."""
    if controller is not None and controller != scenario.controller.name:
        controller_class(controller)
        scenario = replace(scenario, controller=ControllerChoice(controller))
    if random_starts:
        vehicles = _scattered(scenario.problem, generator(seed, Stream.STARTS))
        scenario = replace(scenario, problem=replace(scenario.problem, vehicles=vehicles))
    return scenario


def _scattered(problem: SearchProblem, rng: np.random.Generator) -> tuple[Vehicle, ...]:
    """Uniform over the area, wherever a vehicle has room to turn, with any heading."""
    airspace = problem.airspace
    vehicles = []
    for vehicle in problem.vehicles:
        clear = (airspace.area - airspace.no_fly).buffer(-Escape.of(problem, vehicle).starting_m)
        bounds_m = np.nan_to_num(clear.bounds)
        points_m = rng.uniform(bounds_m[:2], bounds_m[2:], (_DRAWS, 2))
        shapely.prepare(clear)
        fitting_m = points_m[shapely.contains_xy(clear, *points_m.T)]
        if not len(fitting_m):
            raise InputError(
                f"no random start leaves {vehicle.name!r} room to turn; "
                "use the scenario's own starts, or a smaller turn_radius"
            )
        turned = replace(vehicle, heading_rad=rng.uniform(-math.pi, math.pi))
        vehicles.append(_on_open_ground(problem, turned, fitting_m[:_PADS_TRIED].tolist()))
    return tuple(vehicles)


def _on_open_ground(problem: SearchProblem, vehicle: Vehicle, pads_m: list[list[float]]) -> Vehicle:
    """At the first pad from which the terrain lets it take off."""
    for x_m, y_m in pads_m:
        moved = replace(vehicle, start_m=(x_m, y_m))
        if has_room_over_its_pad(replace(problem, vehicles=(moved,)), 0):
            return moved
    raise InputError(
        f"the ground is too steep for {vehicle.name!r} at {len(pads_m)} random starts; "
        "use the scenario's own starts"
    )
