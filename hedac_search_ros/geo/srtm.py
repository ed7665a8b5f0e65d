"""Reads SRTM's .hgt tiles: plain, gzipped, or any number in a zip archive.

A tile has no header. Its name gives the centre of its south-west pixel, and its size the pixels.
"""

import gzip
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path, PurePosixPath

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.tile import Tile, Window
from hedac_search_ros.textfiles import opened

_SHAPES = {2 * r * c: (r, c) for r, c in [(1201, 1201), (3601, 1801), (3601, 3601)]}  # by bytes
_CORNER = re.compile(r"([NS])(\d\d)_?([EW])(\d\d\d)(?!\d)", re.IGNORECASE)
_VOID = -32768
_ON_EGM96 = "EPSG:4326+5773"
_ZIP_MARK, _GZIP_MARK = b"PK", b"\x1f\x8b"


def is_srtm(path: Path) -> bool:
    """By its name, as nothing in a tile says so."""
    return ".hgt" in path.name.lower() or path.suffix.lower() == ".zip"


def srtm_tiles(path: Path) -> list[Tile]:
    """Nothing is unpacked until a tile is read."""
    with opened(path) as file, _explained(path):
        mark, size = file.read(2), path.stat().st_size
        if size in _SHAPES or mark not in (_ZIP_MARK, _GZIP_MARK):
            return [_tile(str(path), path.name, size, lambda: np.memmap(path, ">i2", "r"))]
        if mark == _GZIP_MARK:
            file.seek(-4, 2)  # the format ends with the unpacked size
            size = int.from_bytes(file.read(), "little")
            return [_tile(str(path), path.name, size, partial(_gunzipped, path, size))]
        members = [
            (member, name)
            for member in zipfile.ZipFile(file).infolist()
            if (name := PurePosixPath(member.filename).name).lower().endswith(".hgt")
            and not name.startswith("._")  # macOS adds such a twin of each file that it packs
        ]
    if not members:
        raise InputError(f"{path}: this archive holds no .hgt tile. Unpack it, and name the DEM.")
    return [
        _tile(f"{path}: {name}", name, member.file_size, partial(_unzipped, path, member))
        for member, name in members
    ]


def _tile(source: str, name: str, size: int, load: Callable[[], np.ndarray]) -> Tile:
    from pyproj import CRS
    from rasterio import Affine

    if size not in _SHAPES:
        raise InputError(
            f"{source}: it is damaged or cut short, or is no SRTM tile, which has 1201 or 3601 "
            "rows of two-byte heights; download it again"
        )
    corner = _CORNER.search(name)
    if not corner or int(corner[2]) > 90 or int(corner[4]) > 180:
        raise InputError(
            f"{source}: only its name says where a tile lies; give it back its own, such as "
            "N46E008.hgt"
        )
    south_deg = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
    west_deg = int(corner[4]) * (1 if corner[3] in "Ee" else -1)
    shape, loaded = _SHAPES[size], cache(load)
    tall_deg, wide_deg = (1 / (count - 1) for count in shape)
    west_edge_deg, north_edge_deg = west_deg - wide_deg / 2, south_deg + 1 + tall_deg / 2

    def read(window: Window) -> FloatArray:
        with _explained(source):
            stored = loaded().reshape(shape)[slice(*window[0]), slice(*window[1])]
        return np.where(stored == _VOID, np.nan, stored.astype(float))

    transform = Affine(wide_deg, 0, west_edge_deg, 0, -tall_deg, north_edge_deg)
    return Tile(source, CRS(_ON_EGM96), transform, shape, read)


def _gunzipped(path: Path, size: int) -> np.ndarray:
    with gzip.open(path) as file:
        return np.frombuffer(file.read(size + 1), ">i2")


def _unzipped(path: Path, member: zipfile.ZipInfo) -> np.ndarray:
    # Only these two methods stop at the size asked for, whatever size the archive claims.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise NotImplementedError
    with zipfile.ZipFile(path) as archive, archive.open(member) as file:
        return np.frombuffer(file.read(member.file_size + 1), ">i2")


@contextmanager
def _explained(source: Path | str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, OSError):
        raise InputError(f"{source}: it is damaged or cut short; download it again") from None
    except RuntimeError:
        raise InputError(
            f"{source}: the archive has a password or an unusual compression. Unpack it."
        ) from None
