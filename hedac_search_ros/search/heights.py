"""Good heights for the vehicles' tracks over terrain: near their altitudes, and seldom slowed.

The height guard has the last word, so nothing here bears on safety.
"""

from collections import defaultdict
from weakref import WeakKeyDictionary

import numpy as np

from hedac_search_ros.arrays import FloatArray, IntArray, Points
from hedac_search_ros.search.fleet.state import Duty, FleetState
from hedac_search_ros.search.fleet.vehicle import HeightDependent
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.envelope import Envelope, envelopes
from hedac_search_ros.search.world.lattice import Lattice

# Set by judgement, and checked with `benchmarks.terrain`.
_BEYOND_M = 15.0 * np.arange(30)  # past the next step: where a track is looked at
_PLANNED_POINTS = 3  # of those; further on, a plan has already allowed for the band
_INSIDE_M = 1.0  # off the edges of the band, where any error would stop it
_LEAST_ALTITUDE = 0.85  # of its own: a camera slows rather than let its swath narrow further
_OFF_PLAN_M = 3.0  # above or below its planned height, before it slows
_OFF_TRACK_M = 30.0  # further from its planned track, that says little of the ground under it

_UNLIMITED_M = 1000.0

_known: "WeakKeyDictionary[SearchProblem, Heights]" = WeakKeyDictionary()


class _Layers:
    """The ground and the band in one array, since one look-up costs less than half of three."""

    def __init__(self, envelope: Envelope) -> None:
        ground, is_open = envelope.ground, envelope.is_open
        # Closed ground sets no limit, since a track that points at it will turn away.
        layers_m = (
            ground.values,
            np.where(is_open, envelope.floor.values + _INSIDE_M, ground.values),
            np.where(is_open, envelope.ceiling.values - _INSIDE_M, ground.values + _UNLIMITED_M),
        )
        self._z_m = np.array(layers_m, np.float32).reshape(3, -1)
        self._corner_m, self._spacing_m = complex(ground.west_m, ground.south_m), ground.spacing_m
        rows, self._columns = ground.values.shape
        self._last = np.array([self._columns, rows]) - 1.001
        self._corners = np.array([[0, 1], [self._columns, self._columns + 1]])[..., None]

    def under(self, points_m: Points) -> FloatArray:
        places = ((points_m - self._corner_m) / self._spacing_m).view(float).reshape(-1, 2)
        places = np.minimum(np.maximum(places, 0), self._last)
        nodes = places.astype(np.intp)
        east, north = (places - nodes).T
        z_m = self._z_m.take(nodes[:, 1] * self._columns + nodes[:, 0] + self._corners, axis=1)
        z_m = z_m[:, 0] + (z_m[:, 1] - z_m[:, 0]) * north
        return (z_m[:, 0] + (z_m[:, 1] - z_m[:, 0]) * east).reshape(3, *points_m.shape)


class Heights:
    """Chooses for multicopters. A fixed-wing keeps to its surface, and has no choice."""

    def __init__(self, problem: SearchProblem) -> None:
        self._step_s, self._response_s = problem.step_s, problem.safety.response_s
        vehicles = problem.vehicles
        groups: dict[Lattice, list[int]] = defaultdict(list)
        for index, envelope in enumerate(envelopes(problem)):
            if not envelope.surface:
                groups[envelope.floor].append(index)
        self._groups = [(_Layers(envelopes(problem)[each[0]]), each) for each in groups.values()]
        self._limits = np.array(
            [(each.climb_mps, each.descent_mps, each.altitude_m) for each in vehicles]
        )
        self._least_m = np.array(
            [
                _LEAST_ALTITUDE * each.altitude_m * isinstance(each.sensor, HeightDependent)
                for each in vehicles
            ]
        )

    def wanted(
        self, fleet: FleetState, headings_rad: FloatArray, controller: object
    ) -> tuple[FloatArray, FloatArray]:
        """The z that each should have after this step, and the most of the step to fly.

        A vehicle is taken to fly straight on, unless the controller has `track_ahead_m`.
        """
        step_s, response_s = self._step_s, self._response_s
        wanted_m, shares = fleet.z_m + response_s * fleet.up_mps, np.ones(len(fleet.z_m))
        leads_m = (fleet.position_m + response_s * fleet.velocity_mps) @ (1, 1j)
        duties = fleet.duty.tolist()
        for layers, members in self._groups:
            rows = np.array([each for each in members if duties[each] >= Duty.SEARCHING], np.intp)
            if not len(rows):
                continue
            speeds_mps = np.maximum(fleet.cruise_mps[rows, None], 1e-3)
            ahead_m = np.zeros((len(rows), 1 + len(_BEYOND_M)))
            ahead_m[:, 1:] = speeds_mps * step_s + _BEYOND_M
            tracks_m = leads_m[rows, None] + ahead_m * np.exp(1j * headings_rad[rows, None])
            is_searching = fleet.searching[rows]
            plans_m = _planned(controller, rows[is_searching], rows, ahead_m, tracks_m)

            grounds_m, floors_m, ceilings_m = layers.under(tracks_m)
            useful_m = grounds_m + (self._least_m[rows] * is_searching)[:, None]
            lows_m = np.maximum(floors_m, np.minimum(useful_m, (floors_m + ceilings_m) / 2))
            climbs_mps, descents_mps, altitudes_m = self._limits[rows].T[..., None]
            after_s = _BEYOND_M / speeds_mps
            climbs_m, descents_m = climbs_mps * after_s, descents_mps * after_s
            aims_m = _in_good_time_m(
                # Lower than its altitude, a camera's swath narrows and finds no more.
                (grounds_m[:, 1:] + altitudes_m - climbs_m).max(axis=1),
                lows_m[:, 1:] - climbs_m,
                ceilings_m[:, 1:] + descents_m,
            )

            for row, index in enumerate(rows.tolist()):
                z_m, low_m = float(wanted_m[index]), lows_m[row, :2]
                if row in plans_m:
                    near = slice(1, 1 + _PLANNED_POINTS)
                    least_m = (floors_m[row, near] - climbs_m[row, :_PLANNED_POINTS]).max()
                    most_m = (ceilings_m[row, near] + descents_m[row, :_PLANNED_POINTS]).min()
                    aims_m[row] = min(max(plans_m[row][1], least_m), most_m)
                    low_m = plans_m[row][:2] - _OFF_PLAN_M
                    high_m = plans_m[row][:2] + _OFF_PLAN_M
                    shares[index] = _share(-z_m, -high_m, descents_mps[row, 0] * step_s)
                if row in plans_m or low_m[1] > floors_m[row, 1]:
                    climbing = _share(z_m, low_m, climbs_mps[row, 0] * step_s)
                    shares[index] = min(shares[index], climbing)
            wanted_m[rows] = aims_m
        return wanted_m, shares


def heights_of(problem: SearchProblem) -> Heights:
    """All who ask of one problem share it."""
    if problem not in _known:
        _known[problem] = Heights(problem)
    return _known[problem]


def _planned(
    controller: object, asked: IntArray, rows: IntArray, ahead_m: FloatArray, tracks_m: Points
) -> dict[int, FloatArray]:
    """Put the controller's tracks into `tracks_m`; return its heights, by the row of that."""
    plans_m: dict[int, FloatArray] = {}
    if not hasattr(controller, "track_ahead_m"):
        return plans_m
    for row, index in enumerate(rows.tolist()):
        track_m = controller.track_ahead_m(index, ahead_m[row]) if index in asked else None
        if track_m is None or not _fits(track_m, ahead_m[row]):
            continue
        if abs(track_m[0] - tracks_m[row, 0]) < _OFF_TRACK_M:
            tracks_m[row] = track_m
            if hasattr(controller, "heights_ahead_m"):
                z_m = controller.heights_ahead_m(index, ahead_m[row])
                if z_m is not None and _fits(z_m, ahead_m[row]):
                    plans_m[row] = np.asarray(z_m)
    return plans_m


def _fits(answer: FloatArray | Points, ahead_m: FloatArray) -> bool:
    """Like a heading that is NaN, an answer that is not finite counts as none."""
    if np.shape(answer) != ahead_m.shape:
        raise ValueError(
            f"the controller gave a track or heights of shape {np.shape(answer)} "
            f"for {len(ahead_m)} distances"
        )
    return bool(np.isfinite(answer).all())


def _in_good_time_m(wanted_m: FloatArray, least_m: FloatArray, most_m: FloatArray) -> FloatArray:
    """For each row, the nearest to the wanted height that goes furthest at full speed.

    The columns have the least and the most from which it can get to each point ahead.
    """
    least_m, most_m = np.maximum.accumulate(least_m, 1), np.minimum.accumulate(most_m, 1)
    rows, count = np.arange(len(wanted_m)), (least_m <= most_m).sum(axis=1)
    last, barred = np.maximum(count - 1, 0), np.minimum(count, least_m.shape[1] - 1)
    # Where it will have to slow down, that point's limits say which way to get ready.
    wanted_m = np.minimum(np.maximum(wanted_m, least_m[rows, barred]), most_m[rows, barred])
    return np.minimum(np.maximum(wanted_m, least_m[rows, last]), most_m[rows, last])


def _share(z_m: float, limit_m: FloatArray, climb_m: float) -> float:
    """Of a step along which a limit rises, so as to stay above it, or to fall no further below."""
    rise_m = float(limit_m[1] - limit_m[0])
    if rise_m <= climb_m:
        return 1.0
    return min((climb_m + max(z_m - float(limit_m[0]), 0.0)) / rise_m, 1.0)
