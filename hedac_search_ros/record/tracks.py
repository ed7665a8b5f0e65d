"""A vehicle's track, flight by flight."""

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.record.run import RunRecord
from hedac_search_ros.search.fleet.state import Duty


def flights_m(run: RunRecord, index: int, duties: tuple[Duty, ...]) -> list[FloatArray]:
    """For each time that a vehicle was in the air, its positions while it had one of the duties."""
    duty = run.duty[:, index]
    flight = np.cumsum(duty < Duty.UNSTEERED)
    wanted = np.flatnonzero(np.isin(duty, duties))
    steps = np.split(wanted, np.flatnonzero(np.diff(flight[wanted])) + 1)
    tracks_m = [run.position_m[flown, index] for flown in steps]
    return [track_m for track_m in tracks_m if (track_m != track_m[:1]).any()]
