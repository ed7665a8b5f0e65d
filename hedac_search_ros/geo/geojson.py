"""Reads GeoJSON, CalTopo's included."""

import json
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.raw_features import NAME_KEYS, RawFeature

_JSON_SPACE = re.compile(r"[\s\x1e]*")  # a GeoJSON sequence puts 0x1e before each record

ToDegrees = Callable[[FloatArray], FloatArray]


def read_geojson(text: str, source: str) -> Iterator[RawFeature]:
    for document in _documents(text, source):
        entries = _entries(document, source)
        to_degrees = _conversion(document, source)
        folders = {
            str(entry.get("id")): _first_text(_properties(entry), NAME_KEYS)
            for entry in entries
            if _properties(entry).get("class") == "Folder"
        }
        for entry in entries:
            properties = _properties(entry)
            if properties.get("class") == "Folder":
                continue
            raw = RawFeature(
                _first_text(properties, NAME_KEYS),
                folder=folders.get(str(properties.get("folderid", "")), ""),
                category=_first_text(properties, ("class",)),
                description=_first_text(properties, ("description", "desc")),
            )
            is_feature = "geometry" in entry or entry.get("type") == "Feature"
            try:
                _add_geometry(raw, entry.get("geometry") if is_feature else entry, to_degrees)
            except (TypeError, ValueError, LookupError, AttributeError, OverflowError):
                raise InputError(
                    f"{source}: {raw.where}: its geometry is not GeoJSON. It needs a type such "
                    "as Polygon, and coordinates nested to match, each [longitude, latitude]."
                ) from None
            yield raw


def _documents(text: str, source: str) -> Iterator[Any]:
    """The one document, or each of a sequence with a feature on every line."""
    decoder = json.JSONDecoder(strict=False)
    end = 0
    while (start := _JSON_SPACE.match(text, end).end()) < len(text):  # type: ignore[union-attr]
        try:
            document, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            if error.pos >= len(text.rstrip()) or not text.rstrip().endswith(("}", "]")):
                raise InputError(f"{source}: the file is cut short; export it again") from None
            raise InputError(
                f"{source}: line {error.lineno}, column {error.colno}: this is not valid JSON "
                f"({error.msg}). Mend it there, or export the file again."
            ) from None
        except ValueError:
            raise InputError(f"{source}: it holds a number that is far too long") from None
        yield document


def _entries(document: Any, source: str) -> list[dict[str, Any]]:
    """The features, or bare geometries, of a document."""
    entries = document.get("features", [document]) if isinstance(document, dict) else document
    if isinstance(entries, list):
        entries = [entry for entry in entries if entry is not None]
        keys = {"geometry", "geometries", "coordinates", "properties"}
        if all(isinstance(entry, dict) and keys & entry.keys() for entry in entries):
            return entries
    raise InputError(f"{source}: this is JSON, but not GeoJSON. Export the map as GeoJSON or KML.")


def _conversion(document: Any, source: str) -> ToDegrees:
    """From the `crs` that older GeoJSON may state, as QGIS does for a projected layer."""
    stated = json.dumps(document.get("crs")) if isinstance(document, dict) else "null"
    code = re.search(r"EPSG\W+(?:(?:[\d.]+|properties\W+code)\W+)?(\d{4,6})\b", stated, re.I)
    if stated == "null" or "CRS84" in stated or (code and code[1] == "4326"):
        return lambda points: points
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        transformer = Transformer.from_crs(int(code[1]) if code else 0, 4326, always_xy=True)
    except ProjError:
        raise InputError(
            f"{source}: its crs, {stated[:100]}, is not a known EPSG code. "
            "Export the file in WGS 84 (EPSG:4326)."
        ) from None
    return lambda points: np.column_stack(transformer.transform(*points.T.tolist()))


def _properties(entry: dict[str, Any]) -> dict[str, Any]:
    properties = entry.get("properties")
    if not isinstance(properties, dict):
        return {}
    return {key.strip().casefold(): value for key, value in properties.items()}


def _first_text(properties: dict[str, Any], keys: tuple[str, ...]) -> str:
    values = (properties.get(key) for key in keys)
    texts = (str(value).strip() for value in values if isinstance(value, str | int | float))
    # JSON can spell half of a character, which could not be printed or saved.
    return next(filter(None, texts), "").encode(errors="replace").decode()


def _add_geometry(raw: RawFeature, geometry: Any, to_degrees: ToDegrees) -> None:
    def array(positions: Any) -> FloatArray:
        if not all(isinstance(position, list) for position in positions):
            raise TypeError
        # CalTopo adds a height and a time to each position.
        pairs = [(float(position[0]), float(position[1])) for position in positions if position]
        return to_degrees(np.reshape(pairs, (-1, 2)))

    if not geometry:
        return
    kind = geometry["type"].strip().casefold()
    if kind == "geometrycollection":
        for member in geometry["geometries"]:
            _add_geometry(raw, member, to_degrees)
        return
    coordinates = geometry["coordinates"] or []
    parts = coordinates if kind.startswith("multi") else [coordinates]
    match kind.removeprefix("multi"):
        case "point":
            raw.points.append(array(parts))
        case "linestring":
            raw.lines += map(array, parts)
        case "polygon":
            raw.polygons += [list(map(array, rings)) for rings in parts]
        case _:
            raise ValueError
