"""The strip that a vehicle searches as it flies straight, as a planner sees it."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from hedac_search_ros.search.fleet.vehicle import Vehicle
from hedac_search_ros.search.sensing.sweep_width import lateral_coverage, sweep_width_m

_SAMPLES_PER_LANE = 256


@dataclass(frozen=True)
class Swath:
    width_m: float
    """The sweep width."""
    offset_m: complex
    """The strip's middle in the body frame: forward + i·left."""
    spread_m: float
    """The standard deviation, across the track, of where targets are found."""
    detection: float
    """The chance that a pass finds a target, averaged over where it finds them."""

    @classmethod
    def of(cls, vehicle: Vehicle) -> "Swath":
        across_m, coverage = lateral_coverage(vehicle.sensor, vehicle.speed_mps)
        found = -np.expm1(-coverage)
        left_m = float(np.average(across_m, weights=found))
        return cls(
            sweep_width_m(vehicle.sensor, vehicle.speed_mps),
            complex(vehicle.sensor.footprint.forward_m, left_m),
            math.sqrt(np.average((across_m - left_m) ** 2, weights=found)),
            float(np.average(found, weights=found)),
        )


def lane_spacing_m(vehicle: Vehicle, detection: float) -> float:
    """The spacing at which parallel lanes find a target with this chance, on average.

    It is never more than the sweep width, or a sharp sensor would leave strips unseen.
    """
    across_m, coverage = lateral_coverage(vehicle.sensor, vehicle.speed_mps)
    span_m = across_m[-1] - across_m[0]
    between = (np.arange(_SAMPLES_PER_LANE) + 0.5) / _SAMPLES_PER_LANE

    def surplus(spacing_m: float) -> float:
        # Lanes much closer than the footprint is wide cover evenly: a few stand for all.
        stride = max(1, int(span_m / spacing_m / 64))
        lanes = np.arange(math.ceil(span_m / spacing_m / stride))[:, None]
        seen_m = across_m[0] + (lanes + between) * spacing_m * stride
        total = stride * np.interp(seen_m, across_m, coverage, right=0).sum(axis=0)
        return float(-np.expm1(-total).mean()) - detection

    widest_m = sweep_width_m(vehicle.sensor, vehicle.speed_mps)
    return widest_m if surplus(widest_m) >= 0 else brentq(surplus, widest_m / 100, widest_m)
