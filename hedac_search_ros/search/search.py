"""The one object that both the offline loop and the coordinator call."""

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.belief.probability_map import ProbabilityMap
from hedac_search_ros.search.controllers import controller_class
from hedac_search_ros.search.controllers.protocol import ControllerChoice, ControllerContext
from hedac_search_ros.search.fleet.legs import LegTracker
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.randomness import Stream, generator
from hedac_search_ros.search.safety.guard import Guard
from hedac_search_ros.search.sensing.sweep_width import resolved_on_grid


class Search:
    """Keeps the map from reported poses, and answers with safe headings.

    To resume, give a problem whose `searched` is an earlier `map.coverage`.
    """

    def __init__(
        self, problem: SearchProblem, choice: ControllerChoice, seed: int = 0, live: bool = False
    ) -> None:
        self.problem = problem
        self.map = ProbabilityMap(problem.grid, problem.prior, problem.searched)
        self.guard = Guard(problem)
        rng = generator(seed, Stream.CONTROLLER)
        context = ControllerContext(problem, self.map, choice.settings, rng, live)
        self.controller = controller_class(choice.name)(context)
        self._legs = LegTracker(problem.vehicles)
        self._sensors = [
            resolved_on_grid(vehicle.sensor, vehicle.speed_mps, problem.grid.cell_m)
            for vehicle in problem.vehicles
        ]

    def observe(self, fleet: FleetState) -> None:
        """Credit the path that each sensing vehicle flew since its previous pose."""
        for index, leg in self._legs.legs_to(fleet):
            self.map.sense(self._sensors[index], leg)

    def steer(self, fleet: FleetState) -> FloatArray:
        """The heading that each searching or homing vehicle should have one step from now."""
        wanted_rad = np.asarray(self.controller.headings(fleet), dtype=float)
        if wanted_rad.shape != fleet.heading_rad.shape:
            raise ValueError(
                f"{type(self.controller).__name__} gave headings of shape {wanted_rad.shape} "
                f"for {len(fleet.heading_rad)} vehicles"
            )
        wanted_rad = np.where(np.isfinite(wanted_rad), wanted_rad, fleet.heading_rad)
        return self.guard.safe_headings(fleet, wanted_rad)

    def close(self) -> None:
        """End whatever the controller runs in the background."""
        if hasattr(self.controller, "close"):
            self.controller.close()
