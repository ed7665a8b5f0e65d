"""The terrain as the planner sees it: smoothed to the length of a stroke, and with its slopes."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from hedac_search_ros.arrays import FloatArray, Points
from hedac_search_ros.search.problem import SearchProblem
from hedac_search_ros.search.safety.envelope import Envelope, envelopes
from hedac_search_ros.search.world.lattice import Lattice

_BLUR_STROKES = 0.3  # what is finer lies between the points of a track


class SmoothSurface:
    """A lattice, blurred. It is level beyond its edges."""

    def __init__(self, lattice: Lattice, blur_m: float) -> None:
        stride = max(1, min(int(blur_m / lattice.spacing_m), min(lattice.values.shape) - 1))
        z_m = ndimage.gaussian_filter(lattice.values, blur_m / lattice.spacing_m, mode="nearest")
        z_m = np.pad(z_m[::stride, ::stride].astype(float), 1, mode="edge")
        self._spacing_m = stride * lattice.spacing_m
        self._corner = complex(lattice.west_m, lattice.south_m) - self._spacing_m * (1 + 1j)
        east_m, north_m = np.diff(z_m, axis=1), np.diff(z_m, axis=0)
        terms = z_m[:-1, :-1], east_m[:-1], north_m[:, :-1], np.diff(east_m, axis=0)
        self._rows, self._columns = terms[0].shape
        self._terms = np.reshape(terms, (4, -1))

    def at(self, points: Points) -> tuple[FloatArray, Points]:
        """The height, and its gradient."""
        places = (points - self._corner) / self._spacing_m
        x = np.minimum(np.maximum(places.real, 0), self._columns - 0.5)
        y = np.minimum(np.maximum(places.imag, 0), self._rows - 0.5)
        column, row = x.astype(np.intp), y.astype(np.intp)
        x -= column
        y -= row
        corner_m, east_m, north_m, twist_m = self._terms.take(row * self._columns + column, axis=1)
        east_m += twist_m * y
        slopes: Points = np.empty(places.shape, complex)
        slopes.real, slopes.imag = east_m, north_m + twist_m * x
        slopes /= self._spacing_m
        return corner_m + east_m * x + north_m * y, slopes


class HeightBand(NamedTuple):
    """The heights open to a vehicle. A fixed-wing's floor and ceiling are one surface."""

    ground: SmoothSurface
    floor: SmoothSurface
    ceiling: SmoothSurface
    envelope: Envelope

    def first_heights_m(self, track: Points, start_z_m: float) -> FloatArray:
        """For the optimiser to start from: level where it can be, and not below its altitude."""
        most_m = self.ceiling.at(track)[0]
        least_m = np.minimum(self.ground.at(track)[0] + self.envelope.vehicle.altitude_m, most_m)
        least_m = np.maximum(least_m, self.floor.at(track)[0])
        late_m = _lazily_m(start_z_m, least_m, most_m)
        early_m = _lazily_m(late_m[-1], least_m[::-1], most_m[::-1])[::-1]
        return np.append(start_z_m, (late_m + early_m)[1:] / 2)


def bands_of(problem: SearchProblem, stroke_m: float) -> list[HeightBand]:
    """One for each vehicle; none on level ground. They share the surfaces that they can."""
    if (terrain := problem.terrain) is None:
        return []

    def smooth(z_m: FloatArray) -> SmoothSurface:
        return SmoothSurface(terrain.ground.holding(z_m), _BLUR_STROKES * stroke_m)

    ground, bands = smooth(terrain.ground.values), []
    limits: dict[Lattice, tuple[SmoothSurface, SmoothSurface]] = {}
    for envelope in envelopes(problem):
        key = envelope.surface or envelope.floor
        if envelope.surface:
            surface = smooth(envelope.surface.values)
            limits[key] = surface, surface
        elif key not in limits:
            # The limits over closed ground may be wild, and must not be blurred into the rest.
            floor_m = np.minimum(envelope.floor.values, terrain.ground.values + terrain.ceiling_m)
            limits[key] = smooth(floor_m), smooth(np.maximum(envelope.ceiling.values, floor_m))
        bands.append(HeightBand(ground, *limits[key], envelope))
    return bands


def _lazily_m(z_m: float, least_m: FloatArray, most_m: FloatArray) -> FloatArray:
    """The heights of one that climbs or sinks only when it must."""
    heights_m = []
    for low_m, high_m in zip(least_m.tolist(), most_m.tolist(), strict=True):
        z_m = min(max(z_m, low_m), high_m)
        heights_m.append(z_m)
    return np.array(heights_m)
