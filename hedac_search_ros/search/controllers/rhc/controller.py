"""Receding horizon control: each vehicle flies the first leg of the best path a swarm finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.controllers.cruise_clocks import CruiseClocks
from hedac_search_ros.search.controllers.protocol import ControllerContext
from hedac_search_ros.search.controllers.relocation import Relocation
from hedac_search_ros.search.controllers.rhc.horizon import Claim, Horizon
from hedac_search_ros.search.controllers.rhc.swarm import maximise
from hedac_search_ros.search.controllers.settings import with_defaults
from hedac_search_ros.search.controllers.stalls import StallWatch
from hedac_search_ros.search.controllers.transit import leads_m
from hedac_search_ros.search.controllers.weighted_map import weighted_map
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.safety.operating_space import operating_spaces

_WORTH_A_TRIP = 3.5  # how many times richer than its best path a far place must be


@dataclass(frozen=True)
class _Plan:
    time_s: float
    until_s: float
    heading_rad: float
    turns: FloatArray
    claim: Claim


class Rhc:
    """Vehicles plan one at a time, each allowing for the others' plans."""

    SETTINGS: ClassVar[Mapping[str, Any]] = {
        "legs": {
            "description": "The horizon, in legs of about a swath's width or a quarter turn.",
            "type": "integer",
            "minimum": 1,
            "maximum": 32,
            "default": 8,
        },
        "particles": {
            "description": "The size of the swarm.",
            "type": "integer",
            "minimum": 4,
            "maximum": 1000,
            "default": 40,
        },
        "iterations": {
            "description": "How often the swarm moves for each plan.",
            "type": "integer",
            "minimum": 1,
            "maximum": 1000,
            "default": 10,
        },
    }

    def __init__(self, context: ControllerContext) -> None:
        self._problem = problem = context.problem
        self._map, self._rng, vehicles = weighted_map(context), context.rng, problem.vehicles
        settings = with_defaults(self.SETTINGS, context.settings)
        self._legs, self._particles, self._iterations = (
            int(settings[key]) for key in ("legs", "particles", "iterations")
        )
        kinds = [
            (each.speed_mps, each.turn_radius_m, each.sensor, space.airspace)
            for each, space in zip(vehicles, operating_spaces(problem), strict=True)
        ]
        horizons = {
            kind: Horizon(problem, each, self._legs, kind[-1])
            for kind, each in dict(zip(kinds, vehicles, strict=True)).items()
        }
        self._horizons = [horizons[kind] for kind in kinds]
        self._clocks = CruiseClocks(problem)
        self._relocation = Relocation(context)
        self._stalls = StallWatch(context)
        self._plans: dict[int, _Plan] = {}

    def headings(self, fleet: FleetState) -> FloatArray:
        for index in np.flatnonzero(~fleet.searching).tolist():
            self._plans.pop(index, None)
            self._relocation.cancel(index)
        headings_rad = fleet.heading_rad.copy()
        here_m, clocks_s = leads_m(self._problem, fleet), self._clocks.times_s(fleet)
        for index in np.flatnonzero(fleet.searching).tolist():
            headings_rad[index] = self._heading_rad(index, here_m[index], fleet, clocks_s[index])
        return self._stalls.headings(fleet, headings_rad)

    def _heading_rad(
        self, index: int, position_m: complex, fleet: FleetState, clock_s: float
    ) -> float:
        transit_rad = self._relocation.heading_rad(index, position_m, clock_s)
        if transit_rad is not None:
            self._plans.pop(index, None)
            return transit_rad
        horizon, step_s = self._horizons[index], self._problem.step_s
        plan = self._plans.get(index)
        if plan is None or clock_s + step_s / 2 > plan.until_s:
            plan = self._plans[index] = self._plan(index, position_m, fleet, clock_s)
        flown = 1 if horizon.is_kinematic else (clock_s + step_s - plan.time_s) / horizon.leg_s
        return plan.heading_rad + float(plan.turns[0]) * horizon.sharpest_rad * flown

    def _plan(self, index: int, position_m: complex, fleet: FleetState, clock_s: float) -> _Plan:
        """The best path, given what the others plan. If it is poor, the vehicle moves on."""
        horizon, heading_rad = self._horizons[index], float(fleet.heading_rad[index])
        earlier = self._plans.pop(index, None)
        claims = [plan.claim for plan in self._plans.values()]
        worth = horizon.forecast(self._map.probability, claims, position_m, heading_rad)
        turns, per_m2 = maximise(worth, self._first_guesses(earlier), self._iterations, self._rng)
        self._relocation.consider(index, position_m, fleet.time_s, _WORTH_A_TRIP * per_m2)
        # First plans end at different steps, so that the fleet does not all plan at once.
        step_s = self._problem.step_s
        lasts_s = horizon.leg_s - (0 if earlier else index % horizon.leg_steps) * step_s
        claim = horizon.claim(turns, position_m, heading_rad)
        return _Plan(clock_s, clock_s + lasts_s, heading_rad, turns, claim)

    def _first_guesses(self, earlier: _Plan | None) -> FloatArray:
        """Half scatter round the rest of the earlier plan, half round straight ahead."""
        guesses = self._rng.uniform(-1, 1, (self._particles, self._legs)).astype(np.float32)
        guesses[:, 1:] *= 0.5  # only the first leg tries every turn
        if earlier:
            half = self._particles // 2
            guesses[:half, :-1] *= np.linspace(0, 0.5, half)[:, None]
            guesses[:half, :-1] += earlier.turns[1:]
        return guesses.clip(-1, 1)
