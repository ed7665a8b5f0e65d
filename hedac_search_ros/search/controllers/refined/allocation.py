"""Where the flights' effort is best spent if travel were free, and who should spend it."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import brentq

from hedac_search_ros.arrays import FloatArray, IntArray, Points
from hedac_search_ros.search.controllers.refined.landmarks import Landmarks
from hedac_search_ros.search.controllers.refined.planning_grid import PlanningGrid
from hedac_search_ros.search.controllers.refined.tracks import PlannedFlight
from hedac_search_ros.search.world.free_space import FreeSpace

_DEEPEST = 40.0  # ln(peak/λ)
_LEAST_FACTOR = 1e-6
_USUAL_WASTE = 1.06  # the time that plans take, over that of the allocation
_SAMPLES, _SAMPLES_PER_FLIGHT = 600, 30
_CLOSED_SPREADS = 10.0  # ground that is closed to a flight counts as further than any other
_ROUNDS, _BALANCING_STEPS = 6, 25


class Allocation:
    """Koopman's c = max(0, ln(m/λ)); in whole passes, if the swaths are sharp.

    Cover with a factor f takes max(0, ln(f·m/λ)) / f. Here c is what open ground would have got.
    """

    def __init__(self, grid: PlanningGrid, flights: Sequence[PlannedFlight]) -> None:
        self.grid, self._flights = grid, flights
        swaths = [flight.swath for flight in flights]
        is_sharp = all(swath.is_sharp for swath in swaths)
        self._pass = float(np.mean([swath.coverage for swath in swaths])) if is_sharp else 0.0
        self._factors = np.maximum(grid.factors, _LEAST_FACTOR) if grid.cover else 1.0
        worth = grid.probability
        if grid.cover:
            worth = worth * (-np.expm1(-self._factors * self._pass) if is_sharp else self._factors)
        with np.errstate(divide="ignore", over="ignore"):
            self._depths = np.log(worth.max() / worth)

    def spent_by(self, end_s: float, times: float = 1.0) -> FloatArray:
        """The c of each cell, for `times` the effort that can be brought there by `end_s`."""
        coverage = self._spending(self._effort_m2(end_s, [0.0] * len(self._flights)))
        return self._spending(times * self._effort_m2(end_s, self._ways_to_m(coverage)))

    def time_to_find_s(self, probability: float, first_s: float, last_s: float) -> float:
        """About when tracks will have found this much; `last_s` if not before."""
        cells, factors = self.grid.probability, self._factors
        coverage = self._coverage_where(
            lambda c: -(cells * np.expm1(-factors * c)).sum() - probability
        )
        needed_m2 = _USUAL_WASTE * float(coverage.sum()) * self.grid.cell_m**2
        away_m = self._ways_to_m(coverage)
        return first_time_s(lambda s: self._effort_m2(s, away_m) - needed_m2, first_s, last_s)

    def _ways_to_m(self, coverage: FloatArray) -> list[float]:
        ground = self.grid.centres[coverage > 0]
        return [np.abs(ground - flight.start).min() for flight in self._flights]

    def _effort_m2(self, end_s: float, ways_m: Sequence[float]) -> float:
        pairs = zip(self._flights, ways_m, strict=True)
        return sum(_effort_m2(flight, end_s, away_m) for flight, away_m in pairs)

    def _spending(self, effort_m2: float) -> FloatArray:
        total = effort_m2 / self.grid.cell_m**2
        return self._coverage_where(lambda coverage: coverage.sum() - total)

    def _coverage_where(self, surplus: Callable[[FloatArray], float]) -> FloatArray:
        level = _DEEPEST
        if surplus(self._coverage(level)) > 0:
            level = brentq(lambda guess: surplus(self._coverage(guess)), 0, level, xtol=1e-6)
        return self._coverage(max(level, 1e-6))

    def _coverage(self, level: float) -> FloatArray:
        coverage = np.maximum(level - self._depths, 0) / self._factors
        if not self._pass:
            return coverage
        # Each step is a steep ramp, so that a flat map can take any amount.
        whole, rest = np.divmod(coverage, self._pass)
        return self._pass * (whole + np.minimum(rest / min(self._pass, 0.05), 1))


class Territories:
    """Compact shares of an allocation, each as large as its flight can search after getting there.

    They are the cells of a power diagram, found by k-means with capacities.
    """

    def __init__(
        self,
        grid: PlanningGrid,
        coverage: FloatArray,
        flights: Sequence[PlannedFlight],
        end_s: float,
        landmarks: Landmarks,
        rng: np.random.Generator,
        spaces: Sequence[FreeSpace] = (),
    ) -> None:
        """Give each flight's space if ground that is open to some is closed to others."""
        self._apart_m = apart_m = landmarks.apart_m
        self._spaces = spaces
        count = _SAMPLES + _SAMPLES_PER_FLIGHT * len(flights)
        running = np.cumsum(coverage)
        picks = np.searchsorted(running, (np.arange(count) + 0.5) / count * running[-1])
        samples = grid.centres.ravel()[picks] + grid.cell_m * (
            rng.uniform(-0.5, 0.5, (count, 2)) @ (1, 1j)
        )
        spread_m = float(samples.std())
        self._closed_m2 = (_CLOSED_SPREADS * spread_m) ** 2
        starts = np.array([flight.start for flight in flights])
        # The nudge parts flights that share a start, and makes each attempt differ.
        turn = np.exp(1j * math.tau * (rng.permutation(len(flights)) / len(flights) + rng.random()))
        self._centres = starts + 0.3 * spread_m * turn
        self._handicaps_m2 = np.zeros(len(flights))
        shares = self._shares(flights, apart_m(starts[:, None], samples[None]).min(axis=1), end_s)
        for _ in range(_ROUNDS):
            held = self._balance(samples, shares, spread_m**2 / len(flights))
            middles = held @ samples / held.sum(axis=1)
            reach_m = np.sqrt((held * np.abs(samples - middles[:, None]) ** 2).sum(1) / held.sum(1))
            shares = self._shares(flights, apart_m(middles, starts) - reach_m, end_s)
            self._centres = middles + 0.3 * (starts - middles)
        self._balance(samples, shares, spread_m**2 / len(flights))

    def owners(self, points: Points) -> IntArray:
        """The number of the flight in whose territory each point lies."""
        owners, least_m2 = np.zeros(points.shape, np.intp), np.full(points.shape, np.inf)
        for index, centre in enumerate(self._centres):
            cost_m2 = (
                self._apart_m(points, np.full((1, 1), centre)) ** 2 + self._handicaps_m2[index]
            )
            cost_m2 += self._barred_m2(index, points)
            owners[cost_m2 < least_m2] = index
            least_m2 = np.minimum(least_m2, cost_m2)
        return owners

    def _barred_m2(self, index: int, points: Points) -> FloatArray:
        if not self._spaces:
            return np.zeros(points.shape)
        return self._closed_m2 * ~self._spaces[index].holds(points.real, points.imag, 0.0)

    @staticmethod
    def _shares(flights: Sequence[PlannedFlight], away_m: FloatArray, end_s: float) -> FloatArray:
        efforts_m2 = np.array(
            [
                _effort_m2(flight, end_s, max(0.0, distance_m))
                for flight, distance_m in zip(flights, away_m, strict=True)
            ]
        )
        return efforts_m2 / efforts_m2.sum()

    def _balance(self, samples: Points, shares: FloatArray, scale_m2: float) -> FloatArray:
        """Set the handicaps by Sinkhorn's iteration; return each flight's hold on each sample."""
        squares_m2 = self._apart_m(self._centres[:, None], samples[None]) ** 2
        squares_m2 += [self._barred_m2(index, samples) for index in range(len(shares))]
        for softness_m2 in scale_m2 * np.geomspace(3, 0.05, 5):
            costs = (squares_m2 + self._handicaps_m2[:, None]) / softness_m2
            pull = np.exp(costs.min(axis=0) - costs) + 1e-30
            boosts = np.ones(len(shares))
            for _ in range(_BALANCING_STEPS):
                boosts = shares / (pull @ (1 / (boosts @ pull))) * len(samples)
            self._handicaps_m2 -= softness_m2 * np.log(boosts)
        held = pull * boosts[:, None]
        return held / held.sum(axis=0)


def _effort_m2(flight: PlannedFlight, end_s: float, away_m: float) -> float:
    """The ∫c that a flight can lay on ground this far away."""
    length_m = min(flight.length_by_m(end_s), flight.range_m)
    useful_m = min(flight.length_by_m(end_s) - away_m, flight.range_m - 2 * away_m)
    return max(useful_m, 0.05 * length_m, 0.1) * flight.swath.effort_m


def first_time_s(surplus: Callable[[float], float], first_s: float, last_s: float) -> float:
    """When a growing surplus turns positive; `last_s` if it never does."""
    if surplus(first_s) >= 0:
        return first_s
    return last_s if surplus(last_s) <= 0 else brentq(surplus, first_s, last_s)
