"""A vehicle's track, flight by flight."""

from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.search.fleet.state import Duty


class SpanAloft(NamedTuple):
    """One flight's time in the air. If it has not landed, that is up to the run's end."""

    takeoff_s: float
    duration_s: float
    has_landed: bool


def spans_aloft(run: RunRecord, index: int) -> list[SpanAloft]:
    """For each flight, from a vehicle's first step in the air to its next on the ground."""
    aloft = run.duty[:, index] >= Duty.UNSTEERED
    changes = np.flatnonzero(np.diff(aloft, prepend=False, append=False)).reshape(-1, 2)
    time_s = [*run.time_s.tolist(), float(run.time_s[-1])]
    return [
        SpanAloft(time_s[first], time_s[end] - time_s[first], end < len(aloft))
        for first, end in changes.tolist()
    ]


def flights_m(run: RunRecord, index: int, duties: tuple[Duty, ...]) -> list[FloatArray]:
    """For each time that a vehicle was in the air, its positions while it had one of the duties."""
    duty = run.duty[:, index]
    flight = np.cumsum(duty < Duty.UNSTEERED)
    wanted = np.flatnonzero(np.isin(duty, duties))
    steps = np.split(wanted, np.flatnonzero(np.diff(flight[wanted])) + 1)
    tracks_m = [run.position_m[flown, index] for flown in steps]
    return [track_m for track_m in tracks_m if (track_m != track_m[:1]).any()]
