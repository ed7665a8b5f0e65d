"""Where vehicles can get to, and what their sensors can see from there."""

import numpy as np
import shapely

from hedac_search_ros.arrays import BoolArray
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.operating_space import OperatingSpace, operating_spaces
from hedac_search_ros.search.sensing.sweep_width import lateral_coverage, sweep_width_m

_FAINTEST_SIGHT = 0.05  # of the best chance of detection that one pass gives
_ALIKE = 0.8  # of the room to turn; it keeps the groups few, as each costs a solve


class Reach:
    """The ground open to a group of vehicles, of which the first needs the most room to turn."""

    def __init__(self, problem: SearchProblem, indices: list[int]) -> None:
        self.indices = indices
        vehicles = [problem.vehicles[index] for index in indices]
        space = operating_spaces(problem)[indices[0]]
        self.centres = space.centres
        """Of the turning circles that they can get to, and home from. It is all one piece."""
        self.flown = self.centres.buffer(space.escape.circle_m)
        self.passing_m, self.disc_m = space.escape.passing_m, space.escape.radius_m
        self.speed_mps = vehicles[0].speed_mps
        self.sweep_width_m = min(
            sweep_width_m(vehicle.sensor, vehicle.speed_mps) for vehicle in vehicles
        )

        self.sight_m = 0.0
        for vehicle in vehicles:
            across_m, coverage = lateral_coverage(vehicle.sensor, vehicle.speed_mps)
            chance = -np.expm1(-coverage)
            farthest_m = np.abs(across_m[chance >= _FAINTEST_SIGHT * chance.max()]).max()
            self.sight_m = max(self.sight_m, float(farthest_m))


def reaches(problem: SearchProblem) -> list[Reach]:
    """One for each group of vehicles that need much the same room and get to the same places."""
    spaces = operating_spaces(problem)
    groups: list[list[int]] = []
    for index in sorted(range(len(spaces)), key=lambda index: -spaces[index].escape.passing_m):
        group = next((each for each in groups if _are_alike(spaces[each[0]], spaces[index])), None)
        if group is None:
            groups.append([index])
        else:
            group.append(index)
    return [Reach(problem, indices) for indices in groups]


def _are_alike(wider: OperatingSpace, other: OperatingSpace) -> bool:
    if wider is other:
        return True
    if other.escape.passing_m < _ALIKE * wider.escape.passing_m:
        return False
    return bool(wider.centres.buffer(wider.escape.passing_m).covers(other.centres))


def cells_out_of_sight(problem: SearchProblem) -> BoolArray | None:
    """Those out of sight of everywhere a vehicle can fly; None if all the area is in sight."""
    in_sight = shapely.union_all([reach.flown.buffer(reach.sight_m) for reach in reaches(problem)])
    return None if in_sight.covers(problem.airspace.area) else ~problem.grid.mask(in_sight)


def unreachable_probability(problem: SearchProblem) -> float:
    """The share of the prior that lies in the cells out of sight."""
    hidden = cells_out_of_sight(problem)
    return 0.0 if hidden is None else float(problem.prior.sum(where=hidden))
