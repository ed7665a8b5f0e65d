"""The strip of ground that a sensor covers along a straight track."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.optimize import brentq

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.sensing.sensors import Sensor
from hedac_search_ros.search.sensing.sweep_width import (
    lateral_coverage,
    resolved_on_grid,
    sweep_width_m,
)

_SHARP_FILL = 0.8  # of the box round the chance of detection; a weak Gaussian fills 0.58
_CERTAIN_COVERAGE = 5.0  # it finds 99.3 %, so more in one pass is of no further use
_CELLS_ACROSS_SHARP = 5
_SAMPLES_PER_LANE = 256


@dataclass(frozen=True, eq=False)
class Swath:
    """One straight pass. A sharp swath sees evenly up to an edge; a soft one fades away."""

    forward_m: float
    """How far ahead of the vehicle the sensor looks."""
    left_m: FloatArray
    """Evenly spaced distances left of the track."""
    profile: FloatArray
    """The coverage c that the pass gives at each."""
    sweep_width_m: float
    """The width of a strip, searched with certainty, that finds as much."""

    # Where the pass finds targets.

    @cached_property
    def found_offset_m(self) -> complex:
        """The mean place of a find, from the vehicle: forward + i·left."""
        return complex(self.forward_m, np.average(self.left_m, weights=self._chances))

    @cached_property
    def found_spread_m(self) -> float:
        """The standard deviation of finds across the track."""
        across_m = self.left_m - self.found_offset_m.imag
        return math.sqrt(np.average(across_m**2, weights=self._chances))

    @property
    def detection(self) -> float:
        """The chance that the pass finds a target, averaged over where it finds them."""
        return float(np.average(self._chances, weights=self._chances))

    # Where it spends its effort.

    @property
    def even_width_m(self) -> float:
        """Of the even strip with the same peak and the same ∫c."""
        return float(self.profile.sum() / self.profile.max() * self._sample_m)

    @cached_property
    def is_sharp(self) -> bool:
        return bool(self._evenness.sum() > _SHARP_FILL * np.count_nonzero(self._evenness > 0.1))

    @cached_property
    def shares(self) -> FloatArray:
        """How its useful effort is spread over `across_m`. They sum to 1."""
        return self._shape / self._shape.sum()

    @cached_property
    def offset_m(self) -> complex:
        """Of its middle from the vehicle: forward + i·left."""
        return complex(self.forward_m, self.shares @ self.left_m)

    @cached_property
    def peak_offset_m(self) -> complex:
        """Where it sees best. That is its middle, unless it has a blind strip there."""
        if np.interp(self.offset_m.imag, self.left_m, self.profile) >= self.profile.max() / 2:
            return self.offset_m
        return complex(self.forward_m, self.left_m[self.profile.argmax()])

    @property
    def across_m(self) -> FloatArray:
        """`left_m`, measured from that middle."""
        return self.left_m - self.offset_m.imag

    @cached_property
    def width_m(self) -> float:
        """From edge to edge if it is sharp; otherwise `even_width_m`."""
        return float(self._shape.sum()) * self._sample_m

    @cached_property
    def coverage(self) -> float:
        """The c that passes `width_m` apart leave."""
        peak = float(self._floored.max())
        return min(peak, _CERTAIN_COVERAGE) if self.is_sharp else peak

    @property
    def effort_m(self) -> float:
        """The useful ∫c across the track."""
        return self.width_m * self.coverage

    @property
    def spread_m(self) -> float:
        """The standard deviation of its effort across the track."""
        return math.sqrt(self.shares @ self.across_m**2)

    @property
    def detail_m(self) -> float:
        """The largest cell on which gaps between its passes still show."""
        if self.is_sharp:
            return self.width_m / _CELLS_ACROSS_SHARP
        return self.spread_m * min(1.0, math.sqrt(2.5 / self.coverage))

    def lane_detection(self, spacing_m: float) -> float:
        """The chance that parallel lanes this far apart find a target, on average."""
        span_m = self.left_m[-1] - self.left_m[0]
        between = (np.arange(_SAMPLES_PER_LANE) + 0.5) / _SAMPLES_PER_LANE
        # Lanes much closer than the footprint is wide cover evenly: a few stand for all.
        stride = max(1, int(span_m / spacing_m / 64))
        lanes = np.arange(math.ceil(span_m / spacing_m / stride))[:, None]
        seen_m = self.left_m[0] + (lanes + between) * spacing_m * stride
        total = stride * np.interp(seen_m, self.left_m, self.profile, right=0).sum(axis=0)
        return float(-np.expm1(-total).mean())

    def lane_spacing_m(self, detection: float) -> float:
        """The spacing at which `lane_detection` is this chance.

        It is never more than the sweep width, or a sharp sensor would leave strips unseen.
        """
        widest_m = self.sweep_width_m
        if self.lane_detection(widest_m) >= detection:
            return widest_m
        return brentq(
            lambda each_m: self.lane_detection(each_m) - detection, widest_m / 100, widest_m
        )

    @property
    def _sample_m(self) -> float:
        return float(self.left_m[1] - self.left_m[0])

    @property
    def _chances(self) -> FloatArray:
        return -np.expm1(-self.profile)

    @property
    def _floored(self) -> FloatArray:
        """So that a sensor that sees nothing still has a shape."""
        return np.maximum(self.profile, 1e-12)

    @property
    def _evenness(self) -> FloatArray:
        chances = -np.expm1(-self._floored)
        return chances / chances.max()

    @property
    def _shape(self) -> FloatArray:
        return self._evenness if self.is_sharp else self._floored / self._floored.max()


@lru_cache(maxsize=1024)
def swath_of(sensor: Sensor, speed_mps: float, cell_m: float | None = None) -> Swath:
    """The sensor's own swath or, given `cell_m`, the one that a map with such cells credits."""
    if cell_m is not None:
        sensor = resolved_on_grid(sensor, speed_mps, cell_m)
    left_m, profile = lateral_coverage(sensor, speed_mps)
    return Swath(sensor.footprint.forward_m, left_m, profile, sweep_width_m(sensor, speed_mps))
