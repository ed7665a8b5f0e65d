"""Which vehicles start so close together that they have to land in turn."""

import math
from typing import NamedTuple

from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.escape import Escape


class Neighbour(NamedTuple):
    """Another vehicle on the same launch site."""

    number: int
    """Its index in the fleet."""
    is_level: bool
    """Whether their altitudes are too close to keep them apart."""
    stand_off_m: float
    """While either lands, the other waits this far from the place."""
    approach_s: float
    """What it takes to fly in from there."""


def neighbours(problem: SearchProblem, index: int) -> list[Neighbour]:
    separation_m, own = problem.safety.min_separation_m, problem.vehicles[index]
    own_escape, found = Escape.of(problem, own), []
    for number, other in enumerate(problem.vehicles if separation_m else ()):
        escape = Escape.of(problem, other)
        apart_m = separation_m + own_escape.passing_m + escape.passing_m
        circling_m = own_escape.circle_m + escape.circle_m
        if number != index and math.dist(own.start_m, other.start_m) < apart_m + circling_m:
            is_level = abs(own.altitude_m - other.altitude_m) < separation_m
            stand_off_m = apart_m + circling_m + max(own_escape.arrival_m, escape.arrival_m)
            approach_s = (stand_off_m - escape.arrival_m) / other.speed_mps
            found.append(Neighbour(number, is_level, stand_off_m, approach_s))
    return found


def queueing_s(problem: SearchProblem, index: int) -> float:
    """How long a vehicle waits if all those at its level fly in before it."""
    return sum(each.approach_s for each in neighbours(problem, index) if each.is_level)
