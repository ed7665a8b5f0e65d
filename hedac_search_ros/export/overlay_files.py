"""Overlays as GeoJSON in CalTopo's dialect, and as KML."""

import json
import re
import uuid
from collections.abc import Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from hedac_search_ros.export.overlays import SIMULATED_FOLDER, Overlay

_FILL_OPACITY = 0.4
_NOT_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")


def geojson_text(overlays: Sequence[Overlay], description: str) -> str:
    """CalTopo's folders are features with no geometry, which the others name by id."""
    bodies = [(_properties(overlay), _geometry(overlay.shape)) for overlay in overlays]
    # The same run gives the same ids, and another run's objects do not replace these on import.
    namespace = uuid.uuid5(uuid.NAMESPACE_OID, json.dumps(bodies))

    def feature(key: str, properties: dict[str, Any], geometry: Any) -> dict[str, Any]:
        identity = str(uuid.uuid5(namespace, key))
        return {"type": "Feature", "id": identity, "properties": properties, "geometry": geometry}

    folders = {
        name: feature(name, {"class": "Folder", "title": name, "visible": _is_shown(name)}, None)
        for name in dict.fromkeys(overlay.folder for overlay in overlays)
    }
    features = list(folders.values())
    for number, (overlay, (properties, geometry)) in enumerate(zip(overlays, bodies, strict=True)):
        in_folder = properties | {"folderId": folders[overlay.folder]["id"]}
        features.append(feature(str(number), in_folder, geometry))
    collection = {"type": "FeatureCollection", "description": description, "features": features}
    return json.dumps(collection, allow_nan=False) + "\n"


def kml_text(overlays: Sequence[Overlay], name: str, about: str) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _add(root, "Document", name=name, description=about)
    folders = {
        name: _add(document, "Folder", name=name, visibility=f"{_is_shown(name):d}")
        for name in dict.fromkeys(overlay.folder for overlay in overlays)
    }
    for folder, title, description, colour, shape in overlays:
        shown = f"{_is_shown(folder):d}"
        placemark = _add(
            folders[folder], "Placemark", name=title, visibility=shown, description=description
        )
        style = _add(placemark, "Style")
        text = " ".join(f"{lon:.7f},{lat:.7f}" for lon, lat in _positions(shape))
        if shape.geom_type == "Point":
            _add(style, "IconStyle", color=_kml_colour(colour))
            _add(placemark, "Point", coordinates=text)
        elif shape.geom_type == "LineString":
            _add(style, "LineStyle", color=_kml_colour(colour), width="2")
            _add(placemark, "LineString", tessellate="1", coordinates=text)
        else:
            _add(style, "PolyStyle", color=_kml_colour(colour, _FILL_OPACITY), outline="0")
            boundary = _add(_add(placemark, "Polygon"), "outerBoundaryIs")
            _add(boundary, "LinearRing", coordinates=text)
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _is_shown(folder: str) -> bool:
    return folder != SIMULATED_FOLDER


def _properties(overlay: Overlay) -> dict[str, Any]:
    colour = overlay.colour.upper()
    styles: dict[str, dict[str, Any]] = {
        "Point": {"class": "Marker", "marker-symbol": "point", "marker-color": colour[1:]},
        "LineString": {"class": "Shape", "stroke": colour, "stroke-width": 2, "stroke-opacity": 1},
        "Polygon": {"class": "Shape", "stroke": colour, "stroke-width": 1, "stroke-opacity": 0}
        | {"fill": colour, "fill-opacity": _FILL_OPACITY},
    }
    about = {"title": overlay.title, "description": overlay.description}
    return about | styles[overlay.shape.geom_type]


def _geometry(shape: BaseGeometry) -> dict[str, Any]:
    positions = _positions(shape)
    nested = {"Point": positions[0], "LineString": positions, "Polygon": [positions]}
    return {"type": shape.geom_type, "coordinates": nested[shape.geom_type]}


def _positions(shape: BaseGeometry) -> list[list[float]]:
    """Both formats want a polygon's outline anticlockwise."""
    ordered = orient(shape) if shape.geom_type == "Polygon" else shape
    return shapely.get_coordinates(ordered).round(7).tolist()


def _add(parent: Element, tag: str, **children: str) -> Element:
    element = SubElement(parent, tag)
    for child, text in children.items():
        SubElement(element, child).text = _NOT_IN_XML.sub("\ufffd", text)
    return element


def _kml_colour(colour: str, opacity: float = 1.0) -> str:
    """From #rrggbb to aabbggrr."""
    return f"{round(255 * opacity):02x}{colour[5:7]}{colour[3:5]}{colour[1:3]}"
