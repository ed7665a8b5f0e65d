"""Detection rates γ in the body frame: x forward, y left."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import ndtr

from hedac_search_ros.arrays import FloatArray


class Footprint(NamedTuple):
    """An ellipse in the body frame, outside which γ counts as zero."""

    forward_m: float
    left_m: float
    half_length_m: float
    half_width_m: float


class Sensor(Protocol):
    """Immutable. γ is never negative, and counts as zero outside `footprint`."""

    @property
    def intensity_m2ps(self) -> float:
        """∫γ over the ground."""

    @property
    def footprint(self) -> Footprint: ...

    @property
    def detail_m(self) -> float:
        """The shortest distance over which γ changes much."""

    def rate(self, forward_m: FloatArray, left_m: FloatArray, travel_m: float = 0.0) -> FloatArray:
        """γ in 1/s, averaged while the sensor moves `travel_m` forward, centred on the origin.

        The two arrays have one shape. The result is a new array.
        """

    def __hash__(self) -> int:
        """What is worked out for a sensor is cached."""


@runtime_checkable
class HeightDependent(Protocol):
    """A sensor whose view changes with height. Any other is the same at every altitude."""

    def at_altitude(self, altitude_m: float) -> Sensor:
        """The sensor at this height above the ground. Climbing must add no effort."""


@dataclass(frozen=True)
class GaussianSensor:
    intensity_m2ps: float
    sigma_along_m: float
    sigma_across_m: float
    forward_m: float = 0.0
    left_m: float = 0.0

    @cached_property
    def footprint(self) -> Footprint:
        sigmas = 3.5  # the box round this ellipse holds 99.9 % of the intensity
        return Footprint(
            self.forward_m, self.left_m, sigmas * self.sigma_along_m, sigmas * self.sigma_across_m
        )

    @cached_property
    def detail_m(self) -> float:
        return min(self.sigma_along_m, self.sigma_across_m)

    def rate(self, forward_m: FloatArray, left_m: FloatArray, travel_m: float = 0.0) -> FloatArray:
        along_m = forward_m - self.forward_m if self.forward_m else forward_m
        across_m = left_m - self.left_m if self.left_m else left_m
        exponent = np.square(across_m) * (-0.5 / self.sigma_across_m**2)
        ridge_mps = self.intensity_m2ps / (math.sqrt(math.tau) * self.sigma_across_m)
        if travel_m > self.sigma_along_m:
            ahead, half = np.abs(along_m) / self.sigma_along_m, travel_m / 2 / self.sigma_along_m
            return (
                np.exp(exponent) * (ndtr(half - ahead) - ndtr(-half - ahead)) * ridge_mps / travel_m
            )
        # Over a short travel the average is a slightly longer Gaussian, at a fraction of the cost.
        variance_m2 = self.sigma_along_m**2 + travel_m**2 / 12
        exponent -= np.square(along_m) * (0.5 / variance_m2)
        return np.exp(exponent) * (ridge_mps / math.sqrt(math.tau * variance_m2))


@dataclass(frozen=True)
class DiscSensor:
    radius_m: float
    rate_per_s: float

    @property
    def intensity_m2ps(self) -> float:
        return math.pi * self.radius_m**2 * self.rate_per_s

    @cached_property
    def footprint(self) -> Footprint:
        return Footprint(0.0, 0.0, self.radius_m, self.radius_m)

    @property
    def detail_m(self) -> float:
        return self.radius_m / 6

    def rate(self, forward_m: FloatArray, left_m: FloatArray, travel_m: float = 0.0) -> FloatArray:
        if travel_m < 1e-3 * self.radius_m:
            return (np.hypot(forward_m, left_m) <= self.radius_m) * self.rate_per_s
        half_chord_m = np.sqrt(np.maximum(self.radius_m**2 - np.square(left_m), 0))
        in_view_m = np.minimum(half_chord_m, forward_m + travel_m / 2)
        in_view_m -= np.maximum(-half_chord_m, forward_m - travel_m / 2)
        return np.maximum(in_view_m, 0) * (self.rate_per_s / travel_m)


@dataclass(frozen=True, eq=False)
class TableSensor:
    """γ sampled on a square grid whose middle is at (`forward_m`, `left_m`).

    `rates_per_s[i, j]` moves forward with i and left with j. Between samples γ is bilinear, and
    it falls to zero one spacing past the outer ones.
    """

    rates_per_s: FloatArray
    spacing_m: float
    forward_m: float = 0.0
    left_m: float = 0.0

    @cached_property
    def intensity_m2ps(self) -> float:
        return float(self.rates_per_s.sum()) * self.spacing_m**2

    @cached_property
    def footprint(self) -> Footprint:
        # The ellipse through the table's corners.
        length, width = ((n + 1) * self.spacing_m / math.sqrt(2) for n in self.rates_per_s.shape)
        return Footprint(self.forward_m, self.left_m, length, width)

    @property
    def detail_m(self) -> float:
        return self.spacing_m * max(1.0, min(self.rates_per_s.shape) / 8)

    @cached_property
    def _padded(self) -> FloatArray:
        return np.pad(np.asarray(self.rates_per_s, dtype=float), 1)

    @cached_property
    def _running_sum(self) -> FloatArray:
        """∫γ forward, in units of the spacing, up to each sample."""
        return np.cumsum(self._padded, axis=0) - self._padded / 2

    def rate(self, forward_m: FloatArray, left_m: FloatArray, travel_m: float = 0.0) -> FloatArray:
        rows, columns = self._padded.shape
        row = (np.asarray(forward_m, float) - self.forward_m) / self.spacing_m + (rows - 1) / 2
        column = (np.asarray(left_m, float) - self.left_m) / self.spacing_m + (columns - 1) / 2
        travel = travel_m / self.spacing_m
        if travel < 0.5:
            return _interpolate(self._padded, row, column)
        ahead = _interpolate(self._running_sum, row + travel / 2, column)
        return (
            np.maximum(ahead - _interpolate(self._running_sum, row - travel / 2, column), 0)
            / travel
        )


def _interpolate(table: FloatArray, row: FloatArray, column: FloatArray) -> FloatArray:
    return map_coordinates(table, [row, column], order=1, mode="nearest")
