"""Where vehicles can get to, and what their sensors can see from there."""

from itertools import product
from weakref import WeakKeyDictionary

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import BoolArray, FloatArray
from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.envelope import Envelope, envelopes
from hedac_search_ros.search.safety.operating_space import (
    OperatingSpace,
    has_room_over_its_pad,
    operating_spaces,
)
from hedac_search_ros.search.sensing.camera import CameraSensor
from hedac_search_ros.search.sensing.sweep_width import lateral_coverage, sweep_width_m
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.search.world.relief import relief_of

_FAINTEST_SIGHT = 0.05  # of the best chance of detection that one pass gives
_ALIKE = 0.8  # of the room to turn; it keeps the groups few, as each costs a solve
_EYE_GAP_M, _MOST_EYES = 10.0, 2000  # along an edge: close beside a footprint, yet quick
_EYES_INSIDE_M = (0.0, 30.0, 100.0)  # higher ground back from an edge may give the better view

_hidden: "WeakKeyDictionary[SearchProblem, BoolArray | None]" = WeakKeyDictionary()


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

        self.sight_m = max(map(_sight_m, vehicles))
        """How far to the side the best of them sees, over level ground."""


def _sight_m(vehicle: Vehicle) -> float:
    across_m, coverage = lateral_coverage(vehicle.sensor, vehicle.speed_mps)
    chance = -np.expm1(-coverage)
    return float(np.abs(across_m[chance >= _FAINTEST_SIGHT * chance.max()]).max())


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
    """Those out of sight of everywhere a vehicle can fly; None if all the area is in sight.

    Cover with a factor of 0 counts as out of sight.
    """
    hidden = _beyond_sight(problem) if problem.terrain is None else _hidden_by_terrain(problem)
    if problem.cover_factors is not None and (covered := problem.cover_factors <= 0).any():
        return covered if hidden is None else covered | hidden
    return hidden


def _beyond_sight(problem: SearchProblem) -> BoolArray | None:
    in_sight = shapely.union_all([reach.flown.buffer(reach.sight_m) for reach in reaches(problem)])
    return None if in_sight.covers(problem.airspace.area) else ~problem.grid.mask(in_sight)


def _hidden_by_terrain(problem: SearchProblem) -> BoolArray | None:
    """Each vehicle looks from as high as it may fly, where it sees farthest and over the most."""
    if problem not in _hidden:
        grid, spaces = problem.grid, operating_spaces(problem)
        unlike = {
            (spaces[index], each.surface or each.ceiling, each.vehicle.sensor): index
            for index, each in enumerate(envelopes(problem))
            if has_room_over_its_pad(problem, index)
        }
        flown = {index: Reach(problem, [index]).flown for index in unlike.values()}
        unseen = grid.mask(problem.airspace.area) & ~grid.mask(shapely.union_all([*flown.values()]))
        for inside_m, ((_, top, _), index) in product(_EYES_INSIDE_M, unlike.items()):
            if unseen.any():
                eyes_m = _eyes_m(flown[index], inside_m)
                eyes_m = np.column_stack([eyes_m, top.at(*eyes_m.T)])
                _clear_seen(unseen, grid, envelopes(problem)[index], eyes_m)
        _hidden[problem] = unseen if unseen.any() else None
    return _hidden[problem]


def _eyes_m(flown: BaseGeometry, inside_m: float) -> FloatArray:
    """Places this far inside the edge of the ground that can be flown over."""
    gap_m = max(_EYE_GAP_M, flown.length / _MOST_EYES) + inside_m / 2
    rings = shapely.get_rings(shapely.get_parts(flown.buffer(-inside_m)))
    eyes = [
        shapely.line_interpolate_point(each, np.arange(0, each.length, gap_m)) for each in rings
    ]
    return shapely.get_coordinates([eye for along in eyes for eye in along])


def _clear_seen(unseen: BoolArray, grid: Grid, envelope: Envelope, eyes_m: FloatArray) -> None:
    vehicle, relief = envelope.vehicle, relief_of(envelope.ground)
    sensor, fixed_m, per_depth = vehicle.sensor, _sight_m(vehicle), 0.0
    if isinstance(sensor, CameraSensor):
        ahead, along, across = sensor.view_per_depth
        fixed_m, per_depth = 0.0, max(across, abs(ahead) + along)
    # Eyes far apart go first, and leave little for the rest.
    order = np.argsort(-np.gcd(np.arange(len(eyes_m)), 8), kind="stable")
    for x_m, y_m, z_m in eyes_m[order].tolist():
        far_m = fixed_m + per_depth * relief.deepest_m((x_m, y_m, z_m), per_depth, fixed_m)
        window = grid.window(x_m - far_m, y_m - far_m, x_m + far_m, y_m + far_m)
        rows, columns = np.nonzero(unseen[window])
        if not rows.size:
            continue
        rows, columns = rows + window[0].start, columns + window[1].start
        east_m, north_m = grid.x_m[columns] - x_m, grid.y_m[rows] - y_m
        depth_m = z_m - relief.ground.at(grid.x_m[columns], grid.y_m[rows])
        near = np.hypot(east_m, north_m) <= fixed_m + per_depth * depth_m
        if near.any():
            hidden = relief.hides((x_m, y_m, z_m), east_m[near], north_m[near], depth_m[near])
            unseen[rows[near], columns[near]] = hidden


def unreachable_probability(problem: SearchProblem) -> float:
    """The share of the prior that lies in the cells out of sight."""
    hidden = cells_out_of_sight(problem)
    return 0.0 if hidden is None else float(problem.prior.sum(where=hidden))
