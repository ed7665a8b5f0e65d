"""Valid shapes from coordinates as people draw them. Arrays are rows of (longitude, latitude)."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from hedac_search_ros.arrays import FloatArray

MOST_CROSSINGS = 500

_METRES_PER_DEGREE = 111_200.0  # near enough to tell a sliver from a field
# Judgements of how far a hand slips when drawing on a map; docs/map-files.md lists the repairs.
_SPUR_SHARE = 0.01
_SPUR_WIDTH_M = 25.0
_CLOSING_GAP_M = 30.0
_SLIVER_M = 10.0


class UnusableShapeError(Exception):
    """The message says why no shape can be made."""


def unwrapped(points: FloatArray, near_lon_deg: float) -> FloatArray:
    """The same places with no jump at the date line, starting within 180° of `near_lon_deg`."""
    turns = np.cumsum(np.round(np.diff(points[:, 0], prepend=near_lon_deg) / 360))
    return np.column_stack([points[:, 0] - 360 * turns, points[:, 1]])


def line_from(pieces: Sequence[FloatArray]) -> BaseGeometry:
    """A line, in pieces where the recording paused."""
    lines = [shapely.LineString(piece) for piece in pieces if (piece != piece[0]).any()]
    if not lines:
        raise UnusableShapeError("its line has only one point")
    return lines[0] if len(lines) == 1 else shapely.MultiLineString(lines)


def polygon_from(polygons: Sequence[Sequence[FloatArray]]) -> tuple[BaseGeometry, str]:
    """The ground inside polygons, each an outer ring and its holes; and what had to be repaired."""
    pieces, repairs = [], []
    for rings in polygons:
        insides, ring_repairs = zip(*map(_inside, rings), strict=True)
        holes = shapely.union_all(insides[1:])
        pieces.append(insides[0] if holes.is_empty else insides[0] - holes)
        repairs += ring_repairs
    shape = pieces[0] if len(pieces) == 1 else shapely.union_all(pieces)
    if shape.is_empty:
        raise UnusableShapeError("its outline encloses no ground")
    return shape, max(repairs, key=len)


def enclosed_by(line: BaseGeometry) -> tuple[BaseGeometry, str]:
    """`polygon_from` a line that ends where it began."""
    points = shapely.get_coordinates(line)
    if np.linalg.norm((points[-1] - points[0]) * _metres_per_degree(points)) > _CLOSING_GAP_M:
        raise UnusableShapeError("its line is not closed")
    return polygon_from([[points]])


def merged(polygons: Iterable[BaseGeometry]) -> BaseGeometry:
    """The union of polygons in the `map` frame, without the slivers left between neighbours."""
    parts = shapely.get_parts(list(polygons))
    union = shapely.union_all(parts)
    if len(parts) < 2:
        return union
    closed = union.buffer(_SLIVER_M / 2, join_style="mitre")
    closed = closed.buffer(-_SLIVER_M / 2, join_style="mitre")
    holes = [shapely.Polygon(ring) for part in parts for ring in part.interiors]
    if drawn := [hole for hole in holes if (hole & union).area < 0.01 * hole.area]:
        closed -= shapely.union_all(drawn)
    return closed if _ring_count(closed) < _ring_count(union) else union


def _ring_count(shape: BaseGeometry) -> int:
    return len(shapely.get_rings(shapely.get_parts(shape)))


def _inside(ring: FloatArray) -> tuple[BaseGeometry, str]:
    """All that a ring winds round, in either direction, less its spurs."""
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        raise UnusableShapeError("its outline goes round a pole; give that area in metres")
    if len(np.unique(ring, axis=0)) < 3:
        return shapely.Polygon(), ""
    drawn = shapely.Polygon(ring)
    if drawn.is_valid:
        return drawn, ""
    closed = np.array(shapely.remove_repeated_points(drawn.exterior).coords)
    _refuse_scribble(closed)
    faces = shapely.get_parts(shapely.polygonize([shapely.union_all(drawn.exterior)]))
    wound = [face for face in faces if _winding(closed, face.representative_point())]
    lobes = shapely.get_parts(shapely.union_all(wound))
    in_metres = shapely.transform(lobes, lambda points: points * _metres_per_degree(ring))
    area_m2 = shapely.area(in_metres)
    width_m = 2 * area_m2 / shapely.length(in_metres)
    is_spur = (area_m2 < _SPUR_SHARE * area_m2.sum()) & (width_m < _SPUR_WIDTH_M)
    repair = "its outline crosses itself; all that it encloses was kept"
    if is_spur.any():
        repair += f", but for {area_m2[is_spur].sum():,.0f} m² of spurs"
    return shapely.union_all([shapely.Polygon(), *lobes[~is_spur]]), repair


def _refuse_scribble(closed: FloatArray) -> None:
    """Stop before a repair whose work grows with the square of the ring's length."""
    edges = shapely.linestrings(np.stack([closed[:-1], closed[1:]], axis=1))
    tree = shapely.STRtree(edges)
    meetings = 0
    for batch in np.array_split(edges, math.ceil(len(edges) / 16)):
        # Each edge meets itself and its two neighbours, and a crossing is seen from both edges.
        meetings += tree.query(batch, predicate="intersects").shape[1] - 3 * len(batch)
        if meetings > 2 * MOST_CROSSINGS:
            raise UnusableShapeError(
                f"its outline crosses itself more than {MOST_CROSSINGS} times; draw it again"
            )


def _winding(closed: FloatArray, point: shapely.Point) -> int:
    spokes = (closed[:, 0] - point.x) + 1j * (closed[:, 1] - point.y)
    return round(np.angle(spokes[1:] * spokes[:-1].conj()).sum() / math.tau)


def _metres_per_degree(points: FloatArray) -> FloatArray:
    return _METRES_PER_DEGREE * np.array([math.cos(math.radians(points[0, 1])), 1.0])
