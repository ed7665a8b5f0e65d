"""Fits a search, which may be written for ideal vehicles, to ones that really fly."""

from dataclasses import replace
from itertools import combinations

from hedac_search_ros.search.fleet.vehicle import Vehicle, with_stacked_altitudes
from hedac_search_ros.search.problem import SafetyRules, SearchProblem

DEFAULT_SEPARATION_M = 5.0
_ALTITUDE_ERROR_M = 5.0  # between two vehicles' holding of their altitudes
_USUAL_CEILING_M = 120.0


def fitted(problem: SearchProblem, response_s: float, margin_m: float) -> SearchProblem:
    """With stacked altitudes, a separation, and at least this much room for lag and error."""
    given = problem.safety
    safety = SafetyRules(
        given.min_separation_m or DEFAULT_SEPARATION_M,
        max(given.response_s, response_s),
        max(given.margin_m, margin_m),
    )
    vehicles = with_stacked_altitudes(problem.vehicles, safety.min_separation_m + _ALTITUDE_ERROR_M)
    return replace(problem, vehicles=vehicles, safety=safety)


def altitude_notices(problem: SearchProblem) -> list[str]:
    """What the operator should know of the altitudes that `fitted` gives."""
    flown = fitted(problem, 0.0, 0.0)
    notices = []
    pairs = zip(flown.vehicles, problem.vehicles, strict=True)
    if moved := [new for new, old in pairs if new.altitude_m != old.altitude_m]:
        notices.append(
            f"Altitudes are stacked: {_listed(moved)}. Sensors keep the footprint that the "
            "scenario gives them; set each vehicle's `altitude` if that matters."
        )
    if high := [vehicle for vehicle in flown.vehicles if vehicle.altitude_m > _USUAL_CEILING_M]:
        notices.append(f"Above the usual legal ceiling of {_USUAL_CEILING_M:g} m: {_listed(high)}.")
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
