"""Fits a search, which may be written for ideal vehicles, to ones that really fly."""

from dataclasses import replace

from hedac_search_ros.search.fleet.altitudes import level_gap_m, with_stacked_altitudes
from hedac_search_ros.search.problem import SafetyRules, SearchProblem

DEFAULT_SEPARATION_M = 5.0
_LANDING_MPS = 1.2  # on the slow side of the landings of stock autopilots


def fitted(problem: SearchProblem, response_s: float, margin_m: float) -> SearchProblem:
    """With a separation, and at least this much room for lag and error.

    A scenario on Earth was stacked when it was loaded, and keeps its altitudes. Others are stacked.
    """
    given = problem.safety
    safety = SafetyRules(
        given.min_separation_m or DEFAULT_SEPARATION_M,
        max(given.response_s, response_s),
        max(given.margin_m, margin_m),
        given.wind_mps,
    )
    vehicles = with_stacked_altitudes(
        problem.vehicles, level_gap_m(safety.min_separation_m), problem.terrain
    )
    vehicles = tuple(replace(vehicle, landing_mps=_LANDING_MPS) for vehicle in vehicles)
    return replace(problem, vehicles=vehicles, safety=safety)
