"""Initial guesses: side-by-side lanes over each flight's territory."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from hedac_search_ros.arrays import BoolArray, FloatArray, IntArray, Points
from hedac_search_ros.search.controllers.refined import tours
from hedac_search_ros.search.controllers.refined.allocation import Territories
from hedac_search_ros.search.controllers.refined.distance_field import routed
from hedac_search_ros.search.controllers.refined.height_bands import SmoothSurface
from hedac_search_ros.search.controllers.refined.landmarks import Landmarks
from hedac_search_ros.search.controllers.refined.planning_grid import PlanningGrid
from hedac_search_ros.search.controllers.refined.tracks import PlannedFlight
from hedac_search_ros.search.safety.energy import DETOUR
from hedac_search_ros.search.world.free_space import FreeSpace

_SPARE_STOPS = 1.1  # times those that fit, so that pruning has a choice
_ACROSS_COST = 1.6  # changing lanes counts for this many times its length, so lanes stay long
_LAYER_COST = 2.5  # likewise, for changing layers
_CLIMB_COST = 3.0  # likewise, for a change in the height of the ground
_GENTLE_SLOPE = 0.15  # lanes may as well cross it
_PITCH_RADII = 1.7  # the least distance between lanes, in turn radii
_MOST_LAYERS = 32


def lanes(
    grid: PlanningGrid,
    coverage: FloatArray,
    flights: Sequence[PlannedFlight],
    spaces: Sequence[FreeSpace],
    landmarks: Landmarks,
    end_s: float,
    least_pitch_m: float,
    direction: complex,
    rng: np.random.Generator,
    ground: SmoothSurface | None = None,
) -> list[Points]:
    """A track for each flight, with sharp corners, that lays down about the given coverage."""
    own_spaces = spaces if ground and len(set(spaces)) > 1 else ()
    territories = Territories(grid, coverage, flights, end_s, landmarks, rng, own_spaces)
    owners, given = territories.owners(grid.centres), direction
    tracks = []
    for index, (flight, space) in enumerate(zip(flights, spaces, strict=True)):
        own = (owners == index) & (grid.probability > 0)
        spent = coverage[own]
        track = flight.start + np.array([0, cmath.rect(least_pitch_m, flight.heading_rad)])
        if spent.any():
            pitch_m = _pitch_m(flight, float(spent @ spent / spent.sum()), least_pitch_m)
            if ground:
                direction = _along_slopes(ground.at(grid.centres[own])[1], spent, given)
            stops, layers, values = _stops(grid, own, coverage, flight, end_s, pitch_m, direction)
            usable = space.holds(stops.real, stops.imag, abs(flight.swath.offset_m.imag))
            if usable.any():
                track = _tour(
                    flight,
                    landmarks,
                    end_s,
                    stops[usable],
                    layers[usable] * pitch_m,
                    values[usable],
                    direction,
                    ground,
                )
        tracks.append(routed(space, track))
    return tracks


def _along_slopes(slopes: Points, weights: FloatArray, direction: complex) -> complex:
    """The most nearly level direction. The gentler the ground, the nearer to the given one."""
    # Squaring a direction makes its two senses one.
    square = -np.average(slopes**2, weights=weights) + (_GENTLE_SLOPE * direction) ** 2
    return cmath.rect(1, cmath.phase(square) / 2)


def _pitch_m(flight: PlannedFlight, coverage: float, least_pitch_m: float) -> float:
    """Between the lanes of one layer: wide enough to turn in, and whole layers give `coverage`."""
    least_m = max(least_pitch_m, _PITCH_RADII * flight.turn_radius_m)
    swath = flight.swath
    if swath.is_sharp:
        return swath.width_m * 2 ** max(0, math.ceil(math.log2(least_m / swath.width_m)))
    single_m = swath.effort_m / max(coverage, swath.coverage / 2)
    return single_m * math.ceil(least_m / single_m)


def _stops(
    grid: PlanningGrid,
    own: BoolArray,
    coverage: FloatArray,
    flight: PlannedFlight,
    end_s: float,
    pitch_m: float,
    direction: complex,
) -> tuple[Points, IntArray, FloatArray]:
    """The best points of a square lattice, whose layers fall between each other's lanes."""
    swath = flight.swath
    low, high = grid.box_round(own & (coverage > 0), 3 * pitch_m)
    corners = np.array([low, high, complex(low.real, high.imag), complex(high.real, low.imag)])
    corners /= direction * pitch_m
    along, across = (
        np.arange(math.floor(side.min()), side.max()) for side in (corners.real, corners.imag)
    )
    lattice = (along + 1j * across[:, None]).ravel()
    per_layer = swath.effort_m / pitch_m
    layers = np.arange(min(_MOST_LAYERS, math.ceil(coverage[own].max() / per_layer) + 1))[:, None]
    # Reversing the bits of the layer's number gives 0, 1/2, 1/4, 3/4, …
    shifts = sum((layers >> bit & 1) / 2 ** (bit + 1) for bit in range(_MOST_LAYERS.bit_length()))
    stops = (lattice + 1j * shifts) * direction * pitch_m
    earlier = layers * per_layer
    if swath.is_sharp:
        earlier = swath.coverage * np.floor(earlier / swath.coverage + 1e-6)
    around = swath.width_m / 4 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j]) * direction
    worth = grid.probability * grid.factors
    values = grid.at(worth, stops[..., None] + around).mean(axis=-1)
    if grid.cover:
        earlier = earlier * grid.at(grid.factors, stops)
    values = (values * grid.at(own, stops) * np.exp(-earlier)).ravel()
    count = math.ceil(_SPARE_STOPS * min(flight.length_by_m(end_s), flight.range_m) / pitch_m)
    best = np.argsort(-values, kind="stable")[: min(count, np.count_nonzero(values))]
    return stops.ravel()[best], best // len(lattice), values[best]


def _tour(
    flight: PlannedFlight,
    landmarks: Landmarks,
    end_s: float,
    stops: Points,
    heights_m: FloatArray,
    values: FloatArray,
    direction: complex,
    ground: SmoothSurface | None,
) -> Points:
    points, values = np.append(flight.start, stops), np.append(0, values)
    turned = points / direction
    places = np.column_stack(
        [turned.real, _ACROSS_COST * turned.imag, _LAYER_COST * np.append(0, heights_m)]
    )
    if ground:
        places = np.column_stack([places, _CLIMB_COST * ground.at(points)[0]])
    length_m = flight.length_by_m(end_s)
    way_home_m = DETOUR * landmarks.apart_m(points, np.array([flight.home]))
    to_finish = way_home_m * (flight.range_m < length_m + way_home_m.mean())
    landmarks_m = landmarks.distances_m(points)
    in_lanes = tours.Stops(places, landmarks_m)
    on_ground = tours.Stops(np.column_stack([points.real, points.imag]), landmarks_m)
    order = tours.nearest_first(in_lanes)
    for slack in (1.05, 1.0):
        order = tours.shortened(in_lanes, order, to_finish)
        limits_m = slack * length_m, slack * flight.range_m
        order = tours.pruned(on_ground, order, values, way_home_m, *limits_m)
    return _aside(points[order], flight.swath.offset_m.imag)


def _aside(track: Points, left_m: float) -> Points:
    """Where to fly so that a sensor that looks to the left passes over the track."""
    directions = np.exp(1j * np.angle(np.gradient(track)))
    return np.append(track[0], (track - 1j * left_m * directions)[1:])
