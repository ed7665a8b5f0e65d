"""Flies one vehicle's sensor along lanes. Points are complex: east + i·north."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
import shapely

from hedac_search_ros.arrays import FloatArray, Points
from hedac_search_ros.search.controllers.lawnmower.lanes import Lane
from hedac_search_ros.search.controllers.transit import Progress, Transit, Transits
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.sensing.swath import swath_of


class LaneFollower:
    def __init__(self, problem: SearchProblem, transits: Transits, index: int) -> None:
        vehicle = problem.vehicles[index]
        self._transits, self._index = transits, index
        self._flyable = transits.navigators[index].space.airspace.flyable
        self._radius_m = vehicle.turn_radius_m
        self.swath = swath_of(vehicle.sensor, vehicle.speed_mps)
        self._offset_m = self.swath.found_offset_m
        step_m = vehicle.speed_mps * problem.step_s
        lag_m = vehicle.speed_mps * problem.safety.response_s
        self._lookahead_m = 0.7 * self._radius_m + 2 * step_m + lag_m / 2
        self._early_m = 0.6 * self._radius_m + step_m / 2  # the turn itself covers the lane's end
        self.turn_m = math.pi * self._radius_m + 2 * abs(self._offset_m.real) + step_m + lag_m
        """About the path that is lost between two lanes."""

        self.lane: Lane | None = None
        """The one being flown, from the start of its present leg."""
        self._transit: Transit | None = None
        self._progress = Progress(math.inf)
        self._along = 1 + 0j
        self._entry_m = 0j
        self._flown_m = self._track_m = 0.0

    def approaches_m(
        self, lanes: Sequence[Lane], position_m: complex, heading_rad: float
    ) -> FloatArray:
        """Roughly the path to the start of each of `both_ways(lanes)`, heedless of obstacles."""
        starts_m, ends_m = np.array([lane.points_m[:2] for lane in both_ways(lanes)]).T
        along = np.exp(1j * np.angle(ends_m - starts_m))
        entries_m = starts_m - self._offset_m * along
        cost_m = self._dubins_m(entries_m - position_m, heading_rad, along)
        # A sensor that looks sideways can see a lane by the fence from one direction only.
        middles_m = entries_m + (ends_m - starts_m) / 2
        is_open = shapely.intersects_xy(self._flyable, middles_m.real, middles_m.imag)
        cost_m[~is_open & np.roll(is_open, len(lanes))] = np.inf
        return cost_m

    def can_reach(self, lane: Lane) -> bool:
        """Whether it can get near the lane's middle. A nimbler member of its team may."""
        middle_m = complex(*lane.line.interpolate(0.5, normalized=True).coords[0])
        navigator = self._transits.navigators[self._index]
        near_m = navigator.space.escape.arrival_m + abs(self._offset_m) + self.swath.width_m
        return abs(navigator.nearest(middle_m) - middle_m) <= near_m

    def detour_m(self, lane: Lane, position_m: complex) -> float:
        """What obstacles add to the way to a lane's start."""
        route_m = self._transits.distance_m(self._index, position_m, lane.start_m)
        return max(0.0, route_m - abs(lane.start_m - position_m))

    def start(self, lane: Lane, position_m: complex) -> None:
        """Set off for a lane. One out of reach is dropped."""
        if not self.can_reach(lane):
            return
        self._begin_leg(lane)
        self._transit = self._transits.transit(self._index, position_m, self._entry_m)

    def heading_rad(self, position_m: complex, time_s: float) -> float | None:
        """The way to fly, or None when there is no lane left to follow."""
        if self.lane and self._transit:
            heading_rad = self._transit.heading_rad(position_m, time_s)
            if heading_rad is not None and abs(position_m - self._entry_m) > 2 * self._radius_m:
                return heading_rad
            self._transit = None
        while self.lane:
            on_leg_m = (position_m - self._entry_m) / self._along
            self._flown_m = max(0.0, on_leg_m.real)
            to_go_m = self._track_m - on_leg_m.real
            if to_go_m > 0 and not self._progress.stalled(to_go_m + abs(on_leg_m.imag), time_s):
                return cmath.phase(complex(self._lookahead_m, -on_leg_m.imag) * self._along)
            if self.lane.bends_m:
                self._begin_leg(Lane.joining(self.lane.points_m[1:], self.lane.width_m))
            else:
                self.lane = None
        return None

    def abandon(self) -> list[Lane]:
        """Stop, and give back what is left of the lane."""
        lane, self.lane = self.lane, None
        if lane is None or self._flown_m >= lane.length_m:
            return []
        return [lane._replace(start_m=lane.start_m + self._along * self._flown_m)]

    def _begin_leg(self, lane: Lane) -> None:
        self.lane = lane
        start_m, end_m = lane.points_m[:2]
        self._along = complex(np.exp(1j * np.angle(end_m - start_m)))
        # In a winding corridor there is no room to hang back by a sensor's forward offset.
        offset_m = 1j * self._offset_m.imag if lane.in_corridor else self._offset_m
        self._entry_m = start_m - offset_m * self._along
        self._progress = Progress(self._transits.patience_s[self._index])
        self._flown_m, self._track_m = 0.0, abs(end_m - start_m) - self._early_m
        if not lane.bends_m:
            # A lane that runs up to the fence ends where the vehicle must begin to turn.
            exit_m = self._entry_m + self._along * self._track_m
            roomy_m = self._transits.navigators[self._index].nearest(exit_m)
            self._track_m += min(0.0, ((roomy_m - exit_m) / self._along).real + self._radius_m)

    def _dubins_m(self, away_m: Points, heading_rad: float, along: Points) -> FloatArray:
        turns_rad = np.abs(np.angle([away_m * cmath.rect(1, -heading_rad), away_m / along]))
        turning_m = self._radius_m * (turns_rad - np.sin(turns_rad)).sum(axis=0)
        # Turning back into a lane nearer than the turning circle is wide takes a loop.
        turns_back = (along * cmath.rect(1, -heading_rad)).real < 0
        too_near_m = np.maximum(0, 2 * self._radius_m - np.abs((away_m / along).imag))
        return np.abs(away_m) + turning_m + 3 * too_near_m * turns_back


def both_ways(lanes: Sequence[Lane]) -> list[Lane]:
    """The lanes, and then each of them reversed."""
    return [*lanes, *(lane.reversed() for lane in lanes)]
