"""Fits a search, which may be written for ideal vehicles, to ones that really fly."""

from dataclasses import replace
from itertools import combinations

from hedac_search_ros.search.fleet.altitudes import CEILING_M, level_gap_m, with_stacked_altitudes
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SafetyRules, SearchProblem

DEFAULT_SEPARATION_M = 5.0


def fitted(problem: SearchProblem, response_s: float, margin_m: float) -> SearchProblem:
    """With a separation, and at least this much room for lag and error.

    A scenario on Earth was stacked when it was loaded, and keeps its altitudes. Others are stacked.
    """
    given = problem.safety
    safety = SafetyRules(
        given.min_separation_m or DEFAULT_SEPARATION_M,
        max(given.response_s, response_s),
        max(given.margin_m, margin_m),
    )
    vehicles = with_stacked_altitudes(problem.vehicles, level_gap_m(safety.min_separation_m))
    return replace(problem, vehicles=vehicles, safety=safety)


def altitude_notices(problem: SearchProblem) -> list[str]:
    """What the operator should know of the altitudes that `fitted` gives."""
    flown = fitted(problem, 0.0, 0.0)
    notices = []
    if moved := [vehicle for vehicle in flown.vehicles if vehicle.stacked_from_m]:
        notices.append(f"Altitudes are stacked: {_listed(moved)}.")
    if high := [vehicle for vehicle in flown.vehicles if vehicle.altitude_m > CEILING_M]:
        notices.append(f"Above the usual legal ceiling of {CEILING_M:g} m: {_listed(high)}.")
    level = {
        vehicle.name: vehicle
        for pair in combinations(flown.vehicles, 2)
        if abs(pair[0].altitude_m - pair[1].altitude_m) < flown.safety.min_separation_m
        for vehicle in pair
    }
    if level:
        notices.append(
            f"These share a level: {_listed(list(level.values()))}. Only the coordinator keeps "
            "them apart; if it falls silent, nothing does. Give them different altitudes."
        )
    return notices


def _listed(vehicles: list[Vehicle]) -> str:
    return ", ".join(f"{vehicle.name} at {vehicle.altitude_m:g} m" for vehicle in vehicles)
