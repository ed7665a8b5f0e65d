"""What a format's reader hands over, and how it becomes features."""

import logging
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.features import LABEL, Feature, Kind, MapFile, Skipped
from hedac_search_ros.geo.georeference import check_degrees
from hedac_search_ros.geo.shapes import UnusableShapeError, line_from, polygon_from, unwrapped

MOST_FEATURES = 20_000
MOST_POSITIONS = 1_000_000
NAME_KEYS = ("title", "name", "label")
"""The attributes that may hold a feature's name, the likeliest first."""
COVERAGE_NOTE = "Mean probability of detection, by the run's tracks and any earlier search"
"""Describes exported coverage. A team imports that, and it comes back with their next map."""

_LOG = logging.getLogger(__name__)
# The limit of the Antarctic Treaty's area.
_FAR_SOUTH_DEG = -60.0
_SPACES_AND_CONTROLS = re.compile(r"[\s\x00-\x1f\x7f-\x9f]+")


@dataclass
class RawFeature:
    """A feature as its file gives it. Arrays are rows of (longitude, latitude), not yet checked."""

    name: str
    folder: str = ""
    category: str = ""
    description: str = ""
    points: list[FloatArray] = field(default_factory=list)
    lines: list[FloatArray] = field(default_factory=list)
    polygons: list[list[FloatArray]] = field(default_factory=list)
    """Each is an outer ring, then its holes."""
    why_empty: str = "it has no geometry"

    @property
    def where(self) -> str:
        return repr(self.name) if self.name else "a feature with no name"

    def arrays(self) -> list[FloatArray]:
        return [*self.points, *self.lines, *(ring for rings in self.polygons for ring in rings)]


def assemble(path: Path, raw_features: Iterable[RawFeature]) -> MapFile:
    """Check, repair and name the features. One that mixes kinds gives a feature of each kind."""
    features: list[Feature] = []
    skipped: list[Skipped] = []
    unnamed: Counter[str] = Counter()
    near_lon_deg = None
    for raw in _checked(path, raw_features):
        name = _one_line(raw.name)
        positions = [array for array in raw.arrays() if len(array)]
        if not positions:
            skipped.append(Skipped(name or raw.category or "unnamed", raw.why_empty))
            continue
        if raw.description.startswith(COVERAGE_NOTE):
            skipped.append(Skipped(name, "it is the coverage of an earlier run"))
            continue
        if near_lon_deg is None:
            near_lon_deg = (positions[0][0, 0] + 180) % 360 - 180
        for kind in _kinds(raw):
            unnamed[kind] += not name
            label = name or f"{kind} {unnamed[kind]}"
            try:
                shape, repair = _shape(raw, kind, near_lon_deg)
            except UnusableShapeError as error:
                skipped.append(Skipped(label, str(error), kind))
                continue
            category = LABEL if kind == "point" and raw.polygons else raw.category
            about = _one_line(raw.folder), category, raw.description.strip()
            features.append(Feature(label, kind, shape, *about, repair))
    _warn_if_swapped(path, features)
    return MapFile(path, tuple(features), tuple(dict.fromkeys(skipped)))


def _checked(path: Path, raw_features: Iterable[RawFeature]) -> list[RawFeature]:
    """The features, once all are known to be in degrees and within the limits."""
    checked = []
    positions = 0
    for raw in raw_features:
        checked.append(raw)
        together = np.vstack([np.empty((0, 2)), *raw.arrays()])
        check_degrees(together[:, 1], together[:, 0], f"{path}: {raw.where}")
        positions += len(together)
        if len(checked) > MOST_FEATURES or positions > MOST_POSITIONS:
            raise InputError(
                f"{path}: it has more than {MOST_FEATURES:,} features or {MOST_POSITIONS:,} "
                "positions. Export only what the search needs."
            )
    return checked


def _one_line(name: str) -> str:
    return _SPACES_AND_CONTROLS.sub(" ", unicodedata.normalize("NFC", name)).strip()


def _kinds(raw: RawFeature) -> Iterator[Kind]:
    if any(rings and len(rings[0]) for rings in raw.polygons):
        yield "polygon"
    if any(map(len, raw.lines)):
        yield "line"
    if any(map(len, raw.points)):
        yield "point"


def _shape(raw: RawFeature, kind: Kind, near_lon_deg: float) -> tuple[BaseGeometry, str]:
    def tidy(arrays: list[FloatArray]) -> list[FloatArray]:
        return [unwrapped(array, near_lon_deg) for array in arrays if len(array)]

    if kind == "polygon":
        return polygon_from([tidy(rings) for rings in raw.polygons if rings and len(rings[0])])
    if kind == "line":
        return line_from(tidy(raw.lines)), ""
    points = np.vstack(tidy(raw.points))
    return shapely.Point(points[0]) if len(points) == 1 else shapely.MultiPoint(points), ""


def _warn_if_swapped(path: Path, features: list[Feature]) -> None:
    """Swapping a place between 60° W and 90° W gives valid degrees, in Antarctica."""
    if features and all(feature.shape.bounds[3] < _FAR_SOUTH_DEG for feature in features):
        lon_deg, lat_deg = shapely.get_coordinates(features[0].shape)[0]
        if abs(lon_deg) < 90:
            _LOG.warning(
                "%s lies in the Antarctic, at latitude %.4f, longitude %.4f. If it should not, "
                "latitude and longitude are swapped: GeoJSON and KML give the longitude first.",
                *(path, lat_deg, lon_deg),
            )
