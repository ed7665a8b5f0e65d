"""Reads GPX 1.0 and 1.1."""

from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.raw_features import RawFeature
from hedac_search_ros.geo.xml_tree import text_of

_CATEGORIES = {"wpt": "waypoint", "rte": "route", "trk": "track"}


def read_gpx(root: Element, source: str) -> Iterator[RawFeature]:
    for element in root:
        if element.tag not in _CATEGORIES:
            continue
        raw = RawFeature(
            text_of(element, "name"),
            category=_CATEGORIES[element.tag],
            description=text_of(element, "desc") or text_of(element, "cmt"),
        )
        where = f"{source}: {raw.where}"
        if element.tag == "wpt":
            raw.points.append(_positions([element], where))
        elif element.tag == "rte":
            raw.lines.append(_positions(element.iter("rtept"), where))
        else:
            for segment in element.findall("trkseg") or [element]:
                positions = _positions(segment.iter("trkpt"), where)
                # A receiver with no fix logs 0° N, 0° E.
                raw.lines.append(positions[positions.any(axis=1)])
        yield raw


def _positions(points: Iterable[Element], where: str) -> FloatArray:
    pairs = []
    for point in points:
        lat, lon = point.get("lat", ""), point.get("lon", "")
        try:
            # Some apps write their locale's decimal comma, which can mean nothing else here.
            pairs.append([float(degrees.replace(",", ".")) for degrees in (lon, lat)])
        except ValueError:
            raise InputError(
                f"{where}: a point has lat={lat[:30]!r} lon={lon[:30]!r}; "
                "both must be decimal degrees"
            ) from None
    return np.reshape(pairs, (-1, 2))
