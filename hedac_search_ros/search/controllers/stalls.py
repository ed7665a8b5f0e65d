"""Notices a vehicle that finds next to nothing while much is left, and moves it on.

It judges by what the map lost along the sensor's track, so it needs to know nothing of the cause:
a blind spot, a wall, the guard, or a faint region that is merely near.
"""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.controllers.aim import run_up_m
from hedac_search_ros.search.controllers.protocol import ControllerContext
from hedac_search_ros.search.controllers.relocation import Relocation
from hedac_search_ros.search.fleet.state import FleetState
from hedac_search_ros.search.sensing.swath import swath_of
from hedac_search_ros.search.world.grid import Window

# Chosen by trial on offset sensors and narrow areas.
_SHORTEST_SPELL_S, _SPELL_CIRCLES = 20.0, 1.5
_HEADWAY = 0.6  # of the path flown: a vehicle that ends this far away is going somewhere
_SAMPLE_S = 1.0
_LONGEST_GAP_S = 10.0  # after a longer one, something else has been steering


class Tolerance(NamedTuple):
    """How poorly a vehicle may do before it is moved."""

    worth_a_trip: float
    """How many times richer than the ground being searched another place must be."""
    poor_spells: int
    """After this many in a row, even a vehicle that is going somewhere is redirected."""


LAST_RESORT = Tolerance(10.0, 4)
"""For a controller that can weigh far places itself."""
EAGER = Tolerance(2.5, 1)
"""For one that can hardly sense them, as through a neck."""


@dataclass
class _Spell:
    """A short part of one vehicle's search."""

    start_s: float
    start_m: complex
    window: Window
    before: FloatArray
    """The probability in the window at the start."""
    poor_before: int
    """How many poor spells in a row led up to it."""
    poses: list[tuple[float, float, float]] = field(default_factory=list)


class StallWatch:
    """Passes a controller's headings on, but for the vehicles that it is moving."""

    def __init__(self, context: ControllerContext, tolerance: Tolerance = LAST_RESORT) -> None:
        self._tolerance = tolerance
        self._context, self._map, problem = context, context.map, context.problem
        self._vehicles = vehicles = problem.vehicles
        self._swaths = [
            swath_of(each.sensor, each.speed_mps, problem.grid.cell_m) for each in vehicles
        ]
        self._spell_s = [
            max(_SHORTEST_SPELL_S, _SPELL_CIRCLES * math.tau * each.turn_radius_m / each.speed_mps)
            for each in vehicles
        ]
        self._gap_s = _LONGEST_GAP_S + 2 * problem.step_s
        self._spells: dict[int, _Spell] = {}
        self._moving: set[int] = set()
        self._straight: dict[int, tuple[float, float]] = {}
        """A heading to hold, and until when."""
        self._sampled_s = -math.inf

    @cached_property
    def _relocation(self) -> Relocation:
        return Relocation(self._context)

    def headings(self, fleet: FleetState, wanted_rad: FloatArray) -> FloatArray:
        """Changes `wanted_rad` in place, and returns it. Call it at every step."""
        if fleet.time_s >= self._sampled_s + _SAMPLE_S:
            self._sample(fleet)
        for index in list(self._moving):
            heading_rad = self._moved_rad(index, fleet)
            if heading_rad is None:
                self._stop_moving(index)
            else:
                wanted_rad[index] = heading_rad
        return wanted_rad

    def _moved_rad(self, index: int, fleet: FleetState) -> float | None:
        if index in self._straight:
            heading_rad, until_s = self._straight[index]
            return heading_rad if fleet.time_s < until_s else None
        response_s = self._context.problem.safety.response_s
        lead_m = complex(*fleet.position_m[index] + response_s * fleet.velocity_mps[index])
        return self._relocation.heading_rad(index, lead_m, fleet.time_s)

    def _stop_moving(self, index: int) -> None:
        self._moving.remove(index)
        self._straight.pop(index, None)
        self._relocation.cancel(index)

    def _sample(self, fleet: FleetState) -> None:
        time_s, is_unbroken = fleet.time_s, fleet.time_s <= self._sampled_s + self._gap_s
        self._sampled_s = time_s
        rows = zip(
            fleet.searching.tolist(),
            fleet.position_m.tolist(),
            fleet.heading_rad.tolist(),
            strict=True,
        )
        for index, (is_searching, (x_m, y_m), heading_rad) in enumerate(rows):
            if not (is_searching and is_unbroken):
                self._spells.pop(index, None)
                if index in self._moving:
                    self._stop_moving(index)
            if not is_searching or index in self._moving:
                continue
            if index not in self._spells:
                self._begin(index, complex(x_m, y_m), time_s, poor_before=0)
            spell = self._spells[index]
            spell.poses.append((x_m, y_m, heading_rad))
            if time_s >= spell.start_s + self._spell_s[index]:
                self._review(index, self._spells.pop(index), time_s)

    def _begin(self, index: int, here_m: complex, time_s: float, poor_before: int) -> None:
        far_m = self._vehicles[index].speed_mps * self._spell_s[index]
        far_m += abs(self._swaths[index].peak_offset_m)
        x_m, y_m = here_m.real, here_m.imag
        window = self._map.grid.window(x_m - far_m, y_m - far_m, x_m + far_m, y_m + far_m)
        before = self._map.probability[window].copy()
        self._spells[index] = _Spell(time_s, here_m, window, before, poor_before)

    def _review(self, index: int, spell: _Spell, time_s: float) -> None:
        x_m, y_m, heading_rad = spell.poses[-1]
        here_m, vehicle = complex(x_m, y_m), self._vehicles[index]
        least_per_m2 = self._tolerance.worth_a_trip * self._met_per_m2(index, spell)
        goal_m = None
        if self._relocation.may_be_richer(time_s, least_per_m2):
            goal_m = self._relocation.better_place_m(index, here_m, time_s, least_per_m2)
        poor = 0 if goal_m is None else spell.poor_before + 1
        path_m = vehicle.speed_mps * (time_s - spell.start_s)
        is_going_somewhere = abs(here_m - spell.start_m) > _HEADWAY * path_m
        if goal_m is None or (is_going_somewhere and poor < self._tolerance.poor_spells):
            self._begin(index, here_m, time_s, poor)
            return
        self._moving.add(index)
        self._relocation.discount(here_m)
        away_m = run_up_m(vehicle)
        if abs(goal_m - here_m) < away_m:
            self._straight[index] = heading_rad, time_s + away_m / vehicle.speed_mps
        else:
            self._relocation.send(index, here_m, goal_m)

    def _met_per_m2(self, index: int, spell: _Spell) -> float:
        """The mean probability that the sensor met; ground passed over twice counts for less."""
        swath, grid = self._swaths[index], self._map.grid
        x_m, y_m, heading_rad = np.transpose(spell.poses)
        seen = (x_m + 1j * y_m + swath.peak_offset_m * np.exp(1j * heading_rad)) / grid.cell_m
        rows = np.floor(seen.imag).astype(np.intp) - spell.window[0].start
        columns = np.floor(seen.real).astype(np.intp) - spell.window[1].start
        height, width = spell.before.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        cells = rows[inside], columns[inside]
        before = spell.before[cells] + 1e-300
        after = self._map.probability[spell.window][cells] + 1e-300
        # What a cell lost, for each pass that it got, over what one pass takes.
        one_pass = max(float(swath.profile.max()), 1e-9)
        passes = np.maximum((np.log(before) - np.log(after)) / one_pass, 1)
        met = np.maximum(before - after, 0) / passes / -math.expm1(-one_pass)
        return float(met.sum()) / len(spell.poses) / grid.cell_area_m2
