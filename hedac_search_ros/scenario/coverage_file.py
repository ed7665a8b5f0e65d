"""The coverage that a run leaves, stored so that a later search can start from it."""

import zipfile
import zlib
from dataclasses import astuple
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hedac_search_ros.arrays import FloatArray
from hedac_search_ros.errors import InputError
from hedac_search_ros.geo.georeference import Georeference
from hedac_search_ros.scenario.limits import MOST_CELLS
from hedac_search_ros.search.world.grid import Grid
from hedac_search_ros.whole_files import whole_file

FILE_NAME = "coverage.npz"
VERSION = 1

_MOST_BYTES = 4 * MOST_CELLS + 10_000


class StoredCoverage(NamedTuple):
    coverage: FloatArray
    grid: Grid
    georeference: Georeference | None


def write_coverage(path: Path, stored: StoredCoverage) -> None:
    with whole_file(path) as file:
        np.savez_compressed(
            file,
            version=VERSION,
            coverage=np.asarray(stored.coverage, dtype=np.float32),
            cell_m=stored.grid.cell_m,
            georeference=np.array(astuple(stored.georeference) if stored.georeference else ()),
        )


def read_coverage(path: Path) -> StoredCoverage:
    damaged = InputError(f"{path}: the file is damaged, or is not a run's {FILE_NAME}")
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_BYTES:
                raise InputError(f"{path}: it has more than the limit of {MOST_CELLS:,} cells")
        with np.load(path, allow_pickle=False) as arrays:
            if (version := int(arrays["version"])) != VERSION:
                raise InputError(
                    f"{path}: it is of version {version}, and this release reads version "
                    f"{VERSION}; update hedac_search_ros"
                )
            coverage, cell_m = np.asarray(arrays["coverage"], np.float32), float(arrays["cell_m"])
            place = arrays["georeference"].astype(float)
        rows, columns = coverage.shape
        if not (coverage.min() >= 0 and np.isfinite([cell_m, *place]).all() and cell_m > 0):
            raise damaged
        georeference = Georeference(*place.tolist()) if len(place) else None
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, TypeError, ValueError, MemoryError):
        raise damaged from None
    return StoredCoverage(coverage, Grid(rows, columns, cell_m), georeference)
