"""From the state of a search to a plan for it. This is all that runs in the background."""

import cmath
import logging
from dataclasses import dataclass, replace

import numpy as np
import shapely

from hedac_search_ros.search.controllers.refined.optimizer import Optimizer
from hedac_search_ros.search.controllers.refined.plan_executor import Plan, PlanExecutor
from hedac_search_ros.search.controllers.refined.planning_grid import PlanningGrid
from hedac_search_ros.search.controllers.refined.rollout import projected
from hedac_search_ros.search.controllers.refined.room import rooms_of
from hedac_search_ros.search.controllers.refined.swath import swath_of
from hedac_search_ros.search.controllers.refined.tracks import Flight, distances_along_m
from hedac_search_ros.search.controllers.refined.trajectory_cost import STROKE_CELLS, Draft
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.guard import Guard

_RETRY_S = 60.0

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Request:
    fleet: FleetState
    crew: PlanExecutor
    goal: float
    """The E to aim at."""
    effort: float
    afresh: bool
    """Whether to try new tracks too, as well as improving those being flown."""
    lead_s: float = 0.0
    """The fleet flies on for this long before the plan starts."""
    is_stopgap: bool = False


class Planner:
    def __init__(self, problem: SearchProblem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        detail_m = min(
            swath_of(vehicle.sensor, vehicle.speed_mps, problem.grid.cell_m).detail_m
            for vehicle in problem.vehicles
        )
        self._rooms = rooms_of(problem, STROKE_CELLS * detail_m)

    def plan(self, request: Request, chart: PlanningGrid) -> Plan:
        """Never raises: a search must go on, so a failure is logged and gives no tracks."""
        try:
            return self._plan(request, chart)
        except Exception:
            _log.exception("refined: no plan could be made; HEDAC steers for a while")
            time_s, expected = request.fleet.time_s, request.crew.expected_flights(request.fleet)
            return Plan(_sorties(expected), [], time_s, time_s + _RETRY_S)

    def _plan(self, request: Request, chart: PlanningGrid) -> Plan:
        fleet, crew = request.fleet, request.crew
        if request.lead_s:
            fleet, chart = projected(
                self._problem, Guard(self._problem), fleet, crew, chart, request.lead_s
            )
        expected = crew.expected_flights(fleet)
        if crew.plan and not request.afresh:
            expected = [
                each for each in expected if (each.vehicle, each.sortie) in crew.plan.sorties
            ]
        sorties = _sorties(expected)
        last_s = self._problem.duration_s
        flights = [
            flight
            for flight in map(self._flown_in, expected)
            if flight.start_s < last_s and flight.spare_m > 0
        ]
        if not flights or chart.total <= request.goal:
            return Plan(sorties, [], fleet.time_s, fleet.time_s if flights else last_s)

        rooms = [self._rooms[flight.vehicle] for flight in flights]
        rests = [crew.rest_of(flight) for flight in flights]
        kept = None
        if crew.plan and (not request.afresh or all(len(rest) > 2 for rest in rests)):
            # After a pause, the tracks end later than was planned.
            ends_s = [
                flight.start_s + distances_along_m(rest)[-1] / flight.speed_mps
                for flight, rest in zip(flights, rests, strict=True)
            ]
            kept = Draft(rests, max(crew.plan.end_s, float(np.median(ends_s))))
            if not (request.afresh or crew.plan.meets_goal):
                last_s = min(last_s, kept.end_s)  # stretching tracks is no way to look further
        workshop = Optimizer(chart, flights, rooms, request.goal, last_s)
        draft = workshop.best(kept, request.afresh, request.effort, self._rng)
        tracks = list(zip(flights, draft.tracks, strict=True))
        meets_goal = draft.end_s < workshop.last_s
        return Plan(sorties, tracks, fleet.time_s, draft.end_s, meets_goal, request.is_stopgap)

    def _flown_in(self, flight: Flight) -> Flight:
        """The guard brings in a vehicle that is outside; its track starts where it enters."""
        airspace, start = (
            self._problem.airspace,
            shapely.Point(flight.start.real, flight.start.imag),
        )
        if airspace.fence.intersects(start):
            return flight
        entry = complex(*shapely.shortest_line(airspace.flyable, start).coords[0])
        distance_m, heading_rad = cmath.polar(entry - flight.start)
        return replace(
            flight,
            start=entry,
            heading_rad=heading_rad,
            trail_m=-cmath.rect(flight.lag_m, heading_rad),
            start_s=flight.start_s + distance_m / flight.speed_mps,
            range_m=flight.range_m - distance_m,
        )


def _sorties(flights: list[Flight]) -> frozenset[tuple[int, int]]:
    return frozenset((flight.vehicle, flight.sortie) for flight in flights)
