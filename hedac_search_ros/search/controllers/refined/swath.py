"""The strip of ground that a vehicle's sensor covers beside its track."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.search.sensing.sensors import Sensor
from hedac_search_ros.search.sensing.sweep_width import lateral_coverage, resolved_on_grid

_SHARP_FILL = 0.8  # of the box round the chance of detection; a weak Gaussian fills 0.58
_CERTAIN_COVERAGE = 5.0  # more than this in one pass is of no further use
_CELLS_ACROSS_SHARP = 5


@dataclass(frozen=True, eq=False)
class Swath:
    """One straight pass. A sharp swath sees evenly up to an edge; a soft one fades away."""

    offset_m: complex
    """Of its middle from the vehicle: forward + i·left."""
    across_m: FloatArray
    """Distances from that middle."""
    shares: FloatArray
    """How its effort is spread over them. They sum to 1."""
    is_sharp: bool
    width_m: float
    coverage: float
    """The c that passes `width_m` apart leave."""

    @property
    def effort_m(self) -> float:
        """∫c across the track."""
        return self.width_m * self.coverage

    @property
    def spread_m(self) -> float:
        return math.sqrt(self.shares @ self.across_m**2)

    @property
    def detail_m(self) -> float:
        """The largest cell on which gaps between its passes still show."""
        if self.is_sharp:
            return self.width_m / _CELLS_ACROSS_SHARP
        return self.spread_m * min(1.0, math.sqrt(2.5 / self.coverage))


@lru_cache(maxsize=1024)
def swath_of(sensor: Sensor, speed_mps: float, cell_m: float) -> Swath:
    """As a map with cells of `cell_m` credits it."""
    sensor = resolved_on_grid(sensor, speed_mps, cell_m)
    left_m, coverage = lateral_coverage(sensor, speed_mps)
    coverage = np.maximum(coverage, 1e-12)
    sample_m = float(left_m[1] - left_m[0])
    chance = -np.expm1(-coverage)
    evenness = chance / chance.max()
    is_sharp = bool(evenness.sum() > _SHARP_FILL * np.count_nonzero(evenness > 0.1))
    profile = evenness if is_sharp else coverage / coverage.max()
    shares = profile / profile.sum()
    middle_m = float(shares @ left_m)
    peak = float(coverage.max())
    return Swath(
        offset_m=complex(sensor.footprint.forward_m, middle_m),
        across_m=left_m - middle_m,
        shares=shares,
        is_sharp=is_sharp,
        width_m=float(profile.sum()) * sample_m,
        coverage=min(peak, _CERTAIN_COVERAGE) if is_sharp else peak,
    )
