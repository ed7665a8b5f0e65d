"""Good heights for a vehicle's track over terrain: near its altitude, and seldom slowed."""

import numpy as np

from hedac_search_ros.arrays import Points
from hedac_search_ros.search.safety.envelope import Envelope

AHEAD_M = 15.0 * np.arange(41)
"""The distances along a track at which it is looked at: a minute of a usual cruise."""
_INSIDE_M = 1.0  # off the edges of the band, where any error would stop it


def wanted_z_m(envelope: Envelope, track_m: Points, step_m: float, speed_mps: float) -> float:
    """The height to have one step along a track, which has a point for each of `AHEAD_M`.

    It starts to climb or sink as soon as the ground ahead would otherwise slow it.
    """
    vehicle, after_s = envelope.vehicle, np.maximum(AHEAD_M - step_m, 0) / speed_mps
    climbs_m, descents_m = vehicle.climb_mps * after_s, vehicle.descent_mps * after_s
    least_m = np.maximum.accumulate(envelope.floor.under(track_m) + _INSIDE_M - climbs_m)
    most_m = np.minimum.accumulate(envelope.ceiling.under(track_m) - _INSIDE_M + descents_m)
    # Lower than its altitude, a camera's swath narrows and finds no more.
    wanted_m = float((envelope.ground.under(track_m) + vehicle.altitude_m - climbs_m).max())
    last = max(int(np.count_nonzero(least_m <= most_m)) - 1, 0)
    if last + 1 < len(track_m):  # it will have to slow down, so it gets ready as best it can
        wanted_m = np.inf if least_m[last + 1] > most_m[last] else -np.inf
    return float(min(max(wanted_m, least_m[last]), most_m[last]))
