"""Sea level, from the very grid with which MAVROS turns PX4's heights into ellipsoidal ones."""

import os
import re
from pathlib import Path

import numpy as np

from hedac_search_ros.errors import InputError
from hedac_search_ros.search.world.lattice import Lattice

_FILE = "egm96-5.pgm"
_USUAL_FOLDERS = ("/usr/share/GeographicLib/geoids", "/usr/local/share/GeographicLib/geoids")
_HEADER = re.compile(rb"P5\s+((?:#.*\n)+)\s*(\d+)\s+(\d+)\s+65535\s")
_MOST_HEADER_BYTES = 4096
_MEND = (
    "run MAVROS's install_geographiclib_datasets.sh, or give datum:=HEIGHT, "
    "the height of the DEM's zero above the WGS84 ellipsoid"
)


def sea_above_ellipsoid_m(lat_deg: float, lon_deg: float) -> float:
    """By EGM96. `InputError` if GeographicLib's grid is not installed."""
    path = _find()
    try:
        with path.open("rb") as file:
            header = _HEADER.match(file.read(_MOST_HEADER_BYTES))
        if not header:
            raise ValueError("it is no PGM file of 16 bits")
        notes = dict(re.findall(rb"# (Offset|Scale) (\S+)", header[1]))
        offset_m, scale_m = float(notes[b"Offset"]), float(notes[b"Scale"])
        rows, columns = int(header[3]), int(header[2])
        grid = np.memmap(path, ">u2", "r", header.end(), (rows, columns))
        south, east = (90 - lat_deg) / 180 * (rows - 1), lon_deg % 360 / 360 * columns
        row, column = min(int(south), rows - 2), int(east)
        corners = grid[row : row + 2].take([column, column + 1], axis=1, mode="wrap")
        return float(Lattice(offset_m + scale_m * corners, column, row, 1.0).at(east, south))
    except (OSError, KeyError, ValueError, IndexError, OverflowError) as error:
        raise InputError(f"{path}: this geoid cannot be read ({error}); {_MEND}") from None


def _find() -> Path:
    """As GeographicLib does."""
    folders: tuple[str, ...] = _USUAL_FOLDERS
    if own := os.environ.get("GEOGRAPHICLIB_GEOID_PATH"):
        folders = (own,)
    elif data := os.environ.get("GEOGRAPHICLIB_DATA"):
        folders = (f"{data}/geoids",)
    for folder in folders:
        if (path := Path(folder, _FILE)).is_file():
            return path
    raise InputError(
        f"to compare a vehicle's height with the DEM needs {_FILE}, which is not in "
        f"{' or '.join(folders)}; {_MEND}"
    )
