"""The heights that are allowed along one path, and the fewest straight legs that keep to them."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray, IntArray

_LEVELS = 20  # heights tried at each place
_STRIDE = 8  # samples between the places at which a waypoint is tried
_WAYPOINT_S = 1e5  # more than any time or height is worth, so that their number comes first
_OFF_HEIGHT = 2.0  # flying half of its altitude off wastes about half of the time
_ROUNDING_M = 0.06
_NOT_ZERO_M = 0.05  # ArduCopter reads a height of zero as "stay at this height"


class Climber(NamedTuple):
    """What a vehicle makes of slopes. Each pair is for climbing, and then for descending."""

    speed_mps: float
    altitude_m: float
    steepest: tuple[float, float]
    vertical_s_per_m: tuple[float, float]
    may_lead: bool
    """Whether it may take a leg's last height at once, and fly the rest of the leg level."""


@dataclass(frozen=True, eq=False)
class HeightCorridor:
    """Samples along a path. Heights are above the take-off point."""

    points_m: FloatArray
    along_m: FloatArray
    corners: IntArray
    """The samples at which the path turns, with the first and the last."""
    low_m: FloatArray
    high_m: FloatArray
    wanted_m: FloatArray

    @property
    def is_open(self) -> bool:
        return bool((self.low_m <= self.high_m + _ROUNDING_M).all())

    def between(self, low_m: FloatArray, high_m: FloatArray) -> "HeightCorridor":
        """With these limits as well as its own."""
        return replace(
            self, low_m=np.maximum(self.low_m, low_m), high_m=np.minimum(self.high_m, high_m)
        )

    def no_steeper_than(self, slope: float) -> "HeightCorridor":
        """Only the heights from which all the rest can be flown at this slope."""
        rise_m = slope * self.along_m

        def raised_m(least_m: FloatArray) -> FloatArray:
            after_m = np.maximum.accumulate(least_m + rise_m) - rise_m
            return np.maximum(
                after_m, np.maximum.accumulate((least_m - rise_m)[::-1])[::-1] + rise_m
            )

        return self.between(raised_m(self.low_m), -raised_m(-self.high_m))


def fewest_waypoints(
    corridor: HeightCorridor, sure_m: FloatArray, climber: Climber
) -> tuple[IntArray, FloatArray] | None:
    """The samples to make waypoints of, and their heights; None if no legs keep to the corridor.

    It is a shortest path through a graph of places and heights. Of the ways with fewest waypoints,
    it is the quickest and nearest to the wanted heights. The graph always holds the way through
    `sure_m`, which are heights known to be flyable.
    """
    places = _places(corridor, sure_m, climber.may_lead)
    levels_m = _levels_m(corridor, places, sure_m)
    count = levels_m.shape[1]
    cost_s = np.full(levels_m.shape, np.inf)
    came_from = np.zeros(levels_m.shape, dtype=np.intp)
    cost_s[0] = 0.0
    for corner, next_corner in pairwise(places.searchsorted(corridor.corners).tolist()):
        for first in range(corner, next_corner):
            # No way through here could better the corner's, or be worth two more waypoints.
            least_s, corner_s = cost_s[first].min() + _WAYPOINT_S, cost_s[next_corner]
            if least_s > min(corner_s.max(), corner_s.min() + 1.5 * _WAYPOINT_S):
                continue
            later = slice(first + 1, next_corner + 1)
            legs_s = _legs_s(
                corridor, climber, places[first], levels_m[first], places[later], levels_m[later]
            )
            legs_s += cost_s[first, :, None, None] + _WAYPOINT_S
            later, best_s = slice(first + 1, first + 1 + legs_s.shape[1]), legs_s.min(axis=0)
            is_better = best_s < cost_s[later]
            cost_s[later][is_better] = best_s[is_better]
            came_from[later][is_better] = first * count + legs_s.argmin(axis=0)[is_better]
    if np.isinf(cost_s[-1].min()):
        return None
    way = [(len(places) - 1) * count + int(cost_s[-1].argmin())]
    while way[-1] >= count:
        way.append(int(came_from.flat[way[-1]]))
    chosen = np.array(way[::-1])
    return places[chosen // count], levels_m.ravel()[chosen]


def _places(corridor: HeightCorridor, sure_m: FloatArray, may_lead: bool) -> IntArray:
    """Evenly along each leg, and closer where straight lines through `sure_m` would not fit."""
    along_m, samples = corridor.along_m, np.arange(len(sure_m))
    evenly = [
        np.arange(a, max(b - _STRIDE // 2, a + 1), _STRIDE) for a, b in pairwise(corridor.corners)
    ]
    places = np.concatenate([*evenly, samples[-1:]])
    while True:
        ends = places.searchsorted(samples)
        flown_m = [np.interp(along_m, along_m[places], sure_m[places])]
        flown_m += [sure_m[places[ends]]] * may_lead
        excess_m = np.maximum(corridor.low_m - flown_m, flown_m - corridor.high_m).max(axis=0)
        excess_m[places] = 0.0
        if not len(halved := np.unique(ends[excess_m > 0])):
            return places
        places = np.union1d(places, (places[halved - 1] + places[halved]) // 2)


def _levels_m(corridor: HeightCorridor, places: IntArray, sure_m: FloatArray) -> FloatArray:
    """A row for each place. Most are on one ladder of whole metres, so that legs can be level."""
    low_m, high_m = corridor.low_m[places, None], corridor.high_m[places, None]
    step_m, rung_m = max(np.ceil((high_m - low_m).max() / _LEVELS), 1), round(corridor.wanted_m[0])
    ladder_m = rung_m + step_m * (np.floor((low_m - rung_m) / step_m) + np.arange(_LEVELS + 2))
    levels_m = np.hstack([np.clip(ladder_m, low_m, high_m), sure_m[places, None]]).round(2)
    return np.where(np.abs(levels_m) < _NOT_ZERO_M / 2, _NOT_ZERO_M, levels_m)


def _legs_s(
    corridor: HeightCorridor,
    climber: Climber,
    first: int,
    starts_m: FloatArray,
    lasts: IntArray,
    ends_m: FloatArray,
) -> FloatArray:
    """The cost of each leg, by start height, end place and end height. Infinite if not allowed.

    The ends stop where no straight line reaches further.
    """
    ahead, at = slice(first + 1, lasts[-1] + 1), lasts - first - 1
    run_m = corridor.along_m[ahead] - corridor.along_m[first]
    low_m, high_m = corridor.low_m[ahead] - _ROUNDING_M, corridor.high_m[ahead] + _ROUNDING_M
    starts_m, (up, down) = starts_m[:, None], climber.steepest
    least = np.maximum.accumulate((low_m - starts_m) / run_m, axis=1)[:, at, None]
    most = np.minimum.accumulate((high_m - starts_m) / run_m, axis=1)[:, at, None]
    count = max(int((least <= most).any(axis=0).sum()), 1)
    at, ends_m, least, most = at[:count], ends_m[:count], least[:, :count], most[:, :count]
    run_m, lengths_m = run_m[: at[-1] + 1], run_m[at, None]
    rises_m = ends_m - starts_m[..., None]
    slopes = rises_m / lengths_m
    fits = (slopes >= np.maximum(least, -down)) & (slopes <= np.minimum(most, up))
    if climber.may_lead:
        fits &= ends_m >= np.maximum.accumulate(low_m)[at, None]
        fits &= ends_m <= np.minimum.accumulate(high_m)[at, None]

    off_m = starts_m - corridor.wanted_m[ahead][: len(run_m)]
    squares_m2 = (
        np.cumsum(off_m**2, axis=1)[:, at, None]
        + 2 * slopes * np.cumsum(off_m * run_m, axis=1)[:, at, None]
        + slopes**2 * np.cumsum(run_m**2)[at, None]
    )
    level_s = lengths_m / climber.speed_mps
    wasted_s = squares_m2 * (_OFF_HEIGHT * level_s / (at[:, None] + 1) / climber.altitude_m**2)
    up_s_per_m, down_s_per_m = climber.vertical_s_per_m
    flying_s = np.maximum(np.maximum(rises_m * up_s_per_m, -rises_m * down_s_per_m), level_s)
    return np.where(fits, flying_s + wasted_s, np.inf)
