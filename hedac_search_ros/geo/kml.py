"""Reads KML, of any version."""

import re
from collections.abc import Iterable, Iterator
from xml.etree.ElementTree import Element

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.features import FOLDER_SEPARATOR
from hedac_search_ros.geo.raw_features import NAME_KEYS, RawFeature
from hedac_search_ros.geo.xml_tree import text_of

_NOT_READ = {
    "networklink": "it is a link to another file, and links are never followed",
    "groundoverlay": "it is a picture",
    "screenoverlay": "it is a picture",
    "photooverlay": "it is a picture",
}


def read_kml(root: Element, source: str) -> Iterator[RawFeature]:
    return _raw_features(root if root.tag == "kml" else [root], source, None)


def _raw_features(
    elements: Iterable[Element], source: str, folders: tuple[str, ...] | None
) -> Iterator[RawFeature]:
    """`folders` is None outside the outermost document, which is the file and not a folder."""
    outer = folders or ()
    for element in elements:
        name = text_of(element, "name")
        if element.tag == "placemark":
            description = text_of(element, "description")
            name = name or _name_among_attributes(element)
            raw = RawFeature(name, FOLDER_SEPARATOR.join(outer), description=description)
            _add_geometries(raw, element, f"{source}: {raw.where}")
            yield raw
        elif element.tag in _NOT_READ:
            yield RawFeature(name, why_empty=_NOT_READ[element.tag])
        elif element.tag in ("document", "folder"):
            is_folder = name and (element.tag == "folder" or folders is not None)
            yield from _raw_features(element, source, (*outer, name) if is_folder else outer)


def _name_among_attributes(placemark: Element) -> str:
    """Where a GIS puts the name, unless it is told which column that is."""
    texts = {
        field.get("name", "").casefold(): (text_of(field, "value") or field.text or "").strip()
        for field in placemark.iterfind("extendeddata//*")
    }
    return next(filter(None, map(texts.get, NAME_KEYS)), "")


def _add_geometries(raw: RawFeature, parent: Element, where: str) -> None:
    for element in parent:
        match element.tag:
            case "point":
                raw.points.append(_coordinates(text_of(element, "coordinates"), where))
            case "linestring":
                raw.lines.append(_coordinates(text_of(element, "coordinates"), where))
            case "linearring":
                raw.polygons.append([_coordinates(text_of(element, "coordinates"), where)])
            case "polygon":
                rings = element.findall("outerboundaryis//coordinates")[:1]
                if rings:
                    rings += element.findall("innerboundaryis//coordinates")
                raw.polygons.append([_coordinates(ring.text or "", where) for ring in rings])
            case "track":
                raw.category = "track"
                tuples = (",".join((c.text or "").split()) for c in element.findall("coord"))
                raw.lines.append(_coordinates(" ".join(tuples), where))
            case "multigeometry" | "multitrack" | "geometrycollection":
                _add_geometries(raw, element, where)


def _coordinates(text: str, where: str) -> FloatArray:
    """From "longitude,latitude[,height]" tuples, which white space separates."""
    pairs = []
    for entry in re.sub(" ?, ?", ",", " ".join(text.split())).split():
        try:
            numbers = [float(number) for number in entry.rstrip(",").split(",")]
        except ValueError:
            numbers = []
        if len(numbers) not in (2, 3):
            raise InputError(
                f"{where}: {entry[:60]!r} is not a position. KML needs longitude,latitude or "
                "longitude,latitude,height, with decimal points, and a space between positions."
            )
        pairs.append(numbers[:2])
    return np.reshape(pairs, (-1, 2))
