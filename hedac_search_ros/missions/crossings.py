"""Where the sorties of different vehicles come near each other over terrain.

With no link, nobody knows when each gets there. So only their heights can keep them apart.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from hedac_search_ros.arrays import BoolArray, FloatArray, IntArray
from hedac_search_ros.missions.band import stray_m
from hedac_search_ros.missions.corridor import HeightCorridor
from hedac_search_ros.missions.sortie import Sortie
from hedac_search_ros.missions.thinning import resampled
from hedac_search_ros.search.problem import SearchProblem

_SAMPLES_PER_STRAY = 2
_SPLITS = 7  # the ways tried of passing over some of the others, and under the rest
_PLAY_M = 1.0  # the least room in which to pass


class OccupiedAir:
    """The air that one vehicle's sorties take up, between take-off and landing."""

    def __init__(self, problem: SearchProblem, sorties: Sequence[Sortie]) -> None:
        self.vehicle = sorties[0].vehicle
        self.stray_m = stray_m(problem, self.vehicle)
        self.sample_m = self.stray_m / _SAMPLES_PER_STRAY
        points_m, ends_z_m = [], []
        for waypoints_m in (each.profile.in_band_m for each in sorties if each.profile):
            sampled_m, corners = resampled(waypoints_m, self.sample_m)
            points_m.append(sampled_m)
            ends_z_m.append(waypoints_m[corners.searchsorted(np.arange(len(sampled_m))), 2])
        self.points_m, line_z_m = np.vstack(points_m)[:, :2], np.vstack(points_m)[:, 2]
        early_z_m = np.hstack(ends_z_m) if self.vehicle.airframe == "fixed_wing" else line_z_m
        self.low_z_m, self.high_z_m = np.sort([line_z_m, early_z_m], axis=0)
        self._tree = KDTree(self.points_m)

    def near(self, points_m: FloatArray, distance_m: float) -> tuple[IntArray, IntArray]:
        """Each pair of a given point and one of its own at which it may come this near."""
        pairs = KDTree(points_m).sparse_distance_matrix(
            self._tree, distance_m + self.stray_m, output_type="ndarray"
        )
        return pairs["i"], pairs["j"]


class Crossing(NamedTuple):
    """Two vehicles whose heights do not keep them apart."""

    names: tuple[str, str]
    places: int
    least_gap_m: float


def crossing(
    one: OccupiedAir, other: OccupiedAir, separation_m: float, gap_m: float
) -> Crossing | None:
    """None if they are `gap_m` apart in height wherever they may come within the separation."""
    own, theirs = other.near(one.points_m, separation_m + one.stray_m)
    gaps_m = np.maximum(
        one.low_z_m[own] - other.high_z_m[theirs], other.low_z_m[theirs] - one.high_z_m[own]
    )
    if not len(close := np.unique(own[gaps_m < gap_m])):
        return None
    places = 1 + int((np.diff(close) * one.sample_m > 2 * (one.stray_m + other.stray_m)).sum())
    return Crossing((one.vehicle.name, other.vehicle.name), places, max(float(gaps_m.min()), 0.0))


def clear_of(
    corridor: HeightCorridor,
    others: Sequence[OccupiedAir],
    takeoff_z_m: float,
    near_m: float,
    gap_m: float,
    slope: float,
) -> HeightCorridor:
    """Narrowed to pass over or under the others, at each meeting where there is room for that."""
    count = len(corridor.along_m)
    lows_m, highs_m = np.full((_SPLITS, count), -np.inf), np.full((_SPLITS, count), np.inf)
    splits_m = np.linspace(corridor.low_m - gap_m, corridor.high_m + gap_m, _SPLITS)
    for other in others:
        own, theirs = other.near(corridor.points_m, near_m + other.sample_m / 2)
        under_m = other.low_z_m[theirs] - takeoff_z_m - gap_m
        over_m = other.high_z_m[theirs] - takeoff_z_m + gap_m
        for split_m, low_m, high_m in zip(splits_m, lows_m, highs_m, strict=True):
            is_below = (under_m + over_m) / 2 < split_m[own]
            np.maximum.at(low_m, own[is_below], over_m[is_below])
            np.minimum.at(high_m, own[~is_below], under_m[~is_below])
    is_met = np.isfinite(lows_m[0]) | np.isfinite(highs_m[0])
    sure = corridor.no_steeper_than(slope)
    for first, end in np.flatnonzero(np.diff(is_met, prepend=False, append=False)).reshape(-1, 2):
        low_m, high_m = np.full(count, -np.inf), np.full(count, np.inf)
        part = slice(first, end)
        split, fits = _best_split(sure, part, lows_m[:, part], highs_m[:, part])
        low_m[part][fits], high_m[part][fits] = (
            lows_m[split, part][fits],
            highs_m[split, part][fits],
        )
        if (narrower := sure.between(low_m, high_m).no_steeper_than(slope)).is_open:
            corridor, sure = corridor.between(low_m, high_m), narrower
    return corridor


def _best_split(
    corridor: HeightCorridor, part: slice, lows_m: FloatArray, highs_m: FloatArray
) -> tuple[int, BoolArray]:
    """The one with room at the most samples, and then nearest to the wanted heights; and where."""
    lows_m = np.maximum(lows_m, corridor.low_m[part])
    highs_m = np.minimum(highs_m, corridor.high_m[part])
    fits = lows_m + _PLAY_M <= highs_m
    # It cannot change from over to under in the middle of a meeting.
    fits[:, 1:] &= (lows_m[:, 1:] <= highs_m[:, :-1]) & (lows_m[:, :-1] <= highs_m[:, 1:])
    wanted_m = corridor.wanted_m[part]
    off_m = np.abs(np.clip(wanted_m, lows_m, highs_m) - wanted_m).sum(axis=1, where=fits)
    best = int(np.lexsort([off_m, -fits.sum(axis=1)])[0])
    return best, fits[best]
