"""What one straight pass of a sensor achieves, and how a coarse grid can keep that."""

import math

import numpy as np
from scipy.optimize import brentq

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.sensing.sensors import GaussianSensor, Sensor

_PROFILE_SAMPLES = 400
_NARROWEST_SIGMA_CELLS = 0.6  # cell centres sample a Gaussian this wide evenly, to 0.2 %
NARROWEST_SWATH_CELLS = math.sqrt(12) * _NARROWEST_SIGMA_CELLS
"""An even swath this wide has the spread of that Gaussian."""


def lateral_coverage(sensor: Sensor, speed_mps: float) -> tuple[FloatArray, FloatArray]:
    """Evenly spaced distances left of a straight track, and the coverage c one pass gives there."""
    forward_m, left_m, half_length_m, half_width_m = sensor.footprint
    fractions = (np.arange(_PROFILE_SAMPLES) + 0.5) / _PROFILE_SAMPLES
    across_m = left_m + half_width_m * (2 * fractions - 1)
    travel_m = 4 * half_length_m
    mean_rate = sensor.rate(np.full_like(across_m, forward_m), across_m, travel_m)
    return across_m, mean_rate * travel_m / speed_mps


def sweep_width_m(sensor: Sensor, speed_mps: float) -> float:
    """The width of a strip, searched with certainty, that finds as much as one pass does."""
    across_m, coverage = lateral_coverage(sensor, speed_mps)
    return float(-np.expm1(-coverage).sum() * (across_m[1] - across_m[0]))


def resolved_on_grid(sensor: Sensor, speed_mps: float, cell_m: float) -> Sensor:
    """The sensor itself, or a wider one of the same sweep width if it could slip between cells.

    Keeping ∫γ instead would overrate a small, strong sensor: it cannot clear a whole cell.
    """
    narrowest_m = _NARROWEST_SIGMA_CELLS * cell_m
    across_m, coverage = lateral_coverage(sensor, speed_mps)
    if not coverage.any():
        return sensor
    left_m = float(np.average(across_m, weights=coverage))
    spread_m = math.sqrt(np.average((across_m - left_m) ** 2, weights=coverage))
    if spread_m >= narrowest_m:
        return sensor
    along_m = max(narrowest_m, sensor.footprint.half_length_m / 3.5)

    def widened(log_intensity: float) -> Sensor:
        intensity_m2ps = math.exp(log_intensity)
        return GaussianSensor(intensity_m2ps, along_m, narrowest_m, sensor.footprint[0], left_m)

    width_m = sweep_width_m(sensor, speed_mps)
    least = math.log(width_m * speed_mps / 2)
    return widened(
        brentq(lambda guess: sweep_width_m(widened(guess), speed_mps) - width_m, least, least + 30)
    )


def cover_gains(sensor: Sensor, widened: Sensor, speed_mps: float) -> tuple[FloatArray, FloatArray]:
    """Cover factors, and what scales `widened` to the sweep width that `sensor` has under each.

    The two differ: halving a strong, narrow sensor loses less than halving a weak, wide one.
    """
    scales = np.append(0, np.geomspace(1e-6, 1, 200))

    def widths_m(each: Sensor) -> FloatArray:
        across_m, coverage = lateral_coverage(each, speed_mps)
        return -np.expm1(-np.outer(scales, coverage)).sum(axis=1) * (across_m[1] - across_m[0])

    return scales, np.interp(widths_m(sensor), widths_m(widened), scales)
