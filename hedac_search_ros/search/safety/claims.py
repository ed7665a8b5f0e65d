"""The air that a vehicle with right of way needs, and where others can wait clear of it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray, Points
from hedac_search_ros.search.safety.navigator import Navigator, length_m, line_of

# All were chosen by trial on `benchmarks.random_areas` and `benchmarks.landings`.
_SIGHT = 2.0  # in stand-offs: how far ahead a way must be cleared, where there is room to pass
_QUEUE_GAP = 1.5  # in berths: how much further from the pad the next to land must wait
_LAY_BYS_TRIED = 12
# The metres of flight that it is worth to be one metre further off a way, and off a pad.
_WAY_COST, _PAD_COST = 30.0, 4.0


class Spacing(NamedTuple):
    """Of two vehicles at one level, as `sites` gives them."""

    berth_m: float
    stand_off_m: float


@dataclass(frozen=True)
class ClaimedWay:
    owner: int
    way_m: Points
    """From where the owner is."""
    navigator: Navigator
    ends_in_a_turn: bool
    """Whether it needs a ring at the end too: its pad, or the place where it enters the area."""

    @cached_property
    def line(self) -> BaseGeometry:
        return line_of(self.way_m)

    @cached_property
    def _single_file(self) -> BaseGeometry:
        return self.navigator.single_file(self.line)

    def is_met(
        self, here_m: complex, own_way_m: Points | None, spacing: Spacing, was_met: bool
    ) -> bool:
        """Whether a vehicle here must give way. If it is homing, `own_way_m` is its way home."""
        if abs(here_m - self.way_m[-1]) < self.pad_radius_m(spacing):
            return True
        here, owner_m, berth_m = _points(here_m), self.way_m[0], spacing.berth_m
        if self.line.distance(here) >= berth_m or (along_m := self.line.project(here)) == 0:
            return False
        apart_m = abs(here_m - owner_m)
        if own_way_m is not None and apart_m > berth_m / 2:
            passing_m = line_of(own_way_m).distance(_points(owner_m))
            if passing_m >= min(berth_m, 0.95 * apart_m):
                return False  # its own way leads clear
        if was_met or along_m < _SIGHT * spacing.stand_off_m:
            return True
        return bool(self._single_file.distance(here) < berth_m)

    def pad_radius_m(self, spacing: Spacing) -> float:
        """The ring to keep clear round the owner's pad. It closes in behind the owner."""
        to_go_m = self.line.length
        if not self.ends_in_a_turn or to_go_m > _SIGHT * spacing.stand_off_m:
            return 0.0
        to_go_m = max(to_go_m, self.navigator.space.escape.passing_m)
        return min(spacing.stand_off_m, to_go_m + _QUEUE_GAP * spacing.berth_m)

    def costs_m(
        self, here_m: complex, places_m: Points, spacing: Spacing, spare_m: float
    ) -> FloatArray:
        """What counts against each place as a lay-by for a vehicle here, in metres of flight."""
        places, berth_m = _points(places_m), spacing.berth_m
        short_m = np.maximum(berth_m + spare_m - self.line.distance(places), 0)
        along_m = self.line.project(_points(here_m))
        if along_m > 0 and self.line.distance(_points(here_m)) < 2 * berth_m:
            # To get to a place further back, it would have to pass the owner.
            short_m += np.maximum(
                min(along_m, along_m / 2 + berth_m) - self.line.project(places), 0
            )
        ring_m = self.pad_radius_m(spacing)
        in_ring_m = np.maximum(ring_m + spare_m - np.abs(places_m - self.way_m[-1]), 0) * bool(
            ring_m
        )
        return _WAY_COST * short_m + _PAD_COST * in_ring_m

    def outline(self, spacing: Spacing, spare_m: float) -> BaseGeometry:
        pad = _points(self.way_m[-1]).buffer(self.pad_radius_m(spacing) + spare_m, quad_segs=4)
        return self.line.buffer(spacing.berth_m + spare_m, quad_segs=4) | pad


def best_lay_by_m(
    navigator: Navigator, here_m: complex, claims: Sequence[tuple[ClaimedWay, Spacing]]
) -> complex:
    """The nearest place to circle that is clear of the claims, or as clear as can be."""
    spare_m = navigator.space.escape.circle_m
    claimed = shapely.union_all([claim.outline(each, 1.3 * spare_m) for claim, each in claims])
    rim = claimed.boundary.segmentize(min(spacing.berth_m for _, spacing in claims) / 2)
    places_m = navigator.open_to(here_m, shapely.get_coordinates(rim) @ (1, 1j))
    costs_m = np.sum([claim.costs_m(here_m, places_m, each, spare_m) for claim, each in claims], 0)
    tried = np.argsort(costs_m + np.abs(places_m - here_m))[:_LAY_BYS_TRIED]
    ways_m = [length_m(navigator.way_m(here_m, place_m)) for place_m in places_m[tried]]
    return complex(places_m[tried[np.argmin(costs_m[tried] + ways_m)]])


def _points(points_m: complex | Points) -> BaseGeometry:
    return shapely.points(np.real(points_m), np.imag(points_m))
