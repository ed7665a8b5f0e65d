"""Initial guesses made in stages, so that the likeliest ground comes first."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from hedac_search_ros.arrays import Points
from hedac_search_ros.search.controllers.refined.allocation import Allocation
from hedac_search_ros.search.controllers.refined.forecast import Forecast
from hedac_search_ros.search.controllers.refined.height_bands import SmoothSurface
from hedac_search_ros.search.controllers.refined.landmarks import Landmarks
from hedac_search_ros.search.controllers.refined.lanes import lanes
from hedac_search_ros.search.controllers.refined.planning_grid import PlanningGrid
from hedac_search_ros.search.controllers.refined.strokes import Strokes
from hedac_search_ros.search.controllers.refined.tracks import PlannedFlight, respaced
from hedac_search_ros.search.controllers.refined.trajectory_cost import STROKE_CELLS, CandidatePlan
from hedac_search_ros.search.world.free_space import FreeSpace

_STAGE_ENDS = (1.0,), (0.4, 1.0), (0.2, 0.55, 1.0)  # as shares of the time
_SHORTEST_STAGE_STROKES = 6  # a flight with less time sits a stage out
_LEAST_PITCH_STROKES = 1.25  # between lanes
_MOMENTS = 5  # at which E is sampled for the mean time to find


class InitialGuess:
    """Makes tracks for the optimiser to start from."""

    def __init__(
        self,
        overview: PlanningGrid,
        flights: Sequence[PlannedFlight],
        spaces: Sequence[FreeSpace],
        landmarks: Landmarks,
        forecast: Forecast,
        ground: SmoothSurface | None = None,
    ) -> None:
        """`forecast` is of level ground, even if there is a `ground`."""
        self._ground = ground
        self._overview, self._flights, self._spaces = overview, flights, spaces
        self._forecast, self._stroke_m = forecast, STROKE_CELLS * forecast.cell_m
        self._landmarks = landmarks
        self._first_s = min(flight.start_s for flight in flights)

    def in_stages(
        self, end_s: float, stages: int, rng: np.random.Generator, pace: float = 1.0
    ) -> CandidatePlan:
        """Each stage lays lanes over the best allocation of what those before it have left.

        `pace` is the share of their speed that the flights are expected to make.
        """
        direction = cmath.rect(1, rng.uniform(0, math.pi))
        flights, grid = list(self._flights), self._overview
        if pace < 1:
            flights = [
                replace(each, speed_mps=pace * each.speed_mps, range_m=pace * each.range_m)
                for each in flights
            ]
        tracks = [np.array([flight.start]) for flight in flights]
        for share in _STAGE_ENDS[stages - 1]:
            until_s = self._first_s + share * (end_s - self._first_s)
            flying = [
                index
                for index, flight in enumerate(flights)
                if self._has_time(flight, until_s) or (share == 1 and len(tracks[index]) == 1)
            ]
            if not flying or not grid.probability.any():
                continue
            stage = [flights[index] for index in flying]
            spaces = [self._spaces[index] for index in flying]
            coverage = Allocation(grid, stage).spent_by(until_s)
            pitch_m = _LEAST_PITCH_STROKES * self._stroke_m
            pieces = lanes(
                grid,
                coverage,
                stage,
                spaces,
                self._landmarks,
                until_s,
                pitch_m,
                direction,
                rng,
                self._ground,
            )
            for index, piece in zip(flying, pieces, strict=True):
                tracks[index] = np.append(tracks[index], piece[1:])
                flights[index] = flights[index].after(piece)
            if share < 1:
                grid = self._overview_after(tracks)
        return self.on_strokes(tracks, end_s)

    def on_strokes(self, tracks: Sequence[Points], end_s: float) -> CandidatePlan:
        """The tracks, with their points one stroke apart."""
        return CandidatePlan(
            [respaced(track, self._stroke_m, smooth=False) for track in tracks], end_s
        )

    def mean_time_to_find_s(self, candidate: CandidatePlan) -> float:
        """From the first flight's start, for a target that the candidate finds."""
        times_s = np.linspace(self._first_s, candidate.end_s, _MOMENTS)
        left = np.array(
            [self._left_by(candidate.tracks, time_s, candidate.pace).total for time_s in times_s]
        )
        still_to_find = (left - left[-1]) / max(left[0] - left[-1], 1e-300)
        return float((still_to_find[1:] + still_to_find[:-1]) / 2 @ np.diff(times_s))

    def _has_time(self, flight: PlannedFlight, until_s: float) -> bool:
        spare_m = min(flight.length_by_m(until_s), flight.spare_m)
        return spare_m > _SHORTEST_STAGE_STROKES * self._stroke_m

    def _overview_after(self, tracks: Sequence[Points]) -> PlanningGrid:
        left = self._left_by(self.on_strokes(tracks, math.inf).tracks, math.inf)
        cells = left.on_cells_of(self._overview).probability
        return replace(self._overview, probability=np.minimum(cells, self._overview.probability))

    def _left_by(self, tracks: Sequence[Points], time_s: float, pace: float = 1.0) -> PlanningGrid:
        flights = self._flights
        strokes = Strokes.along(tracks, [flight.heading_rad for flight in flights])
        offsets_m = np.array([flight.swath.offset_m for flight in flights])[strokes.owners]
        flown_m = np.array([flight.length_by_m(time_s) for flight in flights])[strokes.owners]
        lengths_m = strokes.lengths * (strokes.flown <= pace * flown_m)
        return self._forecast.left_by(strokes.beside(offsets_m), lengths_m, strokes.owners)
