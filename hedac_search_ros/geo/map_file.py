"""Reads a map file: GeoJSON, KML, KMZ or GPX. Its content tells which, not its name.

Nothing that a file names, on disk or on a network, is ever opened.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.features import MapFile
from hedac_search_ros.geo.geojson import read_geojson
from hedac_search_ros.geo.gpx import read_gpx
from hedac_search_ros.geo.kml import read_kml
from hedac_search_ros.geo.raw_features import RawFeature, assemble
from hedac_search_ros.geo.xml_tree import parse_xml
from hedac_search_ros.textfiles import decode, read_bytes

MOST_BYTES = 50_000_000
"""Of a file, and of the KML in an archive once it is unpacked."""

_MEND = "Export the map as GeoJSON, KML, KMZ or GPX."
_DECLARED_ENCODING = re.compile(rb"""<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def read_map_file(path: str | Path) -> MapFile:
    path = Path(path)
    data = read_bytes(path, MOST_BYTES)
    read = _read_archive if data.startswith(b"PK") else _read_document
    try:
        return assemble(path, read(data, str(path)))
    except RecursionError:
        raise InputError(f"{path}: it is nested far more deeply than a map is. {_MEND}") from None


def _read_document(data: bytes, source: str) -> Iterator[RawFeature]:
    declared = _DECLARED_ENCODING.search(data[:200])
    text = decode(data, source, declared[1].decode() if declared else None)
    first = text.lstrip()[:1]
    if not first:
        raise InputError(f"{source}: the file is empty. {_MEND}")
    if first in "{[":
        return read_geojson(text, source)
    if first != "<":
        start = text.lstrip()[:20].partition("\n")[0]
        raise InputError(f"{source}: this is not a map file: it begins with {start!r}. {_MEND}")
    root = parse_xml(text, source)
    if root.tag == "gpx":
        return read_gpx(root, source)
    if root.tag not in ("kml", "document", "folder", "placemark"):
        raise InputError(f"{source}: this is XML (<{root.tag[:40]}>), but not KML or GPX. {_MEND}")
    return read_kml(root, source)


def _read_archive(data: bytes, source: str) -> Iterator[RawFeature]:
    for name, document in _unpacked_kml(data, source):
        yield from _read_document(document, f"{source}: {name}")


def _unpacked_kml(data: bytes, source: str) -> list[tuple[str, bytes]]:
    """Every KML in the archive: the main one often holds nothing but links to the others."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if _is_kml(member.filename)]
            if not members:
                raise InputError(f"{source}: this archive holds no KML. {_MEND}")
            if sum(member.file_size for member in members) > MOST_BYTES:
                raise InputError(
                    f"{source}: its KML unpacks to more than the limit, {MOST_BYTES / 1e6:g} MB. "
                    "Export only what the search needs."
                )
            return [(member.filename, _unpacked(archive, member)) for member in members]
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError):
        raise InputError(
            f"{source}: the archive is damaged or cut short; export it again"
        ) from None
    except RuntimeError:
        raise InputError(
            f"{source}: the archive has a password or an unusual compression. "
            "Unpack it, and name the KML."
        ) from None


def _unpacked(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    # Only these two methods stop at the size asked for, whatever size the archive claims.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotImplementedError
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def _is_kml(name: str) -> bool:
    """macOS adds a "._" twin of each file that it packs."""
    return name.lower().endswith(".kml") and not name.rpartition("/")[2].startswith("._")
