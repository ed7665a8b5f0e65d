"""The orienteering problem: the most valuable path of a given length through some points."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from hedac_search_ros.arrays import FloatArray, IntArray
from hedac_search_ros.search.controllers.refined.landmarks import least_way_m

_Gap = Callable[[IntArray, IntArray], FloatArray]

_NEIGHBOURS = 8  # that a move may join a stop to
_LONGEST_SHIFT = 3  # in stops, as usual for Or-opt
_MOST_SWEEPS = 60


class Stops:
    """Rows of `places`, with their distances to the landmarks if there are obstacles."""

    def __init__(self, places: FloatArray, landmarks_m: FloatArray) -> None:
        self.places, self._landmarks_m = places, landmarks_m
        self._axes = np.ascontiguousarray(places.T)

    def gap(self, first: IntArray, second: IntArray) -> FloatArray:
        """The distance between rows. The two arrays broadcast, and have as many axes."""
        straight_m = np.sqrt(sum(np.square(axis[first] - axis[second]) for axis in self._axes))
        round_m = least_way_m(self._landmarks_m[:, first], self._landmarks_m[:, second])
        return np.maximum(straight_m, round_m)


def nearest_first(stops: Stops) -> IntArray:
    """An order of all the rows, from row 0, that always goes to the nearest one left."""
    count = len(stops.places)
    straight_m, near = KDTree(stops.places).query(stops.places, min(2 * _NEIGHBOURS, count))
    in_view = stops.gap(np.arange(count)[:, None], near) <= 1.01 * straight_m[:, -1:]
    neighbours = np.where(in_view, near, 0).tolist()
    left = np.ones(count, dtype=bool)
    order = [0]
    for _ in range(count - 1):
        left[order[-1]] = False
        following = next((other for other in neighbours[order[-1]] if left[other]), None)
        if following is None:
            rest = np.flatnonzero(left)
            following = rest[stops.gap(np.array(order[-1:]), rest).argmin()]
        order.append(following)
    return np.array(order)


def shortened(stops: Stops, rows: IntArray, to_finish: FloatArray) -> IntArray:
    """The same rows in a shorter order, by 2-opt and Or-opt. The first stays first.

    `to_finish` is what it costs to end at each row.
    """
    count = len(rows)
    if count < 4:
        return rows
    places, to_finish = stops.places[rows], to_finish[rows]
    near = KDTree(places).query(places, min(_NEIGHBOURS + 1, count))[1][:, 1:]
    rows = np.append(rows, 0)

    def gap(first: IntArray, second: IntArray) -> FloatArray:
        """Between places in the given order; the one past the last is the finish."""
        return np.where(second == count, to_finish[first], stops.gap(rows[first], rows[second]))

    path = np.arange(count + 1)
    for _ in range(_MOST_SWEEPS):
        if not (_reverse(path, near, gap) or _shift(path, near, gap)):
            break
    return rows[path[:-1]]


def _reverse(path: IntArray, near: IntArray, gap: _Gap) -> bool:
    """Reverse stretches that it pays to reverse, as many as do not get in each other's way."""
    places = np.argsort(path)
    here = np.arange(len(path) - 1)[:, None]
    there = places[near[path[:-1]]]
    low, high = np.minimum(here, there), np.maximum(here, there)
    last = np.full_like(here, len(path) - 2)
    low = np.hstack([low, np.maximum(low - 1, 0), here]).ravel()
    high = np.hstack([high, np.maximum(high - 1, 0), last]).ravel()
    legs = gap(path[:-1], path[1:])
    gains = legs[low] + legs[high] - gap(path[low], path[high])
    gains -= gap(path[np.minimum(low + 1, high)], path[high + 1])
    moves = np.flatnonzero((gains > 1e-6) & (high > low + 1))
    moves = moves[np.argsort(-gains[moves], kind="stable")]
    ends = path[[low[moves], low[moves] + 1, high[moves], high[moves] + 1]]
    for rows in ends.T.tolist():
        a, b, c, d = places[rows].tolist()
        if abs(b - a) == 1 and b - a == d - c:  # both legs still stand, and run the same way
            first, final = sorted((min(a, b), min(c, d)))
            path[first + 1 : final + 1] = path[final:first:-1].copy()
            places[path[first + 1 : final + 1]] = np.arange(first + 1, final + 1)
    return bool(len(moves))


def _shift(path: IntArray, near: IntArray, gap: _Gap) -> bool:
    """Move short stretches next to a neighbour of their first row, either way round."""
    places, legs = np.argsort(path), gap(path[:-1], path[1:])
    moves = []
    for size in range(1, _LONGEST_SHIFT + 1):
        first = np.arange(1, len(path) - size)[:, None]
        last = first + size - 1
        saved = legs[first - 1] + legs[last] - gap(path[first - 1], path[last + 1])
        neighbours = places[np.hstack([near[path[first[:, 0]]], near[path[last[:, 0]]]])]
        for flipped in (False, True)[:size]:
            head, tail = (last, first) if flipped else (first, last)
            leg = neighbours
            gains = saved + legs[leg] - gap(path[leg], path[head]) - gap(path[tail], path[leg + 1])
            gains[(leg >= first - 1) & (leg <= last)] = 0
            best = gains.argmax(axis=1)
            for row in np.flatnonzero(gains.max(axis=1) > 1e-6).tolist():
                moves.append((-gains[row, best[row]], row + 1, size, leg[row, best[row]], flipped))
    touched = np.zeros(len(path), dtype=bool)
    keys = np.arange(len(path), dtype=float)
    for _, start, size, after, flipped in sorted(moves):
        if not (touched[start - 1 : start + size].any() or touched[after]):
            touched[start - 1 : start + size] = touched[after] = True
            keys[start : start + size] = after + 0.5 + np.arange(size) * (-0.1 if flipped else 0.1)
    path[:] = path[np.argsort(keys)]
    return bool(moves)


def pruned(
    stops: Stops,
    kept: IntArray,
    values: FloatArray,
    way_home_m: FloatArray,
    length_m: float,
    range_m: float,
) -> IntArray:
    """The rows that fit, once the stretches worth least for their distance are dropped."""
    while len(kept) > 2:
        home_m = way_home_m[kept]
        along_m = np.append(0, np.cumsum(stops.gap(kept[:-1], kept[1:])))
        past_range_m = along_m[-1] + home_m[-1] - range_m
        excess_m = max(along_m[-1] - length_m, past_range_m)
        if excess_m <= 0:
            break
        if past_range_m < excess_m:
            home_m = np.zeros(len(kept))
        last = len(kept) - 1
        # A stretch lies between `before` and `after`; an `after` past the last drops the tail.
        sizes = np.unique(np.geomspace(1, last, 24).round().astype(int))
        before = np.arange(last)[:, None]
        after = np.minimum(
            np.hstack([before + sizes + 1, np.full_like(before, last + 1)]), last + 1
        )
        rejoin = np.minimum(after, last)
        saved_m = along_m[rejoin] - along_m[before]
        saved_m -= np.where(
            after > last, home_m[before] - home_m[-1], stops.gap(kept[rejoin], kept[before])
        )
        running = np.cumsum(values[kept])
        lost = running[after - 1] - running[before]
        price = lost / np.clip(saved_m, 1e-9, max(excess_m, 0.02 * along_m[-1]))
        price[0, after[0] > last] = np.inf
        row, column = np.unravel_index(price.argmin(), price.shape)
        kept = np.delete(kept, slice(row + 1, after[row, column]))
    return kept
